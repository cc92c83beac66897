"""The problem's sections for prices, the depot and its fleet."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PositiveFloat, field_validator, model_validator

from codesign.constants import HOUR
from codesign.files import times
from codesign.files.schema import Section, key

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
UNITS_PER_EURO = {"EUR": 1.0, "DKK": 7.46038}  # the krone is pegged, so its rate does not date


def weekdays(text: str) -> list[int]:
    """The days in text such as ``mon-fri,sun``, with Monday as 0. A range may wrap, as ``sat-mon`` does."""
    days: set[int] = set()
    for part in text.lower().replace(" ", "").split(","):
        ends = [name[:3] for name in part.split("-")]
        if len(ends) > 2 or not set(ends) <= set(DAYS):
            raise ValueError('write days like "mon-fri" or "sat,sun"')
        first = DAYS.index(ends[0])
        length = (DAYS.index(ends[-1]) - first) % len(DAYS) + 1
        days.update((first + offset) % len(DAYS) for offset in range(length))
    return sorted(days)


def seconds_of(clock: datetime.time) -> float:
    """A time of day as seconds since midnight."""
    return clock.hour * HOUR + clock.minute * 60 + clock.second


def _as_time_of_day(value: Any) -> Any:
    """Let "7:30" and "24:00" pass as times. Refuse a bare number, which pydantic would read as seconds."""
    if isinstance(value, int | float):
        raise ValueError('write a time of day like "07:30"')
    if value == "24:00":
        return "00:00"
    return value.zfill(len("07:30")) if isinstance(value, str) else value


def _as_days(value: Any) -> str:
    """Text that ``weekdays`` accepts, from such text or from a list of its parts."""
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    weekdays(text)
    return text


Clock = Annotated[datetime.time, BeforeValidator(_as_time_of_day)]
Days = Annotated[str, BeforeValidator(_as_days)]


class Band(Section):
    """One band of a time-of-use tariff. Later bands override earlier ones."""

    price_per_mwh: float = key(..., "The band's price.")
    start: Clock = key(datetime.time(0), "Local time at which it starts.")
    end: Clock = key(
        datetime.time(0), "Local time at which it ends, which may be past midnight. Equal to the start means all day."
    )
    days: Days = key("mon-sun", "Days on which it holds.")


class PriceSpec(Section):
    """Electricity prices. Default fees are assumed."""

    file: Path | None = key(None, "A price file. Unset: the tariff, or else a synthetic series.")
    tariff: tuple[Band, ...] = key((), "Time-of-use bands. Beside a file, they add to its import price.")
    import_fee_per_mwh: float = key(60.0, "Network fees and levies on import.", ge=0)
    tax_pct: float = key(0.0, "Tax on the import price and its fee.", ge=0, le=200)
    export_fee_per_mwh: float = key(5.0, "Taken off the price of export.", ge=0)
    export_price_per_mwh: float | None = key(None, "A fixed price for export, in place of the series.")
    scale: float = key(1.0, "Multiplies the prices of the file, or the synthetic ones.", ge=0)
    fill_gaps: bool = key(False, "Interpolate over gaps in the file, with a warning, instead of refusing.")
    carbon_file: Path | None = key(None, "Carbon intensity by time (time, carbon_g_per_kwh).")
    carbon_g_per_kwh: float = key(0.0, "The grid's carbon intensity, where there is no `carbon_file`.", ge=0, le=5000)
    carbon_price_per_t: float = key(0.0, "What a tonne of CO₂ adds to the cost.", ge=0)
    exchange_rates: dict[str, PositiveFloat] = key(
        UNITS_PER_EURO, "Units of each currency to one euro. The krone's is its central rate."
    )

    @property
    def carbon_kg_per_kwh(self) -> float:
        """The grid's carbon intensity, where no file gives it."""
        return self.carbon_g_per_kwh / 1e3


