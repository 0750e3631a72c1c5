"""Spectral losses, from the distances between two signals' magnitudes."""
