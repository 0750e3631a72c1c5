"""The STFT, its levels and mel bands, and their gradients."""
