"""From a model's components to rows of atoms, and from rows to sources."""
