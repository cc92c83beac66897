"""``like = "PRESET"``: what a cell file leaves out is taken from a preset, scaled to the file's capacity, and marked.

This works on the files' tables, before the result is checked as a whole.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

Tables = dict[str, Any]

# A key goes with the ratio of the capacities to this power. The cell keeps its shape, so lengths go with the cube root.
_POWER_OF_SIZE = {
    "mass_kg": 1.0,
    "limits.discharge_a": 1.0,
    "limits.charge_a": 1.0,
    "limits.pulse_discharge_a": 1.0,
    "limits.pulse_charge_a": 1.0,
    "circuit.current_a": 1.0,
    "circuit.r0_mohm": -1.0,
    "circuit.r1_mohm": -1.0,
    "circuit.r2_mohm": -1.0,
    "thermal.radius_mm": 1 / 3,
    "thermal.length_mm": 1 / 3,
    "thermal.surface_k_per_w": -2 / 3,
    "thermal.core_k_per_w": -1 / 3,
    "thermal.in_pack_j_per_k": 1.0,
    "thermal.in_pack_k_per_w": -1.0,
}
_SECTIONS = ("limits", "ocv", "circuit", "thermal", "ageing", "pack")
_NEVER_BORROWED = ("format", "name", "description", "sources")
_EVIDENCE = ("calendar_evidence", "cycle_evidence")  # tests of the preset's cell prove nothing about another
_RATINGS = ("chemistry", "capacity_ah", "nominal_voltage_v", "mass_kg")
_CIRCUIT_AXES = ("temperature_c", "soc_pct", "current_a")
_CIRCUIT_ELEMENTS = ("r0_mohm", "r1_mohm", "tau1_s", "r2_mohm", "tau2_s")

# By section: where the file gives any of the first keys, the preset's values of the second no longer apply.
_DISPLACES: dict[str, list[tuple[tuple[str, ...], tuple[str, ...]]]] = {
    "limits": [(("discharge_a",), ("pulse_discharge_a",)), (("charge_a",), ("pulse_charge_a",))],
    "ocv": [(("soc_pct",), ("voltage_v", "entropic_mv_per_k"))],
    "circuit": [(_CIRCUIT_AXES, _CIRCUIT_AXES + _CIRCUIT_ELEMENTS)],
    "ageing": [
        (("calendar_law",), ("calendar_scale",)),
        (
            ("cycle_law",),
            ("depth_pct", "c_rate", "cycles", "cycle_scale", "anchors"),
        ),
    ],
}


def borrow(own: Tables, preset: Tables, capacity_ratio: float) -> Tables:
    """A cell file's tables, completed from a preset's. ``capacity_ratio`` is the file's capacity over the preset's."""
    lent = {name: _scaled(name, value, capacity_ratio) for name, value in preset.items() if name not in _NEVER_BORROWED}
    lent["ageing"] = {name: value for name, value in lent["ageing"].items() if name not in _EVIDENCE}
    lent["ageing"].pop("table_holds_at_any_temperature", None)  # a user's cell does feel the temperature
    whole = lent | own
    for section in _SECTIONS:
        given = own.get(section, {})
        if isinstance(given, dict):  # anything else is refused when the cell is checked
            lent[section] = _still_applying(section, lent.get(section, {}), given)
            whole[section] = lent[section] | given
    if isinstance(own_sources := own.get("sources", {}), dict):
        whole["sources"] = own_sources | dict(_sources(own, lent, preset, capacity_ratio))
    return whole


def _scaled(path: str, value: Any, capacity_ratio: float) -> Any:
    if path in _SECTIONS:
        return {name: _scaled(f"{path}.{name}", entry, capacity_ratio) for name, entry in value.items()}
    return (np.array(value) * capacity_ratio ** _POWER_OF_SIZE[path]).tolist() if path in _POWER_OF_SIZE else value


def _still_applying(section: str, lent: Tables, given: Tables) -> Tables:
    """The preset's keys of a section, without those that the file's own keys displace."""
    displaced = {name for causes, names in _DISPLACES.get(section, []) if given.keys() & set(causes) for name in names}
    return {name: value for name, value in lent.items() if name not in displaced}


def _sources(own: Tables, lent: Tables, preset: Tables, capacity_ratio: float) -> Iterator[tuple[str, str]]:
    """For each group of values: which the file gives, which are borrowed, and where the preset has those from."""
    top_level: dict[str, tuple[str, ...]] = {"ratings": _RATINGS, "price": ("price_per_kwh",)}
    for group in (*top_level, *_SECTIONS):
        if group in top_level:
            prefix = ""
            given = [name for name in top_level[group] if name in own]
            borrowed = [name for name in top_level[group] if name in lent and name not in own]
        elif isinstance(own.get(group, {}), dict):
            prefix = f"{group}."
            given = list(own.get(group, {}))
            borrowed = [name for name in lent[group] if name not in given]
        else:
            continue
        sentences = [str(own.get("sources", {}).get(group, f"Given: {', '.join(given)}." if given else ""))]
        if borrowed:
            is_scaled = capacity_ratio != 1 and any(prefix + name in _POWER_OF_SIZE for name in borrowed)
            scaling = f" and scaled to {capacity_ratio:.3g} times its capacity" if is_scaled else ""
            which = f": {', '.join(borrowed)}" if given else ""
            sentences.append(f"Borrowed from {preset['name']}{scaling}{which}.")
            if origin := preset.get("sources", {}).get(group):
                sentences.append(f"Its source: {origin}")
        if text := " ".join(sentences).strip():
            yield group, text
