"""A hub's tasks.json, as far as a submission depends on it. Versions 2 to 6 of its schema."""

import json
import re
from datetime import date
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError, model_validator

from fracepi.errors import InputError
from fracepi.yaml_text import read_text


def _as_cell(value: Any) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


class Values(BaseModel):
    required: list[Any] | None = None
    optional: list[Any] | None = None

    @property
    def needed(self) -> list[str]:
        return [_as_cell(one) for one in self.required or ()]

    @property
    def allowed(self) -> list[str]:
        return [*self.needed, *(_as_cell(one) for one in self.optional or ())]


class Sampling(BaseModel):
    min_samples_per_task: int
    max_samples_per_task: int
    max_length: int | None = None
    is_required: bool = False
    compound_taskid_set: list[str] | None = None
    """A sample is one joint draw over all the columns that are not among these."""


class Bounds(BaseModel):
    type: str = "double"
    minimum: float | None = None
    maximum: float | None = None


class OutputType(BaseModel):
    output_type_id: Values = Values()
    output_type_id_params: Sampling | None = None
    is_required: bool | None = None
    value: Bounds

    @property
    def is_needed(self) -> bool:
        """Before version 4, the ids or the sampling said so."""
        if self.is_required is not None:
            return self.is_required
        sampling = self.output_type_id_params
        return sampling.is_required if sampling else bool(self.output_type_id.required)


class Target(BaseModel):
    target_id: str
    target_keys: dict[str, str] | None = None
    target_units: str = "count"
    is_step_ahead: bool
    time_unit: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        return self.target_keys or {}


class ModelTask(BaseModel):
    task_ids: dict[str, Values]
    output_type: dict[str, OutputType]
    target_metadata: list[Target]

    @model_validator(mode="after")
    def _quantiles_are_probabilities(self) -> Self:
        quantile = self.output_type.get("quantile")
        for level in quantile.output_type_id.allowed if quantile else ():
            if not 0 <= float(level) <= 1:
                raise ValueError(f"the quantile {level} is not between 0 and 1")
        return self

    @property
    def horizons(self) -> list[int]:
        """A target such as a season's peak has none, or only NA."""
        return sorted(int(one) for one in self.allowed("horizon") if re.fullmatch(r"-?\d+", one))

    def allowed(self, column: str) -> list[str]:
        return self.task_ids.get(column, Values()).allowed

    def needed(self, column: str) -> list[str]:
        return self.task_ids.get(column, Values()).needed


class Due(BaseModel):
    end: int | date
    """Days from the round's date, or a date."""


class Round(BaseModel):
    round_id_from_variable: bool
    round_id: str
    model_tasks: list[ModelTask]
    submissions_due: Due
    file_format: list[str] | None = None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.model_tasks for name in task.task_ids))


class _Tasks(BaseModel):
    rounds: list[Round]


def read_rounds(path: Path) -> list[Round]:
    remedy = "Give the file hub-config/tasks.json from the hub's repository, as it is."
    try:
        return _Tasks.model_validate(json.loads(read_text(path))).rounds
    except ValidationError as error:
        found = error.errors()[0]
        cause = f"{'.'.join(map(str, found['loc'])) or 'the top level'}: {found['msg']}"
    except (json.JSONDecodeError, RecursionError) as error:
        cause = f"it is not JSON: {error}"
    raise InputError(f"hub.tasks: {path} does not describe a hub ({cause}). {remedy}")
