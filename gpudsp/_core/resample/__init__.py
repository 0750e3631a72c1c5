"""Polyphase resampling and filter banks.

Outputs that lie a whole period apart have the same weights. So a signal is cut into segments of periods, and
resampling becomes a product of matrices, with the segments across the lanes or the threads. If the period is
very long, the weights come from cubics.

At its high quality, `resample` goes by overlap-save instead, and transforms each block back at another
length. A GPU does that in single precision, for rates with a simple ratio. In double precision the CPU keeps
the near part of the stop band too, and agrees with the direct sum within 3e-13. That needs blocks of whole
periods, so rates with no simple ratio go directly there.
"""
