"""The steps of effects that join frames, and so cannot be frame functions."""
