"""The features that follow mel bands: cepstra, and those of Kaldi and Whisper."""
