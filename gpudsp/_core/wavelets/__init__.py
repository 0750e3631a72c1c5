"""The continuous wavelet transform. It is a bank of complex filters, and has no kernel of its own."""
