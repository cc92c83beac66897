"""Each ageing law against NREL's BLAST-Lite 1.1.1, which it comes from."""

from collections.abc import Iterator

from codesign.validation.check import Check
from codesign.validation.regimes import Regime, fade_after

GROUP = "BLAST-Lite"
NOTE = (
    "Storage, and triangular cycles without rests, with BLAST-Lite 1.1.1 updated once a day. Both extrapolate "
    "beyond the tested depths here. LTO's calendar term is left out of both."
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


def checks() -> Iterator[Check]:
    """Capacity, and resistance where the law covers it, after each regime."""
    for cell, capacities in _CAPACITY_PCT.items():
        calendar_scale = 0.0 if cell in _CYCLE_TERM_ONLY else 1.0
        resistances = _RESISTANCE_PCT.get(cell, [None] * len(_REGIMES))
        for regime, capacity, resistance in zip(_REGIMES, capacities, resistances, strict=True):
            if capacity is None:
                continue
            fade = fade_after(cell, regime.history(), extrapolate=True, calendar_scale=calendar_scale)
            yield Check(GROUP, f"{cell}, {regime}, capacity (%)", capacity, 100 * fade.health, _TOLERANCE_POINTS)
            if resistance is not None:
                computed = 100 * (1 + fade.resistance_growth)
                yield Check(GROUP, f"{cell}, {regime}, resistance (%)", resistance, computed, _TOLERANCE_POINTS)
