"""Cosine and sine transforms along one axis."""
