"""Convolution over one, two or more axes.

`costs.py` chooses between the defining sum and transforms. A transform spreads a NaN, an infinity or a fill
value such as 1e20 over its whole block, so where a function promises the defining sum, such a block is summed
directly. The kernels for tiles and for resampling find it as they load their samples. Other convolutions look
through the input in a pass of their own, and then repair each item that needs it.
"""
