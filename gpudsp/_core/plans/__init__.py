"""Immutable descriptions of work: factors, tables, passes and framing. No device, no I/O."""

__all__: list[str] = []
