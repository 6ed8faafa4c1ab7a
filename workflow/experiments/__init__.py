"""The experiments' own code: signals, methods, scores and figures."""
