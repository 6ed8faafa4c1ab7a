"""A user's own recordings, listed in a sheet."""
