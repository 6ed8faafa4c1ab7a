"""Tracks: sinusoids, or harmonic waves, whose amplitude and phase are smooth curves."""
