"""What runs the primitives. `base` holds the contract."""

__all__: list[str] = []
