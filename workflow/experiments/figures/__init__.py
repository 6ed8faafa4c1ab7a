"""The figures, one module for each kind of experiment."""