class DepotSpec(Section):
    """Chargers, the site behind them, and how they are scheduled. Default prices are assumed."""

    mode: Literal["none", "arrival", "smart", "v2g"] = key(
        "none",
        "`arrival` charges on arrival. So does `none`, but it leaves a hybrid unplugged. `smart` and `v2g` plan the "
        "charging, and `v2g` may export.",
    )

    # Each charger
    charger_kw: float = key(22.0, "Each charger's power from the grid.", gt=0, le=1e4)
    discharge_kw: float | None = key(None, "Each charger's power to the grid. Unset: `charger_kw`.", ge=0, le=1e4)
    min_power_kw: float = key(0.0, "A charger is off, or at least at this power.", ge=0)
    charge_efficiency: float = key(0.92, "From the grid into the cells.", gt=0.3, le=1)
    discharge_efficiency: float = key(0.92, "From the cells to the grid.", gt=0.3, le=1)
    taper_from_pct: float = key(85.0, "Above this SOC, charging power falls to a tenth at full.", ge=0, le=100)

    # The packs
    reserve_soc_pct: float = key(20.0, "SOC to keep while plugged in.", ge=0, le=100)
    max_soc_pct: float = key(95.0, "SOC not to pass, unless a departure needs more.", gt=0, le=100)
    health_pct: float = key(100.0, "Capacity left in the packs that `schedule` plans for.", ge=30, le=100)

    # What the hardware costs
    standby_w: float = key(30.0, "What a two-way charger draws all year beyond a one-way one.", ge=0)
    charger_price: float = key(800.0, "The price of each charger, installed.", ge=0)
    charger_price_per_kw: float = key(60.0, "Added to `charger_price` for each kW.", ge=0)
    v2g_price: float = key(1500.0, "What a two-way charger costs more.", ge=0)
    v2g_price_per_kw: float = key(30.0, "Added to `v2g_price` for each kW.", ge=0)
    charger_kg_per_kw: float = key(1.0, "Mass on board a plug-in hybrid.", ge=0)
    connection_price_per_kw: float = key(100.0, "The grid connection: its limit, or else the chargers' sum.", ge=0)

    # The site
    import_limit_kw: float | None = key(None, "The site's limit on import.", ge=0)
    export_limit_kw: float | None = key(None, "The site's limit on export. Unset: as for import.", ge=0)
    base_load_kw: float | Path = key(0.0, "The site's other load: a number, or a file of time and load_kw.")
    solar_kw: float | Path = key(0.0, "Solar: a file of time and solar_kw, or the noon peak of a made-up clear day.")
    demand_charge_per_kw: float = key(0.0, "Charge for each month's peak import, shared over part months.", ge=0)

    # The stays and the horizon
    sessions: Path | None = key(None, "A session file, in place of the fleet's weekly patterns.")
    step_minutes: float | None = key(None, "Length of a step. Unset: the prices' shortest.", ge=5, le=60)
    start: datetime.datetime | datetime.date | None = key(None, "Local start. Unset: where the prices or sessions do.")
    days: float | None = key(None, "The horizon. Unset: the files' span, or else a week.", ge=0.01, le=3700)
    timezone: str | None = key(None, "Zone of the depot's clock. Unset: the price file's, or UTC.")

    # The plan
    foresight: Literal["perfect", "rolling"] = key("perfect", "`rolling` learns tomorrow's prices at 13:00.")
    wear: Literal["law", "flat", "none"] = key("law", "What the plan pays for wear. The replay always uses the law.")
    flat_wear_per_kwh: float = key(0.03, "With `flat`: the price of each kWh discharged.", ge=0)
    verdict: bool = key(True, "Plan at 0.3 and 3 times the cycle wear too, for the verdict on V2G.")
    sweep: tuple[PositiveFloat, ...] = key((), "More weights on wear to plan with, for the front of income and wear.")

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        return name and times.zone(name).key

    @field_validator("base_load_kw", "solar_kw")
    @classmethod
    def _not_negative(cls, value: float | Path) -> float | Path:
        if isinstance(value, float) and value < 0:
            raise ValueError("it should not be negative")
        return value

    @model_validator(mode="after")
    def _soc_window_not_empty(self) -> Self:
        if self.reserve_soc_pct > self.max_soc_pct:
            raise ValueError("reserve_soc_pct must not be above max_soc_pct")
        return self

    @property
    def is_planned(self) -> bool:
        """Whether charging follows a plan. If not, whatever is plugged in charges on arrival."""
        return self.mode in ("smart", "v2g")

    @property
    def flat_wear(self) -> float:
        """What a plan that does not follow the law pays for each kWh discharged."""
        return self.flat_wear_per_kwh if self.wear == "flat" else 0.0


class Group(Section):
    """Like vehicles with one weekly pattern. What is unset comes from [pack] and [depot]."""

    count: int = key(1, "How many vehicles.", ge=1, le=100_000)
    days: Days = key("mon-fri", "Days on which they leave.")
    leaves: Clock = key(datetime.time(7, 30), "Local time of departure.")
    returns: Clock = key(datetime.time(17, 30), "Local time of return, which may be on the next day.")
    distance_km: float = key(45.0, "Driven on each of those days.", gt=0)
    consumption_kwh_per_km: float = key(0.18, "Battery energy for a kilometre.", ge=0)
    soc_departure_pct: float = key(70.0, "SOC due at departure.", gt=0, le=100)
    cell: Path | None = key(None, "Their cell.")
    series: int | None = key(None, "Their cells in series.", ge=1, le=5000)
    parallel: int | None = key(None, "Their cells in parallel.", ge=1, le=5000)
    charger_kw: float | None = key(None, "Their chargers' power.", gt=0, le=1e4)
    discharge_kw: float | None = key(None, "Their chargers' power to the grid.", ge=0, le=1e4)


class HighsOptions(Section):
    """How hard HiGHS, the scheduler's solver, tries."""

    time_limit_s: float = key(300.0, "For each plan of `schedule`. A search is limited by nodes only.", gt=0)
    gap_pct: float = key(
        0.8, "A large fleet's plan stops at this proven gap; smaller ones go far below it.", ge=0, le=50
    )
    node_limit: int = key(200, "Branch-and-bound nodes, where integers are needed.", ge=0)
