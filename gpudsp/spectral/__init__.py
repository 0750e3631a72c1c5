"""Time-frequency analysis in librosa's convention. Its names are exported at the top level."""

__all__: list[str] = []
