"""Lines, steady or decaying, and periodic waves."""
