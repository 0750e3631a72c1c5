"""gpudsp beside its peers: ``python -m benchmarks``."""
