"""The DFT along one axis, of any length and layout."""
