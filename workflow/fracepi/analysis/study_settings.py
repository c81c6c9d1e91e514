"""The config's keys for `fracepi check` and for the robustness refits. Importing this is cheap."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from fracepi.settings import Settings


class CheckSettings(Settings):
    runs: int = Field(default=20, ge=2, le=500, description="Data sets to simulate and refit.")
    weeks: int = Field(
        default=20, ge=2, le=170, description="The longest data set, from the window's start."
    )
    place: str | None = Field(
        default=None,
        coerce_numbers_to_str=True,
        description="The place whose data they imitate. By default the first with enough data.",
    )
    time_limit_seconds: float = Field(
        default=30, gt=0, description="A refit that samples for longer is `timed_out`."
    )


class RobustnessSettings(Settings):
    start_shifts: tuple[Annotated[int, Field(ge=-365, le=365)], ...] = Field(
        default=(-7, 7), description="Days by which to move the start. Each is one more fit."
    )
    threshold_factors: tuple[Annotated[float, Field(gt=0)], ...] = Field(
        default=(0.5, 2.0), description="Factors on the phase rule's threshold, likewise."
    )


def _switched(given: Any) -> Any:
    return {True: {}, False: None}[given] if isinstance(given, bool) else given


type Robustness = Annotated[RobustnessSettings | None, BeforeValidator(_switched)]
