"""What is made of a spectrogram for music: tuning, chroma, onsets, levels, and the parts of a mix."""
