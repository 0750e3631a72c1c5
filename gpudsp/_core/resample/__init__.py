"""Polyphase resampling and filter banks."""
