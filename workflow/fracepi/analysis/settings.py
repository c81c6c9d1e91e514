"""Settings of the analyses. Importing this is cheap."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class ControlWeights(BaseModel):
    """What differs from the control problem in a model's file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    cost: dict[str, _Positive] = Field(
        default={}, description="The weight of each named control: it costs weight * u^2 / 2 a day."
    )
    max: dict[str, _Positive] = Field(
        default={}, description="The upper bound of each named control."
    )
    burden: str | None = Field(
        default=None, description="The daily burden, as arithmetic on the model's names."
    )
