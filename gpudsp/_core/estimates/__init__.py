"""SciPy's spectral estimates and short-time transforms."""
