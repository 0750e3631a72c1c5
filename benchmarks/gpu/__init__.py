"""Checks and times gpudsp on a GPU. It needs only NumPy, SciPy, CuPy, PyTorch and torchaudio."""
