"""Units as people write them in headers, and their factors to SI."""

import re
import unicodedata

from codesign.constants import HOUR, KMH, KWH, RPM, ZERO_C, Array

MILE = 1609.344
_SYMBOLS = {"%": "pct", "€": "eur", "£": "gbp", "$": "usd", "‰": "permille", "ø": "o"}


def squash(text: str) -> str:
    """A name without its letter case, accents, spaces and punctuation."""
    text = unicodedata.normalize("NFKD", text.lower())
    return re.sub(r"[^a-z0-9]", "", "".join(_SYMBOLS.get(letter, letter) for letter in text))


def _spellings(*groups: tuple[float, str]) -> dict[str, float]:
    return {squash(word): factor for factor, words in groups for word in words.split()}


CURRENCIES = {code: (code.upper(), 1.0) for code in ("eur", "dkk", "gbp", "usd", "sek", "nok", "chf", "pln")} | {
    "euro": ("EUR", 1.0),
    "p": ("GBP", 0.01),
    "pence": ("GBP", 0.01),
    "ore": ("DKK", 0.01),
    "ct": ("", 0.01),
    "cent": ("", 0.01),
    "cents": ("", 0.01),
    "": ("", 1.0),
}
# A price's unit gives its currency and its factor to money per MWh.
PRICE_UNITS = {
    f"{word}{per}{energy}": (currency, coin * factor)
    for word, (currency, coin) in CURRENCIES.items()
    for per in ("", "per")
    for energy, factor in (("mwh", 1.0), ("kwh", 1000.0))
}

UNITS: dict[str, dict[str, float]] = {
    "duration": _spellings((1, "s sec secs second seconds"), (1e-3, "ms"), (60, "min minutes"), (HOUR, "h hr hours"))
    | _spellings((24 * HOUR, "d day days")),
    "speed": _spellings((KMH, "km/h kph kmph km/hr km_per_h"), (1, "m/s mps m_per_s meters_per_second"))
    | _spellings((MILE / HOUR, "mph mi/h")),
    "length": _spellings((1, "m meters metres"), (1e3, "km"), (MILE, "mi mile miles"), (0.3048, "ft feet")),
    "share": _spellings((0.01, "% percent"), (1, "fraction frac 0-1 ratio pu"), (1e-3, "‰"), (1e-6, "ppm")),
    "temperature": _spellings((1, "C degC celsius K kelvin"), (5 / 9, "F degF fahrenheit")),
    "current": _spellings((1, "A amp amps"), (1e-3, "mA")),
    "voltage": _spellings((1, "V volt volts"), (1e-3, "mV")),
    "charge": _spellings((HOUR, "Ah"), (HOUR / 1e3, "mAh")),
    "power": _spellings((1e3, "kW"), (1, "W watts"), (1e6, "MW")),
    "energy": _spellings((KWH, "kWh"), (HOUR, "Wh"), (1e3 * KWH, "MWh")),
    "rotation": _spellings((RPM, "rpm 1/min min-1"), (1, "rad/s")),
    "torque": _spellings((1, "Nm")),
    "flow": _spellings((1e-3 / HOUR, "g/h g_per_h"), (1e-3, "g/s g_per_s"), (1 / HOUR, "kg/h kg_per_h"), (1, "kg/s")),
    "price": {word: factor for word, (_, factor) in PRICE_UNITS.items()},
    "carbon": _spellings((1, "g/kWh g_per_kwh gCO2/kWh gCO2eq/kWh kg/MWh"), (1e3, "kg/kWh")),
    "number": {},
    "count": {},
    "text": {},
}
EXAMPLES = {"speed": "km/h", "length": "m", "share": "%", "temperature": "C", "duration": "s", "price": "EUR/MWh"}
EXAMPLES |= {"current": "A", "voltage": "V", "charge": "Ah", "power": "kW", "energy": "kWh", "rotation": "rpm"}
EXAMPLES |= {"torque": "Nm", "flow": "g/h", "carbon": "g/kWh"}


def to_si(values: Array, quantity: str, unit: str) -> Array:
    """Convert from a squashed unit. Prices become money per MWh."""
    scaled = values * UNITS[quantity][unit]
    if quantity != "temperature" or unit in ("k", "kelvin"):
        return scaled
    return scaled + ZERO_C - (32 * 5 / 9 if UNITS[quantity][unit] != 1 else 0)
