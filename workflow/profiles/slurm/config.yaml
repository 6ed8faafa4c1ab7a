# snakemake --profile workflow/profiles/slurm
# Add your site's slurm_account and slurm_partition under default-resources if it needs them.
executor: slurm
jobs: 100
latency-wait: 30
# Short jobs of a group share one submission, this many at a time.
group-components:
  fits: 4
  figures: 4
  tables: 4
