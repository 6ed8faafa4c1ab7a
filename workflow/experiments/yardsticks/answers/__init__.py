"""Real recordings with independent truth. The folder's own README describes the tasks and their marks."""
