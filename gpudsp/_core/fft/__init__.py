"""The DFT along one axis, of any length and layout.

A transform's length and kind decide its method:

- Prime factors up to 13 go by mixed radix, with butterflies of 2 to 16 points. On the CPU the last stage may
  have up to 32, and coprime stages need no twiddles (Good-Thomas).
- On the CPU, a prime factor up to 127 takes one general butterfly, where that costs less than a convolution.
  A prime that is one more than a product of those takes Rader's convolution, which is half as long as
  Bluestein's, and half again for a real row.
- Other lengths take Bluestein's convolution, in one kernel while it fits, and otherwise in several.
  `circular.py` explains how a GPU fuses those.
- A real row of even length is a complex transform of half the length, on its even and odd samples. Two rows
  never share a transform, since a NaN or a loud neighbour would leak.
- On the CPU, a real row of odd length is a complex transform without the sub-transforms that mirror others.
  If every bin of a lone real row is wanted, half are computed and half are mirrored.
- An inverse is the forward transform, conjugated on the way in and out.
- A row that is too long for a block or the cache goes by four-step, in two passes or three. Complex rows need
  no scratch memory for that, unless they are transformed in place. On a GPU so do strided rows of which too
  few neighbours fit a block to fill its sectors.
"""
