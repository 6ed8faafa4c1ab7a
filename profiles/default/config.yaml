# Snakemake loads this by itself. It lets a killed run resume with the same command.
rerun-incomplete: true
# Snakemake's own lock outlives a killed run; the Snakefile takes one that does not.
nolock: true
scheduler: greedy
