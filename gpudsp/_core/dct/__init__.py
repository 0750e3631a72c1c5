"""Cosine and sine transforms along one axis.

Types 2 and 3 are a real DFT with Makhoul's reordering. Type 1 is the DFT of the row's even or odd extension.
Type 4 is a DFT shifted by half a bin, or for an odd length a real DFT between two signed permutations. Each
is one kernel while it fits a block or the cache, and is composed otherwise. A GPU fuses a long one of
type 2 or 3 into the passes of its DFT, and takes the other types as a convolution between chirps.

On the CPU, a few short rows of an odd length, or any of an awkward one, take Bluestein's convolution with the
shifts and weights in its chirps, so that one row fills the lanes.
"""
