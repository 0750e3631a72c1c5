"""Users' files, in and out. `load` is exported at the top level."""

__all__: list[str] = []
