"""From a config to `results/`: planning, the jobs that the rules run, and driving Snakemake."""
