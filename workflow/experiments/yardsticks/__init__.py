"""How right `decompose` is, on signals and recordings whose truth is known."""
