"""A cell file from lab tests."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from codesign.battery.cell import Cell
from codesign.constants import GAS_CONSTANT, HOUR, ZERO_C, Array
from codesign.diagnostics.bench import surface_temperature, voltage_and_heat
from codesign.diagnostics.fit_circuit import SOC_KNOTS, Samples, fit_circuit
from codesign.diagnostics.logs import Log
from codesign.errors import InputError
from codesign.files.schema import validate

_SAME_TEMPERATURE = 4.0  # kelvin
_LONGEST_PULSE = 400.0  # seconds


class Test(NamedTuple):
    """A lab test. ``drawn`` is the charge taken out since it was fullest; in steps that were not logged, no current."""

    log: Log
    current: Array
    drawn: Array
    kelvin: Array


@dataclass(frozen=True)
class Fit:
    """The fitted cell, the figures of each test, and each test's measured and modelled series."""

    cell: Cell
    summary: dict[str, Any]
    traces: dict[str, pd.DataFrame]
    warnings: list[str]


def _prepare(log: Log, notes: list[str]) -> Test:
    current, seconds = log.series.get("current", 0 * log.time).copy(), np.diff(log.time, prepend=log.time[0])
    moved = current * seconds
    if "charge" in log.series:  # a running counter also shows the discharges that were not logged
        counted = np.diff(log.series["charge"], prepend=log.series["charge"][0])
        brief = seconds <= np.quantile(seconds, 0.9)
        agreement = (
            counted[brief] @ moved[brief] / (np.linalg.norm(counted[brief]) * np.linalg.norm(moved[brief]) + 1e-12)
        )
        restarts = ((log.series["charge"] == 0) & (np.abs(counted) > 0.02 * np.ptp(log.series["charge"]))).any()
        if abs(agreement) > 0.5 and not restarts:
            counted *= np.sign(agreement)
            current[np.abs(counted - moved) > 0.005 * np.ptp(log.series["charge"])] = 0
            moved = counted
    if "temperature" not in log.series:
        notes.append(f"{log.name}: there is no temperature, so 25 °C was assumed.")
    drawn = np.cumsum(moved)
    return Test(log, current, drawn - drawn.min(), log.series.get("temperature", np.full(len(drawn), ZERO_C + 25)))


def _pulses(test: Test) -> int:
    level = 0.02 * np.abs(test.current).max()
    state = np.sign(test.current) * (np.abs(test.current) > level)
    edges = np.flatnonzero(np.diff(state, prepend=0, append=0))
    lasting = test.log.time[edges[1:] - 1] - test.log.time[edges[:-1]]
    return int(((state[edges[:-1]] != 0) & (lasting < _LONGEST_PULSE)).sum())


def _curve_only(test: Test, tests: list[Test]) -> bool:
    """Whether a test has no pulses while another has, so that it only shapes the voltage curve."""
    return not _pulses(test) and any(map(_pulses, tests))


def _significant(values: Any) -> Any:
    return np.vectorize(lambda value: float(f"{value:.5g}"))(values).tolist()


def _electrical(tests: list[Test], coulombs: float, pairs: int) -> dict[str, Any]:
    """The cell file's [ocv] and [circuit]. The curve comes from the tests nearest 25 °C."""
    slow = [test for test in tests if _curve_only(test, tests)]
    tests = sorted((test for test in tests if not _curve_only(test, tests)), key=lambda test: np.median(test.kelvin))
    levels = np.array([np.median(test.kelvin) for test in tests])
    group = np.cumsum(np.diff(levels, prepend=levels[0]) > _SAME_TEMPERATURE)
    kelvin, circuits = np.bincount(group, levels) / np.bincount(group), []
    for index in range(len(kelvin)):
        own = [test for test, place in zip(tests, group, strict=True) if place == index]
        parts = [
            (np.diff(t.log.time, prepend=-np.inf), t.current, t.log.series["voltage"], 1 - t.drawn / coulombs)
            for t in own
        ]
        for test in slow:  # a steady discharge only shapes the curve below the pulses, since it cannot tell R from OCV
            tail = (test.drawn > max(t.drawn.max() for t in own)) & (test.current > 0)
            volts, soc = test.log.series["voltage"][tail], 1 - test.drawn[tail] / coulombs
            parts.append((np.full(len(soc), np.inf), np.zeros(len(soc)), volts, soc))
        circuits.append(fit_circuit(Samples(*map(np.concatenate, zip(*parts, strict=True))), pairs, coulombs / HOUR))
    ohms = np.array([circuit.ohms for circuit in circuits]).transpose(1, 0, 3, 2)
    small = 1e-3 * coulombs / HOUR
    circuit = {"temperature_c": np.round(kelvin - ZERO_C, 1).tolist(), "soc_pct": _significant(100 * SOC_KNOTS)}
    circuit |= {"current_a": _significant([-small, small]), "r0_mohm": _significant(np.maximum(1e3 * ohms[0], 1e-4))}
    for pair in range(pairs):
        taus = np.array([c.taus[pair] for c in circuits])[:, None, None]
        circuit[f"r{pair + 1}_mohm"] = _significant(1e3 * ohms[pair + 1])
        circuit[f"tau{pair + 1}_s"] = _significant(
            np.broadcast_to(taus, ohms[0].shape) if len(taus) > 1 else taus.item()
        )
    if len(kelvin) > 1:
        middling = np.log(np.median(ohms[:2, :, :, 1].sum(axis=0), axis=1) + 1e-9)
        circuit["activation_j_per_mol"] = round(
            float(np.clip(np.polyfit(1 / kelvin, middling, 1)[0] * GAS_CONSTANT, 0, 1e5))
        )
    curve = circuits[int(np.abs(kelvin - ZERO_C - 25).argmin())]
    return {
        "ocv": {"soc_pct": _significant(100 * curve.soc), "voltage_v": _significant(np.maximum(curve.ocv, 1e-3))},
        "circuit": circuit,
    }


