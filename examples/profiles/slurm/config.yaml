# snakemake --profile profiles/slurm
executor: slurm
jobs: 100
retries: 2  # each try asks for more memory
latency-wait: 60  # seconds for a job's files to appear on a shared file system
rerun-incomplete: true

# Add `slurm_account` and `slurm_partition` here if your cluster has no defaults for them.
default-resources:
  runtime: 60  # minutes

set-resources:
  build:
    runtime: 240
  align_and_sort:
    runtime: 240
