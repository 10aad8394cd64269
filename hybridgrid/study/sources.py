"""Where weather, load and other series come from, and how to read them."""

import codecs
from collections.abc import Mapping
from datetime import date, datetime, time
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from hybridgrid.common.errors import InputError, suggest
from hybridgrid.study.base import Count, FileOrData, Fraction, Number, Positive, Section

WEATHER_VARIABLES = (
    "wind_speed",
    "wind_direction",
    "wind_speed_std",
    "ghi",
    "dni",
    "dhi",
    "poa_global",
    "temp_air",
    "pressure",
)


class TableOptions(Section):
    """How to read a table, for whatever the file itself does not say."""

    time_column: str | None = Field(None, description="Header of the time stamps.")
    clock: Number | str | None = Field(
        None,
        description='The clock of the stamps: "utc", "standard" (local standard time), '
        '"daylight" (local time with daylight saving), "solar" (mean solar time), hours ahead '
        'of UTC, or a name such as "Europe/Paris".',
    )
    stamp: Literal["start", "middle", "end"] | None = Field(
        None, description="Which moment of its interval a stamp marks."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="Order of day, month and year in dates such as 01/02/2024."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, for numbers such as 1,234."
    )
    encoding: str | None = Field(None, description='The text encoding, such as "cp1251".')
    sheet: str | None = Field(None, description="The sheet of a workbook that has several.")
    station: str | None = Field(None, description="Which station or meter, in a file with several.")
    start: datetime | None = Field(
        None, description="Start of the first row, in a table with no stamps. Else 1 January."
    )
    step_minutes: Positive | None = Field(
        None, ge=1, le=60, description="Length of a row, in a table with no stamps."
    )
    missing_values: tuple[Number, ...] = Field(
        (), description="Numbers that stand for a missing value, beside the usual ones."
    )

    @field_validator("station", mode="before")
    @classmethod
    def _take_numbered_stations(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("start", mode="before")
    @classmethod
    def _start_at_midnight(cls, value: Any) -> Any:
        return datetime.combine(value, time()) if type(value) is date else value

    @field_validator("start")
    @classmethod
    def _leave_the_zone_to_clock(cls, value: datetime | None) -> datetime | None:
        if value and value.tzinfo:
            raise ValueError("must have no UTC offset. Give the offset as `clock`.")
        return value

    @field_validator("encoding")
    @classmethod
    def _be_a_known_encoding(cls, name: str | None) -> str | None:
        try:
            return name and codecs.lookup(name).name
        except LookupError:
            raise ValueError(f"'{name}' is unknown. Write it like utf-8 or cp1252.") from None


class WeatherFile(TableOptions):
    """One source of weather."""

    file: FileOrData = Field(description="A path, a glob or a `sample:` name.")
    columns: dict[str, str] = Field(
        default_factory=dict,
        description='The header of each variable, such as `{ wind_speed = "WS1" }`. Variables: '
        f"{', '.join(WEATHER_VARIABLES)}.",
    )
    units: dict[str, str] = Field(
        default_factory=dict,
        description='The unit of each variable, such as `{ wind_speed = "knots" }`.',
    )
    wind_height_m: Positive | None = Field(
        None, le=1000, description="Height of this file's wind, or which of its heights to use."
    )
    tilt_deg: Number | None = Field(
        None, ge=0, le=90, description="Slope of the plane that `poa_global` falls on."
    )
    azimuth_deg: Number | None = Field(
        None, ge=0, le=360, description="Direction that plane faces, clockwise from north."
    )
    use: Literal["wind", "solar"] | None = Field(
        None, description="Take only the wind, or only the sun, from this file."
    )

    @field_validator("columns", "units")
    @classmethod
    def _name_known_variables(cls, mapping: dict[str, str]) -> dict[str, str]:
        for name in mapping.keys() - set(WEATHER_VARIABLES):
            raise ValueError(f"'{name}' is not a variable. {suggest(name, WEATHER_VARIABLES)}")
        return mapping


class Column(TableOptions):
    """A series: a profile, a price, a flow or the grid's availability."""

    file: FileOrData = Field(description="The table that holds it.")
    column: str | None = Field(None, description="Its header, if the table has several.")
    unit: str | None = Field(
        None,
        description='Its unit, if not the usual one: "W/kW", "%", "per MWh", "cents" or "l/s".',
    )


class Quantity(Column):
    """A series that is never negative, in units that the technology which reads it lists."""

    measures: ClassVar[str]
    # Label → (its size in the first unit, a pattern for its lower-case letters and digits).
    known_units: ClassVar[Mapping[str, tuple[float, str]]]


Headers = Annotated[
    Annotated[str, Tag("<one>")] | Annotated[tuple[str, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<one>"),
]
_RUNNING_TOTAL = "Whether the values are a meter's running total. Told from them if absent."


class Generation(TableOptions):
    """What was generated behind a net meter, from a file of its own."""

    file: FileOrData = Field(description="A table for the same dates as the load.")
    column: Headers | None = Field(None, description="Its header, or a list of those to add up.")
    unit: str | None = Field(None, description="As for the load.")
    running_total: bool | None = Field(None, description=_RUNNING_TOTAL)


class Load(TableOptions):
    """The electrical demand: a `file`, or a built-in `shape`.

    Examples
    --------
    >>> load = hybridgrid.Load(shape="village", annual_kwh=100_000)
    >>> result = hybridgrid.plan({"load": load, "grid": {"import_price_per_kwh": 0.3}})
    >>> round(float(result.hourly["load_kw"].mean()), 2)  # 100,000 kWh over 8,760 hours
    11.42
    """

    file: FileOrData = Field(None, description="A table of the load, or a glob of several.")
    column: Headers | None = Field(
        None, description="Its header or type of row, or a list of those to add up."
    )
    unit: str | None = Field(
        None, description="W, kW or MW; or Wh, kWh or MWh in each row. Else as its header says."
    )
    running_total: bool | None = Field(None, description=_RUNNING_TOTAL)
    generation_column: Headers | None = Field(
        None, description="Generation behind a net meter, to add back."
    )
    generation: Generation | None = Field(None, description="The same, from another file.")
    export_column: Headers | None = Field(
        None, description="Exports to take off. With generation, found by its header if absent."
    )
    shape: str | None = Field(None, description="A built-in, made-up shape, such as `village`.")
    annual_kwh: Positive | None = Field(None, description="A year's energy to scale to.")
    day_to_day_noise: Number | None = Field(
        None,
        ge=0,
        le=0.5,
        description="Standard deviation of a day's energy, as a share, for a shape or a table "
        "of typical days. If absent: the shape's own, and 0 for a table.",
    )
    seed: Count = Field(1, description="Seed of the day-to-day noise.")
    growth_per_year: Number = Field(0.0, ge=-0.5, le=0.5, description="Compound growth.")
    critical_fraction: Fraction = Field(
        1.0, gt=0, description="Share of each hour's load that must survive an outage."
    )

    @field_validator("generation", mode="before")
    @classmethod
    def _wrap_a_file(cls, value: Any) -> Any:
        return value if value is None or isinstance(value, dict | Generation) else {"file": value}

    @model_validator(mode="after")
    def _have_one_source(self) -> Self:
        if (self.file is None) == (self.shape is None):
            raise ValueError("needs either `file`, or `shape` with annual_kwh. Give one of them.")
        if self.shape is None:
            if self.given("seed") and not self.day_to_day_noise:
                raise InputError(
                    "seed has no effect without day_to_day_noise. Remove it.", key="seed"
                )
            return self
        if self.annual_kwh is None:
            raise InputError(
                "a `shape` has no size. Add annual_kwh, the energy used in a year.",
                key="annual_kwh",
            )
        of_meter = ("running_total", "generation_column", "generation", "export_column")
        of_file = [key for key in TableOptions.model_fields if key != "clock"]
        if idle := self.given("column", "unit", *of_meter, *of_file):
            raise InputError(
                f"{', '.join(idle)} would have no effect on a `shape`. Remove it.", key=idle[0]
            )
        return self


Source = Column | Generation | Load


class DataRules(Section):
    """How much repair of the inputs is allowed."""

    allow_partial_year: bool = Field(False, description="Plan on a record that lacks a season.")
    max_gap_hours: Count = Field(
        6, le=72, description="Gaps up to this long are filled and counted. Longer ones are long."
    )
    long_gaps: Literal["stop", "fill", "skip"] = Field(
        "stop",
        description="On a long gap: stop, fill it with the same hours of nearby days, or skip "
        "those hours.",
    )
    keep_suspect_values: bool = Field(
        False, description="Keep readings that look like spikes or a stuck sensor."
    )


def _price_form(value: Any) -> str:
    if isinstance(value, dict | Column):
        return "<column>"
    return "<by hour>" if isinstance(value, list | tuple) else "<flat>"


Price = Annotated[
    Annotated[Number, Tag("<flat>")]
    | Annotated[tuple[Number, ...], Field(min_length=24, max_length=24), Tag("<by hour>")]
    | Annotated[Column, Tag("<column>")],
    Discriminator(_price_form),
]