def _air(test: Test) -> Array:
    """The chamber's temperature where it is logged, and otherwise the cell's own at the start."""
    return test.log.series.get("ambient", np.full(len(test.kelvin), test.kelvin[0]))


def _trace(cell: Cell, test: Test) -> pd.DataFrame:
    time, soc = test.log.time, 1 - test.drawn / (cell.capacity_ah * HOUR)
    volts, heat = voltage_and_heat(cell, time, test.current, soc, test.kelvin)
    trace = {"time_s": time - time[0], "current_a": test.current, "soc_pct": 100 * soc}
    if "voltage" in test.log.series:
        trace |= {"voltage_v": test.log.series["voltage"], "model_v": volts}
    if "temperature" in test.log.series:
        surface = surface_temperature(cell, time, heat + test.log.series.get("heat", 0), _air(test), test.kelvin[0])
        trace |= {"temperature_c": test.kelvin - ZERO_C, "model_c": surface - ZERO_C}
    return pd.DataFrame(trace)


def _with_thermal(cell: Cell, tests: list[Test]) -> Cell:
    """Heat capacity, and the resistances inside the cell and from it to the air, by the surface temperature."""
    for test in tests:
        test.log.need("temperature")
        if not test.current.any() and "heat" not in test.log.series and len(tests) == 1:
            raise InputError(f"{test.log.name}: nothing heats the cell.\nGive a record with current, or with heat_w.")
    own = cell.thermal
    start = np.log([own.heat_capacity_j_per_kg_k, 0.8 / cell.mass_kg ** (2 / 3), 0.4 / cell.mass_kg ** (2 / 3)])

    def candidate(x: Array) -> Cell:
        values = dict(
            zip(("heat_capacity_j_per_kg_k", "surface_k_per_w", "core_k_per_w"), _significant(np.exp(x)), strict=True)
        )
        return cell.model_copy(update={"thermal": own.model_copy(update=values)})

    def misfit(x: Array) -> Array:
        traces = [_trace(candidate(x), test) for test in tests]
        errors = np.concatenate([trace["model_c"] - trace["temperature_c"] for trace in traces])
        prior = 0.003 * (x - start)[2]  # the inner resistance shows only weakly
        return np.append(errors / np.sqrt(len(errors)), prior)

    return candidate(
        least_squares(misfit, start, diff_step=2e-3, x_scale=1, bounds=(start - 6, start + 6), max_nfev=40).x
    )


def _figures(test: Test, trace: pd.DataFrame, role: str) -> dict[str, Any]:
    figures = {"file": Path(test.log.name).name, "role": role, "pulses": _pulses(test)}
    figures |= {
        "discharge_is": "negative" if test.log.sign < 0 else "positive",
        "temperature_c": np.median(test.kelvin) - ZERO_C,
    }
    if "model_v" in trace:
        figures["rmse_mv"] = 1e3 * np.sqrt(((trace["model_v"] - trace["voltage_v"]) ** 2).mean())
    if "model_c" in trace and role in ("thermal fit", "unseen"):
        figures["rmse_k"] = np.sqrt(((trace["model_c"] - trace["temperature_c"]) ** 2).mean())
    return figures


