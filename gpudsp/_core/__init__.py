"""The machinery behind the public functions. Nothing here is a stable interface."""

__all__: list[str] = []
