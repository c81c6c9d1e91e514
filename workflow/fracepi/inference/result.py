"""A finished fit, and the one file that holds all of it."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from fracepi.data.window import Window
from fracepi.errors import InputError
from fracepi.inference.netcdf import read_tree, write_tree
from fracepi.inference.settings import FitSettings
from fracepi.models.loading import model_from, model_record
from fracepi.models.model import Model

if TYPE_CHECKING:
    import pandas as pd

    from fracepi.inference.estimates import Estimates
    from fracepi.inference.model.design import Design

FORMAT_VERSION = 2
ESTIMATES = {
    f"{name}_{level}": (name, probability)
    for name in ("r0", "order", "r_last")
    for level, probability in {"q05": 0.05, "median": 0.5, "q95": 0.95}.items()
}

Status = Literal["ok", "not_converged", "too_little_data", "timed_out"]


def chances(posterior: Any) -> dict[str, float]:
    """With memory, counts can fall while R is above 1, so these two differ."""
    return {
        "prob_growing": float((posterior["growth_rate"] > 0).mean()),
        "prob_r_above_one": float((posterior["r_last"] > 1).mean()),
    }


@dataclass(frozen=True, eq=False)
class Fit:
    """Only an `ok` fit has `data` and estimates; any other has a `reason`."""

    status: Status
    reason: str | None
    operator: str
    model: Model
    window: Window
    settings: FitSettings
    seed: int
    summary: dict[str, Any]  # The columns of summary.csv that one fit can fill.
    details: dict[str, Any] = field(default_factory=dict)  # Attempts, evidence and notes.
    data: xr.DataTree | None = None

    @classmethod
    def of(
        cls,
        status: Status,
        reason: str | None,
        operator: str,
        model: Model,
        window: Window,
        settings: FitSettings,
        seed: int,
    ) -> "Fit":
        """With a summary that has every column, and no figures yet."""
        summary = {
            "place": window.place,
            "model": model.name,
            "operator": operator,
            "status": status,
            **dict.fromkeys([*ESTIMATES, "prob_growing", "prob_r_above_one", "growth_rate"]),
            "start": str(window.start),
            "last_report": str(window.last_report),
            "from_outbreak_start": window.from_outbreak_start,
            "transmission": settings.transmission,
            "stale": window.stale,
            **dict.fromkeys(["rhat_max", "ess_min", "divergences", "sampling_seconds"]),
        }
        return cls(status, reason, operator, model, window, settings, seed, summary)

    @property
    def tree(self) -> xr.DataTree:
        if self.data is None:
            raise InputError(f"This fit has no estimates: it is {self.status}. {self.reason}")
        return self.data

    @property
    def posterior(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset()

    def draws(self, name: str) -> np.ndarray:
        """A posterior variable with its chains joined."""
        values = self.tree["posterior"][name].to_numpy()
        return values.reshape(-1, *values.shape[2:])

    @cached_property
    def design(self) -> "Design":
        from fracepi.inference.model.design import Design  # Reading a fit needs no PyMC.

        fitted = (self.model, self.window, self.operator, self.settings)
        return Design(*fitted, stepwise=self._format_version == 1)

    @cached_property
    def estimates(self) -> "Estimates":
        """The draws with their design, in today's format."""
        from fracepi.inference.estimates import Estimates
        from fracepi.inference.migration import from_format_1

        is_old = self._format_version == 1
        tree = from_format_1(self.design, self.tree, self.seed) if is_old else self.tree
        return Estimates(self.design, tree, tuple(self.details.get("changed", ())))

    @property
    def _format_version(self) -> int:
        attributes = {} if self.data is None else self.data.attrs
        return int(attributes.get("format_version", FORMAT_VERSION))

    @property
    def rt(self) -> "pd.DataFrame":
        """As in rt.csv."""
        return self.estimates.effective_r()

    @property
    def parameters(self) -> "pd.DataFrame":
        """As in parameters.csv."""
        return self.estimates.parameters()

    @property
    def compartments(self) -> "pd.DataFrame":
        """As in compartments.csv."""
        return self.estimates.compartments()

    @property
    def warnings(self) -> list[str]:
        """What is doubtful in the data, and then in the fit."""
        return [*self.window.warnings, *self.notes]

    @property
    def notes(self) -> list[str]:
        notes, disease = list(self.details.get("notes", ())), self.model.disease
        is_assumed = (
            disease not in (None, self.window.disease) and not self.settings.generation_interval
        )
        if is_assumed and self.status == "ok" and self.settings.transmission != "as_written":
            notes.append(
                f"The model {self.model.name} has the stages of {disease}, with a generation "
                f"interval of {np.median(self.draws('generation_interval')):.1f} days. For any "
                "other disease R is wrong until you set `generation_interval`."
            )
        return notes

    def save(self, path: Path | str) -> None:
        """The file opens with `arviz.from_netcdf` too."""
        record = {
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            "model": model_record(self.model),
            "window": self.window.record(),
            "settings": self.settings.model_dump(include=set(FitSettings.model_fields)),
        }
        tree = xr.DataTree() if self.data is None else self.data.copy()
        tree.attrs = {
            "format_version": self._format_version,
            "status": self.status,
            "fracepi": json.dumps(record, default=_plain),
        }
        write_tree(tree, Path(path))


_PLAIN_FIELDS = ("status", "reason", "operator", "seed", "summary", "details")
# A file without these priors is of a model in which they were 1.
_FIXED_UNLESS_STORED = {"past_level": 1.0, "first_level": 1.0}


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def load_fit(path: Path | str) -> Fit:
    """The fit in the `posterior.nc` at `path`, from a run or from `Fit.save`."""
    return _loaded(path, groups=())


def load_draws(path: Path) -> Fit:
    """The same without the groups that only checks need, which take most of the time to read."""
    return _loaded(path, groups=("posterior", "effective_r"))


def _loaded(path: Path | str, groups: tuple[str, ...]) -> Fit:
    try:
        tree = read_tree(Path(path), groups)
        record = json.loads(tree.attrs["fracepi"])
    except (OSError, KeyError, IndexError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is not a posterior.nc that fracepi wrote: {error}") from error
    if tree.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer fracepi. Upgrade to read it.")
    if tree.attrs["format_version"] == 1 and "posterior" in tree.children:
        record["summary"] |= chances(tree["posterior"])
    record["settings"]["priors"] = _FIXED_UNLESS_STORED | record["settings"]["priors"]
    return Fit(
        **{name: record[name] for name in _PLAIN_FIELDS},
        model=model_from(record["model"]),
        window=Window.from_record(record["window"]),
        settings=FitSettings(**record["settings"]),
        data=tree if "posterior" in tree.children else None,
    )
