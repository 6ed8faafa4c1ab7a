"""Tracks: modes with a smooth amplitude and phase, and perhaps harmonics that share that phase."""
