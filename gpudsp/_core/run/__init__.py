"""The route of a call: keys and programs, out=, staging, Dask, streams and tracing."""

__all__: list[str] = []
