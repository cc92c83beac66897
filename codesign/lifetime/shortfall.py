"""By how much an electric truck misses its day, and what would mend that."""

from typing import NamedTuple

import numpy as np

from codesign.constants import KWH, ZERO_C
from codesign.lifetime.tour import DrivenDay, Tour
from codesign.lifetime.violations import Side, Violation
from codesign.vehicle.stored_energy import stored_joules

_RANGE_ROUNDING = 1e-9  # of SOC: a pack that is held at its least SOC has run out
_NEARLY_EMPTY_SOC = 0.01  # a pack that stays further above its least SOC lacked power, and not energy
_AT_FULL_POWER = 0.99  # of a charger's rating: a pack that never draws this much is itself the limit


def spare_soc(day: DrivenDay) -> float:
    """How far a day's driving stays above the least SOC. Energy that was missing counts as SOC below it."""
    first = day.trips[0]
    missing_soc = sum(trip.unmet_j for trip in day.trips) / stored_joules(first.circuit, 1.0)
    return _lowest_soc(day) - first.policy.soc_low - missing_soc - _RANGE_ROUNDING


def _lowest_soc(day: DrivenDay) -> float:
    return float(min(trip.history.soc.min() for trip in day.trips))


class Shortfall(NamedTuple):
    """What is missing on one day, and that day in words with the remedies."""

    kwh: float
    km: float
    day_km: float
    words: str

    def violation(self, pack_words: str) -> Violation:
        """The broken limit. ``pack_words`` says which pack falls short, such as "a new pack"."""
        return Violation(
            metric="shortfall_km",
            value=self.km,
            bound=0.0,
            side=Side.ABOVE,
            share=self.km / self.day_km,
            sentence=f"{pack_words} {self.words}",
            limit="range",
        )


def shortfall_of(tour: Tour, day: DrivenDay, air_k: float) -> Shortfall:
    """The shortfall of a day whose ``spare_soc`` is negative."""
    first = day.trips[0]
    circuit = first.circuit
    missing_j = sum(trip.unmet_j for trip in day.trips)
    given_j = sum(
        stored_joules(circuit, trip.history.soc[0]) - stored_joules(circuit, trip.history.soc[-1]) for trip in day.trips
    )
    day_km = tour.metres / 1e3
    km = day_km * missing_j / max(given_j + missing_j, 1.0)
    usable_j = stored_joules(circuit, first.policy.soc_start) - stored_joules(circuit, first.policy.soc_low)
    # A larger pack also takes more in a stop, unless the charger is what holds it back.
    grows_with_pack_j = usable_j if _charger_binds(tour, day) else given_j
    missing_share = max(missing_j / max(grows_with_pack_j, 1.0), first.unmet_j / max(usable_j, 1.0))
    words = (
        f"falls {np.ceil(km):.0f} km and {np.ceil(missing_j / KWH):.0f} kWh short on a day of {day_km:.0f} km at "
        f"{round(air_k - ZERO_C)} °C. {_remedies(tour, day, missing_share)}"
    )
    return Shortfall(missing_j / KWH, km, day_km, words)


def _peak_taken_w(day: DrivenDay) -> float:
    return max(float(charge.charger_w.max(initial=0.0)) for charge in day.charges)


def _charger_binds(tour: Tour, day: DrivenDay) -> bool:
    """Whether a stop ended too soon although the pack took the charger's whole power."""
    return day.ran_out_of_time and _peak_taken_w(day) >= _AT_FULL_POWER * max(stop.charger_w for stop in tour.stops)


def _remedies(tour: Tour, day: DrivenDay, missing_share: float) -> str:
    """What would mend a shortfall, which a pack that is larger by ``missing_share`` would cover."""
    assert tour.truck.pack
    if _lowest_soc(day) > day.trips[0].policy.soc_low + _NEARLY_EMPTY_SOC:
        return (
            "It lacks power, and not energy: raise pack.parallel or pack.current_limit_a, or keep the pack warm or "
            "cool enough (pack.thermal)"
        )
    larger = f"A pack of about {np.ceil(tour.truck.pack.energy_kwh * (1 + missing_share)):.0f} kWh would mend that"
    if not tour.stops:
        return f"{larger}, or charging in a break (duty.road_charger_kw)"
    if not day.ran_out_of_time:
        return f"{larger}, or a further stop to charge (duty.legs), or a higher control.start_soc_pct"
    if _charger_binds(tour, day):
        faster = f"a charger of more than {_peak_taken_w(day) / 1e3:.0f} kW"
    else:
        faster = f"a pack that charges faster than its {_peak_taken_w(day) / 1e3:.0f} kW"
    return f"{larger}, or {faster}, or a longer stop (duty.longest_overrun_minutes)"
