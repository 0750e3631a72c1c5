"""Convolution over one, two or more axes."""
