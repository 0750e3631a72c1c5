"""The inverse STFT."""
