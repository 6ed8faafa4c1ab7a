"""The experiments that the workflow runs.

paper/       the paper's tables and figures, and the CO2 record
yardsticks/  how right `decompose` is, on signals and recordings whose truth is known
benchmarks/  time and memory
batch/       a user's own recordings
common/      what those share: the methods, the scores, data, tables and plots
"""
