"""Loads the CPU's extension, and plans the two FFTs that its kernels are built on.

Each SIMD lane holds a different sequence, so the butterflies need no shuffles. There are two ways to fill the
lanes:

- In lane_fft.h a lane holds a whole row or frame. Rows are transposed in registers as they are loaded and
  stored, and a table says where each value goes, which makes digit reversal and reordering free. It serves
  any kind, length and layout, and the passes of four-step.
- In row_fft.h a lane holds a subsequence of one row, such as every eighth element, and a last butterfly
  across the lanes joins them. The row stays in the L1 cache, where eight would not. It serves rows of up to
  4 MB and real frames from 1 kB on, if the lanes divide them evenly. Padded rows, and a few strided ones, are
  copied first. two_stages.h has the subsequences of 32 to 256 real samples with their sizes compiled in.

A butterfly loads each point as late as it can and stores each bin as early, since sixteen registers do not
hold them all. While the butterflies run, they prefetch the next rows. A call with very few rows may take a
narrower instruction set, whose lanes it can fill.

Threads wait in a pool, and end after half a second with no work. On Linux they are kept off the caller's CPU,
so that another library's spinning threads cannot queue them behind it.
"""
