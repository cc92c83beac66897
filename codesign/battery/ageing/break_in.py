"""The early dip in capacity that some cells, LFP above all, show under shallow cycling that never rests."""

import numpy as np

from codesign.battery.ageing.rainflow import Cycles
from codesign.constants import DAY, HOUR, Array
from codesign.files.schema import Section, key

# Cycling is *unbroken* when the cell hardly rests. Each pair is a ramp, from not at all to wholly so. Both are assumed.
_SHARE_UNDER_CURRENT = (0.7, 0.9)
_FULL_CYCLES_A_DAY = (3.0, 5.0)
_WINDOW_S = 2 * DAY  # over which a log's rests are looked for
_SLOWEST_C_RATE = 0.01
_TINY = 1e-12


def hours_per_full_cycle(charge_c_rate: Array, discharge_c_rate: Array) -> Array:
    """How long current flows in one equivalent full cycle."""
    return 1 / np.maximum(charge_c_rate, _SLOWEST_C_RATE) + 1 / np.maximum(discharge_c_rate, _SLOWEST_C_RATE)


def unbroken(full_cycles: Array, hours_under_current: Array, days: Array) -> Array:
    """How far the cycling within so many days counts as unbroken, from 0 for a duty that rests to 1."""
    days = np.maximum(days, _TINY)
    busy = np.interp(hours_under_current * HOUR / (days * DAY), _SHARE_UNDER_CURRENT, (0, 1))
    return busy * np.interp(full_cycles / days, _FULL_CYCLES_A_DAY, (0, 1))


class BreakIn(Section):
    """A loss of ``amplitude · (1 − exp(−N / cycles)) · exp(−N / recovery_cycles)``, over N unbroken full cycles."""

    loss: float = key(..., "The amplitude at the worst depth and SOC, as a share of the capacity.", ge=0, le=0.5)
    cycles: float = key(..., "Full cycles in which 63 % of it is reached.", gt=0)
    recovery_cycles: float = key(..., "Full cycles in which 63 % of it goes away again.", gt=0)
    worst_depth: float = key(..., "The depth at which it is greatest, as a fraction.", gt=0, le=1)
    depth_power: float = key(..., "It rises as this power of a shallow depth, and dies away at deep ones.", gt=0, le=10)
    worst_soc: float = key(..., "The mean SOC at which it is greatest, as a fraction.", ge=0, le=1)
    soc_width: float = key(..., "How far from that SOC it has fallen to 37 %, as a fraction.", gt=0)

    def amplitude(self, depth: Array, mean_soc: Array) -> Array:
        """The share of the capacity that unbroken cycles like these would take, if none came back."""
        relative_depth = depth / self.worst_depth
        by_depth = (relative_depth * np.exp((1 - relative_depth**2) / 2)) ** self.depth_power
        return self.loss * by_depth * np.exp(-(((mean_soc - self.worst_soc) / self.soc_width) ** 2))

    def loss_after(self, full_cycles: Array, amplitude: Array) -> Array:
        """The dip after so many unbroken full cycles of this mean amplitude."""
        return -amplitude * np.expm1(-full_cycles / self.cycles) * np.exp(-full_cycles / self.recovery_cycles)

    def loss_along(self, cycles: Cycles, time: Array, pace: float = 1.0) -> Array:
        """The dip at each of a log's times. Each cycle's ``end`` is a time, and ``pace`` multiplies the cycles."""
        order = np.argsort(cycles.end)
        cycles = Cycles(*(values[order] for values in cycles))

        def total_until(when: Array, amounts: Array) -> Array:
            return np.append(0, np.cumsum(amounts))[np.searchsorted(cycles.end, when, side="right")]

        window_start = np.maximum(cycles.end - _WINDOW_S / 2, time[0])
        window_end = np.minimum(cycles.end + _WINDOW_S / 2, time[-1])

        def in_window(amounts: Array) -> Array:
            return total_until(window_end, amounts) - total_until(window_start, amounts)

        hours = cycles.throughput * hours_per_full_cycle(cycles.charge_c_rate, cycles.discharge_c_rate)
        window_days = (window_end - window_start) / DAY
        unbroken_cycles = cycles.throughput * unbroken(in_window(cycles.throughput), in_window(hours), window_days)
        cycles_so_far = total_until(time, unbroken_cycles)
        summed_amplitude = total_until(time, unbroken_cycles * self.amplitude(cycles.range, cycles.mean))
        mean_amplitude = summed_amplitude / np.maximum(cycles_so_far, _TINY)
        return self.loss_after(cycles_so_far * pace, mean_amplitude)
