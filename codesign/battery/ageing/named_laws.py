"""Laws that are chosen by name: a shipped cell's, or a user's plug-in."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from codesign.battery.ageing.forms import Cycling, Storage
from codesign.battery.ageing.laws import CalendarLaw, CycleLaw
from codesign.constants import Array
from codesign.errors import InputError
from codesign.files.source import Files
from codesign.plugins import registry
from codesign.plugins.registry import Kind, Plugin

TABLE = "table"  # the cycle law that is a chart of cycle life
_ABSURD_DAMAGE = 1e9  # the whole capacity lost in a billionth of a day or cycle

_FOLDER = Path(__file__).parent
_INDEX = tomllib.loads((_FOLDER / "named_laws.toml").read_text("utf-8"))
_KEYS = {Kind.CALENDAR_LAW: "calendar_law", Kind.CYCLE_LAW: "cycle_law"}  # in the index, and in a cell's [ageing]
BUILT_IN = {kind: tuple(_INDEX[key]) for kind, key in _KEYS.items()}

registry.reserve(Kind.CALENDAR_LAW, BUILT_IN[Kind.CALENDAR_LAW])
registry.reserve(Kind.CYCLE_LAW, [*BUILT_IN[Kind.CYCLE_LAW], TABLE])


@dataclass(frozen=True)
class PluginLaw:
    """A user's function as a law. Two are equal while the function, and all that it refers to, are unchanged."""

    plugin: Plugin = field(compare=False)
    digest: str

    resistance = None
    of_present_capacity = False

    @property
    def exponent(self) -> float:
        """The power of the days or cycles."""
        return self.plugin.options["exponent"]

    def damage_rate(self, at: Storage | Cycling) -> Array:
        """The damage of one day or one equivalent full cycle. An ``InputError`` names a plug-in that misbehaves."""
        shape = np.broadcast(*at).shape
        if 0 in shape:
            return np.zeros(shape)
        cases = type(at)(*(np.broadcast_to(values, shape).flatten() for values in at))
        own_copy = type(at)(*(values.copy() for values in cases))  # the function may change its arrays in place
        rate = self.plugin.numbers(own_copy, cases.kelvin.shape)
        self._refuse(rate < 0, rate, cases, "A cell cannot heal: return zero or more, as np.maximum(k, 0) does.")
        with np.errstate(over="ignore"):
            damage = rate ** (1 / self.exponent)
        self._refuse(damage > _ABSURD_DAMAGE, rate, cases, "Return the loss as a fraction of the capacity.")
        return damage.reshape(shape)

    def _refuse(self, wrong: Array, rate: Array, cases: Storage | Cycling, remedy: str) -> None:
        if wrong.any():
            first = int(wrong.argmax())
            conditions = ", ".join(f"{name} = {values[first]:.4g}" for name, values in cases._asdict().items())
            raise self.plugin.error(f"returned {rate[first]:.4g} for {conditions}", remedy)


def check_name(kind: Kind, name: str) -> None:
    """For a key's validator: raise unless this names a built-in law or a loaded plug-in."""
    if name not in BUILT_IN[kind] and name not in registry.of_kind(kind):
        raise ValueError(registry.unknown(kind, name))


def calendar_law_named(name: str, files: Files) -> CalendarLaw | PluginLaw:
    """The calendar law of this name. A plug-in is taken as it stands now."""
    if name in BUILT_IN[Kind.CALENDAR_LAW]:
        return files.remember(_built_in_calendar_law, name)
    return _plugin_law(Kind.CALENDAR_LAW, name)


def cycle_law_named(name: str, files: Files) -> CycleLaw | PluginLaw:
    """The cycle law of this name. A plug-in is taken as it stands now."""
    if name in BUILT_IN[Kind.CYCLE_LAW]:
        return files.remember(_built_in_cycle_law, name)
    return _plugin_law(Kind.CYCLE_LAW, name)


def _plugin_law(kind: Kind, name: str) -> PluginLaw:
    plugin = registry.of_kind(kind).get(name)
    if plugin is None:
        raise InputError(f"{_KEYS[kind]}: {registry.unknown(kind, name)}.")
    return PluginLaw(plugin, plugin.digest())


def _built_in_calendar_law(name: str) -> CalendarLaw:
    return CalendarLaw.model_validate(_keys_of(Kind.CALENDAR_LAW, name))


def _built_in_cycle_law(name: str) -> CycleLaw:
    return CycleLaw.model_validate(_keys_of(Kind.CYCLE_LAW, name))


def _keys_of(kind: Kind, name: str) -> dict[str, Any]:
    """A built-in law's keys, from the shipped cell that holds them."""
    entry = _INDEX[_KEYS[kind]][name]
    if "cell" not in entry:
        return entry
    cell = tomllib.loads((_FOLDER.parent / "cells" / f"{entry['cell']}.toml").read_text("utf-8"))
    law = cell["ageing"][_KEYS[kind]]
    return law | {"coefficients": law["coefficients"] | entry.get("coefficients", {})}
