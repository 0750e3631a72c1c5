"""The plain forms: our operations, made of PyTorch's own operators.

They serve every route that cannot hold our kernels, and every derivative that the kernels lack. Two rules let
one form serve all of those. No branch depends on a size, since a recorded graph would keep only the branch
that it saw. And the mathematics keeps to the Python that TorchScript compiles. Only the modules that read
an operation's plan, and register its form, are free of that.
"""
