"""How a fitted model goes on after its last sample."""
