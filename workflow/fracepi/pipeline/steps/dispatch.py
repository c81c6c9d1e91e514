"""From the words of a rule's shell line to a call."""

import inspect
import os
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from fracepi.compile_cache import repairing_cache
from fracepi.locations import prepare_environment
from fracepi.pipeline.messages import UNDER_FRACEPI, bad_input_in, decode, failure_text, log

# Only the step that runs is imported, since most need no heavy library.
_STEPS = {
    "download": "plan:download",
    "plan": "plan:write_plan",
    "schedule": "plan:write_schedule",
    "batch": "batch:run_batch",
    "data": "tables:publish_data",
    "posterior": "tables:publish_posterior",
    "tables": "tables:publish_tables",
    "analysis_tables": "tables:publish_analysis",
    "summary": "summary:publish_summary",
    "hub": "hub:publish_submission",
    "report": "reports:publish_and_draw_ahead",
    "index": "pages:publish_index",
    "backtest": "backtest:publish_scores",
    "check_page": "check:publish_check",
    "paper": "papers:publish_paper",
    "papers": "pages:publish_papers",
    "paper_posteriors": "papers:publish_comparison",
}


def _argument(word: str, kind: Any) -> Any:
    return kind(word) if kind in (str, int, Path) else decode(word)


def call_step(name: str, *words: str) -> None:
    """A word is a name, a number or a path if the step's signature says so. Else it is encoded."""
    step = resolve_name(f"{__package__}.{_STEPS[name]}")
    kinds = [parameter.annotation for parameter in inspect.signature(step).parameters.values()]
    repairing_cache(partial(step, *map(_argument, words, kinds)), log)


def run_step(name: str, *words: str) -> int:
    """Returns the job's exit code, and ends its log with the cause of a failure."""
    prepare_environment()
    try:
        call_step(name, *words)
    except Exception as error:
        text = failure_text(error)
        if not os.environ.get(UNDER_FRACEPI):
            # Someone runs Snakemake directly, and would have to open the log for the cause.
            print(f"Error: {bad_input_in(text) or text.splitlines()[-1]}", flush=True)
        log(text)
        return 2 if bad_input_in(text) else 1
    return 0
