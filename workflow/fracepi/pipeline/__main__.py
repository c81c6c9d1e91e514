"""The command of every rule: a step's name, and then its arguments.

It is run by its path, so that a conda environment's Python gets this fracepi without any of the
packages that are installed beside it.
"""

import importlib.util
import signal
import sys
from pathlib import Path

# The sampler would catch an interrupt and return half a posterior, which must not be stored.
signal.signal(signal.SIGINT, signal.SIG_DFL)

spec = importlib.util.spec_from_file_location("fracepi", Path(__file__).parents[1] / "__init__.py")
assert spec is not None and spec.loader is not None
sys.modules["fracepi"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["fracepi"])

from fracepi.pipeline.steps.dispatch import run_step  # noqa: E402

sys.exit(run_step(*sys.argv[1:]))
