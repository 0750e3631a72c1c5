"""The constant-Q transform, as librosa defines it.

The rate is halved after each octave, while the hop stays whole. An octave's filters are sparse rows of
weights on the spectra of frames with no window. One kernel transforms the frames and sums those bands.

An octave that lies low enough is taken from the signal that was halved once more, with frames of half as many
samples. That signal keeps the ringing beyond its ends, so the result changes by at most about 3e-4 of its
peak.
"""
