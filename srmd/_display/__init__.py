"""A decomposition for people: a table, a figure and a report."""
