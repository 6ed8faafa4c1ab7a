"""The experiments that the workflow runs.

planning/    what the Snakefile needs before any job runs; it imports only the standard library
comparison/  any method on any suite of signals, the table of scores, and the leaderboard
paper/       the paper's tables, figures and claims, and the CO2 record
yardsticks/  how right `decompose` is, on signals and recordings whose truth is known
benchmarks/  time and memory
batch/       a user's own recordings
common/      what those share: the methods, the scores, data, tables and plots
"""
