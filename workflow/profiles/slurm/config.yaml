# fracepi run --profile slurm. Needs the `slurm` extra, and the project on a shared file system.
executor: slurm
jobs: 50
local-cores: 2
keep-going: true
scheduler: greedy
latency-wait: 60
# Copy this folder to set your own:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: short
