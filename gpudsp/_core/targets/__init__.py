"""The backends, and what each offers to the kernels of every subject."""
