"""`decompose` alone on the cases that may be studied, beside the reference: `make yardsticks`."""
