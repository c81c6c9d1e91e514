"""The config's data keys. Each can also be set for one place."""

from datetime import date
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from fracepi.errors import InputError, suggestion
from fracepi.settings import Settings

type Counting = Literal["new", "cumulative"]

_JHU = "https://raw.githubusercontent.com/CSSEGISandData/COVID-19/master/csse_covid_19_data"
_WHO = "https://srhdpeuwpubsa.blob.core.windows.net/whdh/COVID"


class PhaseSettings(Settings):
    """How a window is cut into phases."""

    rule: Literal["growth", "jump", "dates"] = Field(
        default="growth",
        description="What starts a phase: a change of growth rate, a jump, or a date.",
    )
    dates: tuple[date, ...] = Field(
        default=(), description="Rule `dates`: the first day of each phase."
    )
    threshold: float = Field(
        default=0.02,
        gt=0,
        description="Rule `growth`: the change in the daily growth rate that starts a phase.",
    )
    noise: float = Field(
        default=3.0,
        ge=0,
        description="Rule `growth`: standard errors of counting noise that a change must exceed.",
    )
    jump: float = Field(
        default=0.3,
        gt=0,
        description="Rule `jump`: the one-day rise of the total, as a share of it.",
    )
    min_days: int | None = Field(
        default=None,
        ge=2,
        description="The shortest phase. By default 14 days, and down to 7 in a short window.",
    )

    @model_validator(mode="before")
    @classmethod
    def _dates_choose_their_rule(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("dates"):
            return {"rule": "dates", **given}
        return given

    @model_validator(mode="after")
    def _dates_are_used(self) -> Self:
        if self.dates and self.rule != "dates":
            raise ValueError(f"rule '{self.rule}' takes no dates; write `rule: dates`")
        return self


class CleaningSettings(Settings):
    """The cleaning rules, and how to overrule them."""

    zeros: Literal["auto", "data", "no_report"] = Field(
        default="auto", description="Whether a zero is a count or a day without a report."
    )
    blanks: Literal["missing", "zero"] = Field(
        default="missing", description="What an empty cell or an absent row of new counts means."
    )
    cadence_days: int | None = Field(
        default=None,
        ge=1,
        le=366,
        description="The most days that a row of new counts covers. By default the dates tell.",
    )
    backlog_factor: float | None = Field(
        default=4.0,
        gt=1,
        description="A report this many times the weeks around it is a backlog; null finds none.",
    )
    backlog_dates: tuple[date, ...] = Field(
        default=(), description="Reports known to hold a backlog."
    )
    corrections: Literal["spread", "ignore"] = Field(
        default="spread",
        description="Take a fall in the total off the earlier counts, or leave them.",
    )
    last_day: Literal["auto", "keep", "drop"] = Field(
        default="auto", description="Whether to leave out the last report as incomplete."
    )
    stale_days: int = Field(
        default=28, ge=0, description="A place with no report for longer than this is `stale`."
    )
    silence_days: int = Field(
        default=182,
        ge=7,
        description="Closing zeros that last longer than this mean reporting stopped.",
    )
    keep_dates: tuple[date, ...] = Field(
        default=(),
        description="Reports never to be taken for a backlog, a partial day or no report.",
    )
    drop_dates: tuple[date, ...] = Field(default=(), description="Reports to leave out of the fit.")


class DownloadSettings(Settings):
    """Where the named sources are, and how patiently they are fetched."""

    jhu: str = Field(
        default=f"{_JHU}/csse_covid_19_time_series",
        description="The address of the folder that holds JHU's global time series.",
    )
    who: str = Field(
        default=f"{_WHO}/WHO-COVID-19-global-daily-data.csv",
        description="The address of WHO's file.",
    )
    timeout_seconds: float = Field(
        default=30, gt=0, description="The longest silence from a server."
    )
    deadline_seconds: float = Field(
        default=900, gt=0, description="The longest that one try may take."
    )
    retries: int = Field(default=3, ge=0, le=10, description="Further tries after a passing fault.")
    wait_seconds: float = Field(
        default=1, ge=0, description="The pause before the first retry. It doubles with each one."
    )
    max_wait_seconds: float = Field(
        default=120, ge=0, description="The longest pause, also when a server asks for more."
    )
    min_size_share: float = Field(
        default=0.75,
        ge=0,
        le=1,
        description="Refuse a file smaller than this share of its last copy.",
    )


class DataSettings(Settings):
    """Which data are read, and how they become a window to fit."""

    source: str = Field(
        default="bundled", min_length=1, description="bundled, jhu, who, a file, a folder or a URL."
    )
    checksum: str | None = Field(
        default=None,
        pattern="^[0-9a-f]{64}$",
        description="Use the version of the source that has this checksum, as in manifest.json.",
    )
    download: DownloadSettings = Field(
        default=DownloadSettings(), description="Addresses, time-outs and retries."
    )
    population: float | None = Field(
        default=None, ge=1, description="The population, for a place that is not a country."
    )
    columns: dict[str, str] = Field(
        default={},
        description="The column of a series, an input, `date`, `place` or `population`, "
        "where the header does not tell.",
    )
    counts: Counting | dict[str, Counting] | None = Field(
        default=None,
        description="`new` or `cumulative`, for all series or by series, "
        "where the header does not tell.",
    )
    date_format: str | None = Field(
        default=None, description="`dmy`, `mdy`, `ymd` or a pattern such as `%d/%m/%Y`."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark, where a number such as 1.234 could be read two ways.",
    )
    sheet: str | None = Field(
        default=None, description="The sheet to read, in a workbook with several tables."
    )
    start: date | None = Field(
        default=None,
        description="The first day to fit. By default, the start of sustained transmission.",
    )
    until: date | None = Field(
        default=None, description="The last day to look at. By default, the source's last day."
    )
    until_at_most: date | None = Field(
        default=None,
        description="Without `until`, stop here or at the source's last day, whichever is sooner.",
    )
    window_weeks: int | None = Field(
        default=None,
        ge=2,
        description="Fit only the last weeks. Without it, at most 170 from the start.",
    )
    block_days: int | None = Field(
        default=None,
        ge=1,
        le=28,
        description="Days to an observation. By default 7, and fewer early in an outbreak.",
    )
    phases: PhaseSettings = Field(default=PhaseSettings(), description="How phases are found.")
    cleaning: CleaningSettings = Field(
        default=CleaningSettings(), description="The cleaning rules."
    )
    input_gaps: Literal["linear", "hold", "zero"] = Field(
        default="linear",
        description="An input between its dated values: a line, the last value, or 0.",
    )

    @field_validator("date_format")
    @classmethod
    def _is_an_order_or_a_pattern(cls, text: str | None) -> str | None:
        if text is None or "%" in text:
            return text
        # So that dd/mm/yyyy, as spreadsheets write it, works too.
        order = "".join(dict.fromkeys(letter for letter in text.lower() if letter.isalpha()))
        if order not in ("dmy", "mdy", "ymd"):
            raise ValueError("write dmy, mdy, ymd or a pattern such as %d/%m/%Y")
        return order

    @model_validator(mode="after")
    def _start_precedes_until(self) -> Self:
        if self.start and self.until and self.start > self.until:
            raise ValueError(f"start ({self.start}) is after until ({self.until})")
        return self


def checked_settings(given: dict[str, Any]) -> DataSettings:
    """Settings from keywords or flags, with an `InputError` for a bad one."""
    for key in given.keys() - DataSettings.model_fields.keys():
        raise InputError(f"Unknown setting '{key}'.{suggestion(key, DataSettings.model_fields)}")
    try:
        return DataSettings(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = f" for `{'.'.join(map(str, fault['loc'][:2]))}`" if fault["loc"] else ""
        raise InputError(
            f"Bad value{key}: {fault['msg'].removeprefix('Value error, ')}."
        ) from error
