"""Which seeds the cases have."""

# Case k has the seed SEEDS·seed + k, so that no two values of the config's `seed` share a case.
SEEDS = 10_000
# `decompose` is developed on the cases from here to 1999.
DEVELOPMENT = 500
# The cases from here on are only ever scored.
REPORTED = 5000
