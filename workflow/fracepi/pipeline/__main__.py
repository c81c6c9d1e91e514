"""`python -m fracepi.pipeline JOB` runs one job of the workflow, in its project's folder."""

import signal
import sys
from pathlib import Path

from fracepi.locations import prepare_environment
from fracepi.pipeline.jobs import run_job

# The sampler would catch an interrupt and return half a posterior, which must not be stored.
signal.signal(signal.SIGINT, signal.SIG_DFL)
prepare_environment()
sys.exit(run_job(Path(sys.argv[1])))
