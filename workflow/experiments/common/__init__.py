"""What the experiments share: the methods, the scores, data, tables and plots."""