def fit_cell(
    name: str, pulses: list[Log], thermal: list[Log], checks: list[Log], like: Cell, pairs: int, mass_kg: float | None
) -> Fit:
    """Fit a cell. Every test must reach full charge somewhere. What tests cannot show is borrowed from ``like``."""
    notes = [note for log in (*pulses, *thermal, *checks) for note in log.notes]
    tests, warmed, unseen = ([_prepare(log, notes) for log in logs] for logs in (pulses, thermal, checks))
    for test in tests:
        if (
            np.ptp(test.log.need("voltage")) == 0
            or not test.log.need("current").any()
            or not test.drawn.any()
            or len(test.drawn) < 20
        ):
            raise InputError(f"{test.log.name}: there is nothing to fit here.\nGive a test with current pulses.")
    if not sum(map(_pulses, tests)):
        notes.append("No pulses were found, so the resistances are poorly known.")
    coulombs = max(test.drawn.max() for test in tests)
    voltage, current = (
        np.concatenate([test.log.series[column] for test in tests]) for column in ("voltage", "current")
    )
    data = _electrical(tests, coulombs, pairs)
    data["circuit"].setdefault("activation_j_per_mol", like.circuit.activation_j_per_mol)
    nominal = round(float(np.trapezoid(data["ocv"]["voltage_v"], data["ocv"]["soc_pct"])) / 100, 3)
    if np.ptp(data["ocv"]["voltage_v"]) < 0.08 * nominal:
        notes.append(
            "The voltage barely moves, so the tests may not run from full to empty, and the capacity may be too low."
        )
    ratio = coulombs / HOUR / like.capacity_ah
    limits = {"voltage_min_v": max(round(voltage.min(), 2), 0.01), "voltage_max_v": round(voltage.max() + 0.005, 2)}
    limits |= {
        "discharge_a": _significant(np.abs(current).max()),
        "charge_a": _significant(max(-current.min(), like.limits.charge_a * ratio)),
    }
    files = ", ".join(Path(log.name).name for log in pulses)
    data |= {
        "name": name,
        "description": f"Fitted from {files}",
        "capacity_ah": _significant(coulombs / HOUR),
        "nominal_voltage_v": nominal,
        "mass_kg": mass_kg or _significant(like.mass_kg * ratio),
        "price_per_kwh": like.price_per_kwh,
        "limits": like.limits.model_dump() | limits,
        "ageing": like.ageing.model_dump(),
        "sources": {
            "circuit": (
                f"Capacity, voltage curve and resistances are fitted from {files}. Limits are the tests' extremes."
            ),
            "thermal": f"Fitted from {', '.join(Path(log.name).name for log in thermal)}." if thermal else "Assumed.",
            "ageing": (
                f"Assumed: the ageing laws, price, derating and any mass not given are borrowed from {like.name}."
            ),
        },
    }
    cell = validate(Cell, data, f"the cell fitted from {files}")
    cell = _with_thermal(cell, warmed) if warmed else cell
    notes.append(
        f"Tests cannot show ageing, price or mass; these are borrowed from {like.name} (see --like and --mass-kg)."
    )
    roles = [(test, "curve only" if _curve_only(test, tests) else "fitted") for test in tests]
    roles += [(test, "thermal fit") for test in warmed] + [(test, "unseen") for test in unseen]
    traces = [_trace(cell, test) for test, _ in roles]
    fitted = [trace for trace, (_, role) in zip(traces, roles, strict=True) if role == "fitted"]
    errors = np.concatenate([trace["model_v"] - trace["voltage_v"] for trace in fitted])
    figures = [_figures(test, trace, role) for (test, role), trace in zip(roles, traces, strict=True)]
    table, middle = cell.circuit.table(), int(np.abs(np.array(cell.circuit.temperature_c) - 25).argmin())
    typical = np.median(table[middle, :, 1], axis=0) * [1e3, 1e3, 1, 1e3, 1]
    summary = {
        "rmse_mv": 1e3 * np.sqrt(np.mean(errors**2)),
        "capacity_ah": cell.capacity_ah,
        "pulses": sum(map(_pulses, tests)),
    }
    summary |= dict(zip(("r0_mohm", "r1_mohm", "tau1_s", "r2_mohm", "tau2_s")[: 1 + 2 * pairs], typical, strict=False))
    if warmed:
        summary["heat_capacity_j_per_k"] = cell.mass_kg * cell.thermal.heat_capacity_j_per_kg_k
        summary |= cell.thermal.model_dump(include={"surface_k_per_w", "core_k_per_w"})
    named = {f"{f['file']} ({f['role']})": trace for f, trace in zip(figures, traces, strict=True)}
    return Fit(cell, summary | {"tests": figures}, named, list(dict.fromkeys(notes)))
