"""The operations on images and volumes.

A low-, high- or band-pass filter of a reflected image multiplies its DCT, which is a quarter of the reflected
image's size. A GPU does so only once that image is too large for a block. A narrow Gaussian is two short
convolutions instead, on every backend. Deconvolution, matching and registration explain their own methods.
"""
