"""The kinds of component. None imports another; `steps.py` lists their moves. Every model has a trend."""
