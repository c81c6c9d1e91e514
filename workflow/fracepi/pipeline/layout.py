"""A project's folders. The workflow runs inside the project, so these are relative."""

from pathlib import Path

RESULTS = Path("results")
STORE = Path("store")
LOGS = Path("logs")
DOWNLOADS = Path("data/downloads")
REPORT_FOLDERS = ("figures", "tables")

# What the rules hand to one another. It lies beside Snakemake's records of it, so that neither
# outlives the other and misleads a rerun.
WORK = Path(".snakemake/fracepi")
FETCHED = WORK / "download"
PLANS = WORK / "plan"
SCHEDULES = WORK / "schedule"
BATCHES = WORK / "batch"
AHEAD = WORK / "ahead"
DRAWN = WORK / "drawn"
NOTES = WORK / "notes"
