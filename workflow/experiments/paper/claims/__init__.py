"""A verdict on each figure and table of the paper."""
