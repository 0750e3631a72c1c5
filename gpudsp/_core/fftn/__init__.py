"""The operations of `gpudsp.fft`, which transform or shift several axes in turn."""
