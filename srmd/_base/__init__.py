"""What every other part stands on: compiled kernels, threads, gridding, progress and safe writing."""
