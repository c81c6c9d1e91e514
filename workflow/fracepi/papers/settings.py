"""Settings of `fracepi reproduce`. Importing this is cheap."""

from pydantic import BaseModel, ConfigDict, Field

from fracepi.analysis.settings import ControlWeights

PAPERS = ("seiaqhr", "seiqcr", "seeiaqlrd", "seiaqvr", "seir")
# The configs in config/papers/, and the place that each fits.
REFITS = {
    "nigeria-by-phase": "NGA",
    "nigeria-april": "NGA",
    "morocco-cases": "MAR",
    "morocco-recovered": "MAR",
    "morocco-both": "MAR",
}


class PaperControl(ControlWeights):
    """A paper's control problem. Neither paper gives weights, a horizon or an order."""

    preset: str | None = Field(default=None, description="The model's preset, if not its default.")
    order: float = Field(default=0.9, gt=0, le=1, description="The order of the paper's operator.")
    days: int = Field(default=200, ge=1, le=1000, description="The horizon in days.")


class PapersSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    compare: bool = Field(
        default=False,
        description="Have `fracepi run` set its posteriors beside the papers' printed values.",
    )
    seeiaqlrd: PaperControl = Field(
        default=PaperControl(),
        description="The control problem of Nabi et al.: v1, v2 and v3 under cf.",
    )
    seiaqvr: PaperControl = Field(
        default=PaperControl(),
        description="The control problem of Okyere et al.: u1 and u2 under abc.",
    )
