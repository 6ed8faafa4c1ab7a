"""The two entrances to the engine: from samples to its data, and from its model to a result."""
