"""What the Snakefile needs before any job runs. Snakemake may have an environment without NumPy."""
