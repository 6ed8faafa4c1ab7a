"""Curves and tracks: the numerical routines that the kinds and the modes share."""
