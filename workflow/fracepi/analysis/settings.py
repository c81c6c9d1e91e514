"""Settings of the analyses. Importing this is cheap."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

_NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class ControlWeights(BaseModel):
    """What differs from the control problem in a model's file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    cost: dict[str, _NonNegative] = Field(
        {}, description="The weight of each named control: it costs weight * u^2 / 2 a day."
    )
    max: dict[str, _Positive] = Field({}, description="The upper bound of each named control.")
    burden: str | None = Field(
        None, description="The daily burden, as arithmetic on the model's names."
    )
