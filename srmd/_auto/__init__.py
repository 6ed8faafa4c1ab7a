"""The engine of `decompose`: one model, one cost and one search. docs/method.md describes it."""
