"""What a submission is to hold: worked out before any fit, and filled in afterwards."""

from collections.abc import Collection
from datetime import date
from typing import Annotated

from pydantic import BaseModel, Field

from fracepi.errors import InputError

MISSING = "NA"


def rejection(rule: str, cause: str) -> InputError:
    """`rule` is the name of the check in the hubverse's package hubValidations."""
    return InputError(f"The hub would reject this submission (rule {rule}). {cause}")


class Output(BaseModel):
    """A `quantile`, `sample`, `median` or `mean`."""

    kind: str
    ids: list[str]
    is_whole: bool
    minimum: float | None
    maximum: float | None


class TargetForm(BaseModel):
    series: str
    name: str
    cells: dict[int, dict[str, str]]
    """The hub's task columns, for each of fracepi's horizons that it takes."""
    scale: float
    """From a count to the target's unit."""
    outputs: list[Output]


class PlaceForm(BaseModel):
    fit: str
    columns: list[str]
    targets: list[TargetForm]


class Submission(BaseModel):
    # These two name the file, and a plan may come in someone else's folder.
    model_id: Annotated[str, Field(pattern=r"^\w+-\w+$")]
    round_id: Annotated[str, Field(pattern=r"^[\w-]+$")]
    due: date
    locations: dict[str, str]
    """The hub's code for each place."""
    required: list[str]
    """The codes without which the hub takes no submission."""

    @property
    def file(self) -> str:
        """From the hub's folder of model output."""
        return f"{self.model_id}/{self.round_id}-{self.model_id}.csv"

    def check_required(self, places: Collection[str], remedy: str) -> None:
        present = {self.locations[place] for place in places}
        if lacking := [code for code in self.required if code not in present]:
            raise rejection("req_vals", f"It requires the locations {', '.join(lacking)}. {remedy}")
