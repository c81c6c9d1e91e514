"""A project's folders. The workflow runs inside the project, so these are relative."""

from pathlib import Path

RESULTS = Path("results")
STORE = Path("store")
LOGS = Path("logs")
DOWNLOADS = Path("data/downloads")
# Beside Snakemake's records, so that neither outlives the other and misleads a rerun.
SCRATCH = Path(".snakemake/fracepi")
