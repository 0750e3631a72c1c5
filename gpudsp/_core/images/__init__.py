"""The operations on images and volumes.

A low-, high- or band-pass filter of a reflected image multiplies its DCT, which is a quarter of the reflected
image's size. While a reflected column fits a block, a GPU takes the DCT of the rows alone, which saves
two passes. A narrow Gaussian is two short convolutions instead, on every backend.

Deconvolution, matching and registration explain their own methods.
"""
