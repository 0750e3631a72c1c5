"""Lets PyTorch differentiate, compile, export and map any Operation. Importing it imports PyTorch."""
