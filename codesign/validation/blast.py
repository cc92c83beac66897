"""Each ageing law against NREL's BLAST-Lite 1.1.1, which it comes from."""

from collections.abc import Iterator

from codesign.validation.check import Check, Kind
from codesign.validation.regimes import Regime, fade_after, one_cycle_a_day

GROUP = "BLAST-Lite"
NOTE = (
    "These laws are BLAST-Lite's own formulas, so agreement shows that they are implemented correctly, and not that "
    "they fit a cell. It holds only without rests: in storage, and in unbroken triangular cycles. BLAST-Lite averages "
    "the C-rate over rests, and we take it while current flows, so a law that depends on the C-rate wears faster "
    "here. The rows with rests show the gap after five years at 25 °C of one 10–90 % cycle a day at 0.5C, resting at "
    "10 %. BLAST-Lite 1.1.1 is updated once a day, and both extrapolate beyond the tested depths. LTO's calendar term "
    "is left out of both, and LTO is not compared with rests."
)

_REGIMES = (
    Regime.storage(soc_pct=50, celsius=25, days=1825),
    Regime.storage(soc_pct=90, celsius=35, days=1095),
    Regime(low_soc_pct=10, high_soc_pct=90, c_rate=0.4, celsius=25, days=200),
    Regime(low_soc_pct=20, high_soc_pct=80, c_rate=0.3, celsius=35, days=200),
)
# BLAST-Lite's results at the end of each regime, against a new cell.
_CAPACITY_PCT = {
    "lfp-250": (97.43, 94.55, 93.88, 95.72),
    "nca-18650": (91.3, 85.06, 93.7, 93.87),
    "nmc111-18650": (92.03, 80.43, 74.54, 79.76),
    "nmc811-18650": (67.43, 73.22, 86.22, 88.73),
    "nmc-50": (91.6, 85.25, 92.37, 93.36),
    "lmo": (87.35, 72.13, 84.01, 81.54),
    "lto": (None, None, 98.29, 98.74),
}
_RESISTANCE_PCT = {"nmc111-18650": (116.87, 135.88, 174.77, 147.47)}
_CYCLE_TERM_ONLY = {"lto"}
_TOLERANCE_POINTS = 0.5

_DAILY_CYCLE = Regime(low_soc_pct=10, high_soc_pct=90, c_rate=0.5, celsius=25, days=1825)
_CAPACITY_WITH_RESTS_PCT = {  # from benchmarks/blast_rests.py
    "lfp-250": 94.85,
    "nca-18650": 89.64,
    "nmc111-18650": 65.55,
    "nmc811-18650": 60.69,
    "nmc-50": 91.86,
    "lmo": 72.96,
}


def checks() -> Iterator[Check]:
    """The duties without rests, which are judged, and one with rests, which is only shown."""
    yield from _without_rests()
    for cell, capacity in _CAPACITY_WITH_RESTS_PCT.items():
        fade = fade_after(cell, one_cycle_a_day(_DAILY_CYCLE), extrapolate=True)
        name = f"{cell}, one cycle a day with rests, capacity lost (%)"
        yield Check(GROUP, name, 100 - capacity, 100 * fade.capacity_loss, Kind.PEER)


def _without_rests() -> Iterator[Check]:
    """Capacity, and resistance where the law covers it, after each regime."""
    for cell, capacities in _CAPACITY_PCT.items():
        calendar_scale = 0.0 if cell in _CYCLE_TERM_ONLY else 1.0
        resistances = _RESISTANCE_PCT.get(cell, [None] * len(_REGIMES))
        for regime, capacity, resistance in zip(_REGIMES, capacities, resistances, strict=True):
            if capacity is None:
                continue
            fade = fade_after(cell, regime.history(), extrapolate=True, calendar_scale=calendar_scale)
            name = f"{cell}, {regime}"
            yield Check(GROUP, f"{name}, capacity (%)", capacity, 100 * fade.health, Kind.PEER, _TOLERANCE_POINTS)
            if resistance is not None:
                computed = 100 * (1 + fade.resistance_growth)
                yield Check(GROUP, f"{name}, resistance (%)", resistance, computed, Kind.PEER, _TOLERANCE_POINTS)
