"""Arithmetic that targets and subjects share: factors, precisions, roots of unity and kinds of transform."""
