# snakemake --profile workflow/profiles/slurm
# Add your site's slurm_account and slurm_partition under default-resources if it needs them.
executor: slurm
jobs: 100
# The most cores that one submission asks for; a larger group runs its jobs in turn.
cores: 4
latency-wait: 30
# Short jobs of a group share one submission, this many at a time.
group-components:
  summaries: 6
