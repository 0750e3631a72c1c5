"""The primitives on any backend: its fused kernel where it has one, else composed from those it has."""

__all__: list[str] = []
