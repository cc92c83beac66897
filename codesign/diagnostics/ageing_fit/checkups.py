"""Check-ups from storage and cycle tests: reading them, and dividing them into folds."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from codesign.battery.ageing.break_in import hours_per_full_cycle
from codesign.constants import ZERO_C, Array
from codesign.errors import InputError
from codesign.files.header import Column
from codesign.files.source import Source
from codesign.files.table import Table
from codesign.files.units import UNITS

FOLDS = 4
LEAST_CAPACITY = 0.75  # below this a cell is past the end of its life, and check-ups are neither fitted nor scored

_COLUMNS = [
    Column("test", "text", "cell cell_id test_id id"),
    Column("days", "number", "day time_days age_days"),
    Column("efc", "number", "fec equivalent_full_cycles full_cycles"),
    Column("capacity", "share", "soh relative_capacity capacity_ah=Ah capacity_mah=mAh"),
    Column("resistance", "share", "relative_resistance"),
    Column("temperature", "temperature", "temp"),
    Column("mean_soc", "share", "soc"),
    Column("dod", "share", "depth depth_of_discharge"),
    Column("charge_c_rate", "number", "charge_rate"),
    Column("discharge_c_rate", "number", "discharge_rate"),
    Column("condition", "text"),
    Column("kind", "text"),
]
# The stresses in the order that sorts conditions into folds, and how far each may wander within one test.
_WANDER = {"depth": 0.05, "kelvin": 5.0, "soc": 0.05, "charge_c_rate": 0.1, "discharge_c_rate": 0.1}
_DYNAMIC_STAND_IN = {"depth": 0.4, "charge_c_rate": 0.5, "discharge_c_rate": 0.5}
_START_TOLERANCE = 0.02  # how far from 100 % a check-up on day 0 may be
_START_SPREAD = 0.25  # how far a test's first capacity may be from the median of all, as a share of that
_LARGEST_RECOVERY = 0.1  # of capacity, from one check-up to the next; a rest gives back a few points at most
_THROUGHPUT_TOLERANCE = 1.5  # times what the rates allow, since a faded cell cycles faster at the same current
_WINDOW_TOLERANCE = 0.03  # how far a test's SOC window may reach beyond empty or full


class Kind(StrEnum):
    """What a test did to its cell. A dynamic test follows a varying profile: it is predicted, and never fitted."""

    STORAGE = "storage"
    CYCLE = "cycle"
    DYNAMIC = "dynamic"


class CheckUps(NamedTuple):
    """A row for each check-up, and what was assumed in reading them.

    The columns are ``test``, ``condition``, ``kind``, ``days``, ``efc``, ``capacity`` and ``resistance`` (shares of the
    new cell's; the resistance may be NaN), ``kelvin``, ``soc``, ``depth``, ``charge_c_rate`` and ``discharge_c_rate``.
    """

    name: str
    rows: pd.DataFrame
    notes: list[str]


def read_checkups(source: Source) -> CheckUps:
    """Read and check a table of check-ups."""
    table = Table(source, _COLUMNS)
    table.require("test", "days", "capacity", "temperature", "mean_soc")
    _skip_empty_capacities(table)
    table.require(rows=3)

    def optional(name: str, low: float, high: float) -> Array:
        if name not in table:
            return np.full(len(table), np.nan)
        return table.check_range(table.values(name, gaps=True), low, high, name)

    def rate(name: str) -> Array:
        if name in table and (signed := table.values(name, gaps=True))[signed < 0].size and not (signed > 0).any():
            table.note(f"{table.title(name)} is negative throughout, which was taken as a sign convention")
            return table.check_range(np.abs(signed), 0, 100, name)
        return optional(name, 0, 100)

    rows = pd.DataFrame(
        {
            "test": table.text("test").to_numpy(),
            "days": table.check_range(table.values("days"), 0, 2e4, "days"),
            "efc": optional("efc", 0, 1e6),
            "resistance": optional("resistance", 0.3, 20),
            "kelvin": table.check_range(table.values("temperature"), ZERO_C - 60, ZERO_C + 100, "temperature"),
            "soc": table.check_range(table.values("mean_soc"), 0, 1, "mean_soc"),
            "depth": optional("dod", 0, 1),
            "charge_c_rate": rate("charge_c_rate"),
            "discharge_c_rate": rate("discharge_c_rate"),
        }
    )
    table.check(rows["test"].eq("").to_numpy(), "the test has no name", "Name the test on each of its rows.")
    rows["capacity"] = table.check_range(_capacity_shares(table, rows), 0, 1.2, "capacity")
    _check_percentages(table, rows)
    rows["kind"] = _kinds(table, rows)
    _complete_stresses(table, rows)
    _check_tests(table, rows)
    _check_throughput(table, rows)
    _check_stray_capacities(table, rows)
    rows["condition"] = _conditions(table, rows)
    if not is_scored(rows[rows["kind"] != Kind.DYNAMIC]).any():
        raise InputError(
            f"{table.name}: no storage or cycle test has a check-up after day 0 with {LEAST_CAPACITY:.0%} left.\n"
            "Give capacity_pct in percent of each test's first check-up."
        )
    return CheckUps(table.name, rows.sort_values(["test", "days"], kind="stable", ignore_index=True), table.notes)


def _skip_empty_capacities(table: Table) -> None:
    is_empty = np.isnan(table.raw("capacity", gaps=True))
    if is_empty.any():
        first = table.where(int(is_empty.argmax()))
        table.note(f"rows without a capacity ({is_empty.sum()}) were left out, the first at {first}")
        table.keep(~is_empty)


def _capacity_shares(table: Table, rows: pd.DataFrame) -> Array:
    """Capacities as shares of the new cell's: as given if tests start at 100 %, or else of their check-up on day 0."""
    unit = table.unit("capacity")
    given = pd.Series(table.values("capacity") if unit in UNITS["share"] else table.raw("capacity") / 100)
    starts = given.where(rows["days"] == 0)
    if unit not in UNITS["charge"] and not ((starts - 1).abs() > _START_TOLERANCE).any():
        return given.to_numpy()
    is_odd = (starts <= 0) | ((starts - starts.median()).abs() > _START_SPREAD * starts.median())
    remedy = "Correct it, and give every test's capacity in the same unit."
    table.check(is_odd.to_numpy(), "the capacity does not start at 100 %, or near that of the other tests", remedy)
    first = starts.groupby(rows["test"]).transform("first")
    remedy = "Add that check-up, or give capacity_pct in percent of the new cell's for every test."
    table.check(first.isna().to_numpy(), "this test has no capacity on day 0 to compare with", remedy)
    table.note(f"{table.title('capacity')} does not start at 100 %, so each test was divided by its check-up on day 0")
    return (given / first).to_numpy()


def _check_percentages(table: Table, rows: pd.DataFrame) -> None:
    """Refuse a depth or SOC that never passes 1 %, unless the user has given its unit."""
    for stress, column in (("depth", "dod"), ("soc", "mean_soc")):
        if 0 < rows[stress].max() <= 0.01 and column not in table.options.units:
            raise InputError(
                f"{table.name}: {table.title(column)} is never above 1 %, so it seems to hold fractions.\n"
                f"Give it in percent, or settle it with --unit {column}=fraction or --unit {column}=percent."
            )


def _check_throughput(table: Table, rows: pd.DataFrame) -> None:
    """A cycle test cannot pass more charge than its rates allow in its days, which may be rounded down."""
    hours = rows["efc"] * hours_per_full_cycle(rows["charge_c_rate"].to_numpy(), rows["discharge_c_rate"].to_numpy())
    too_many = (rows["kind"] == Kind.CYCLE) & (hours > _THROUGHPUT_TOLERANCE * 24 * (rows["days"] + 1))
    remedy = "Give efc as equivalent full cycles, the count of cycles times their depth, and check the days and rates."
    table.check(too_many.to_numpy(), "efc is more than these days and C-rates allow", remedy)


def _check_stray_capacities(table: Table, rows: pd.DataFrame) -> None:
    """Refuse a reading that its neighbours contradict. A fall at a test's end may be a collapse, so it stands."""
    in_order = rows.sort_values("days", kind="stable").groupby("test")["capacity"]
    rise_to = in_order.diff().sort_index()
    rise_after = -in_order.diff(-1).sort_index()
    remedy = "Correct the reading, or leave its cell empty."
    is_dip = (rise_to < -_LARGEST_RECOVERY) & (rise_after > _LARGEST_RECOVERY)
    table.check(is_dip.to_numpy(), "this capacity is far below the check-ups before and after it", remedy)
    table.check((rise_to > _LARGEST_RECOVERY).to_numpy(), "this capacity is far above the check-up before it", remedy)


def _kinds(table: Table, rows: pd.DataFrame) -> Array:
    """As given; or else cycle with a depth, dynamic with throughput and an empty depth, and storage otherwise."""
    if "kind" in table:
        kinds = table.text("kind").str.lower()
        table.check(~kinds.isin(list(Kind)).to_numpy(), "this kind is unknown", f"Write one of {', '.join(Kind)}.")
        return kinds.to_numpy()
    most = rows.groupby("test")[["depth", "efc"]].transform("max")
    if (most["efc"] > 0).any():
        table.require("dod")
    is_dynamic = most["depth"].isna() & (most["efc"] > 0)
    return np.select([most["depth"] > 0, is_dynamic], [Kind.CYCLE.value, Kind.DYNAMIC.value], Kind.STORAGE.value)


def _complete_stresses(table: Table, rows: pd.DataFrame) -> None:
    """Demand a cycle test's stresses, and fill in those that other tests lack."""
    stresses = list(_DYNAMIC_STAND_IN)
    stored, cycled = rows["kind"] == Kind.STORAGE, rows["kind"] == Kind.CYCLE
    table.check(
        (stored & (rows["depth"] > 0)).to_numpy(), "a storage test has a depth", "Make it 0, or the kind cycle."
    )
    rows.loc[stored, ["efc", *stresses]] = 0.0
    table.check(rows["efc"].isna().to_numpy(), "efc is missing", "Give the equivalent full cycles so far.")
    for stress in stresses:
        column = "dod_pct" if stress == "depth" else stress
        lacking = cycled & ~(rows[stress] > 0)
        table.check(lacking.to_numpy(), f"a cycle test has no {column}", "Give one above 0, or make its kind dynamic.")
    beyond = (rows["soc"] - 0.5).abs() + rows["depth"] / 2 > 0.5 + _WINDOW_TOLERANCE
    table.check(beyond.to_numpy(), "this depth does not fit about this SOC", "Give the middle of the SOC window.")
    rows[stresses] = rows[stresses].mask(rows[stresses].eq(0).mul(~stored, axis=0).astype(bool))
    if rows[stresses].isna().any(axis=None):
        table.note("dynamic tests are never fitted; without a depth or rates, they are predicted as 40 % deep at 0.5C")
        rows.fillna(_DYNAMIC_STAND_IN, inplace=True)


def _check_tests(table: Table, rows: pd.DataFrame) -> None:
    """Each test must keep to one condition, run forwards, and start from 100 %."""
    tests = rows.groupby("test")
    for stress, wander in _WANDER.items():
        changed = (rows[stress] - tests[stress].transform("first")).abs() > wander
        changed |= rows["kind"] != tests["kind"].transform("first")
        table.check(changed.to_numpy(), "this test changes its conditions", "Give each cell its own test name.")
        rows[stress] = tests[stress].transform("median")
    falls = rows.sort_values(["days", "efc"]).groupby("test")["efc"].diff().sort_index() < 0
    table.check(falls.to_numpy(), "efc falls as the days go on", "Count it from the start of the test.")
    starts_elsewhere = (rows["days"] == 0) & (rows["efc"] == 0) & ((rows["resistance"] - 1).abs() > _START_TOLERANCE)
    remedy = "Give resistance_pct in percent of the test's first check-up."
    table.check(starts_elsewhere.to_numpy(), "the resistance does not start at 100 %", remedy)
    timeless = (rows["days"] == 0) & (rows["efc"] > 0)
    table.check(timeless.to_numpy(), "there are cycles on day 0", "Give the days since the test began.")


def _conditions(table: Table, rows: pd.DataFrame) -> Array:
    """Tests that repeat one another share a condition: the given one, or else a name made of their stresses."""

    def name(row: pd.Series) -> str:
        stored = f"{row['kind']} {row['kelvin'] - ZERO_C:.0f} °C, SOC {row['soc']:.1%}"
        cycled = f", depth {row['depth']:.1%}, {row['charge_c_rate']:.3g}C in, {row['discharge_c_rate']:.3g}C out"
        return stored if row["kind"] == Kind.STORAGE else stored + cycled

    names = rows["test"].map(rows.groupby("test").first().apply(name, axis=1))
    if "condition" in table:
        given = pd.Series(table.text("condition").to_numpy())
        names = given.mask(given == "").groupby(rows["test"]).transform("first").fillna(names)
    return names.to_numpy()


def is_scored(rows: pd.DataFrame) -> pd.Series:
    """The check-ups that errors are taken over. A test's start is left out, since any law gets that right."""
    return (rows["days"] > 0) & (rows["capacity"] >= LEAST_CAPACITY)


def folds_of(rows: pd.DataFrame) -> pd.Series:
    """Each check-up's fold: conditions are sorted by depth, temperature, SOC and rates, and dealt out in turn."""
    conditions = rows.groupby("condition")[list(_WANDER)].first().sort_values(list(_WANDER), kind="stable")
    return rows["condition"].map(pd.Series(np.arange(len(conditions)) % FOLDS, conditions.index))
