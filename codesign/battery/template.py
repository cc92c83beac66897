"""The cell file that a user fills in from a datasheet."""

from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import load_cell
from codesign.battery.datasheet import USUAL_TEST, cycles_to_end


def cell_template(preset: str) -> str:
    """A file that is ``like`` a preset and shows its values, each commented out until the user gives their own."""
    cell = load_cell(preset)
    limits = cell.limits
    cycles = cycles_to_end(Ageing(cell, AgeingSettings()), USUAL_TEST)
    return f"""\
# A cell from a datasheet. Remove the # before each value that yours gives, and put in its figure.
# The rest is borrowed from the preset, and scaled to your capacity. The figures here are the preset's, or examples.
# `ptcodesign inspect cell THIS-FILE --out cell.html` shows the result.

like = "{preset}"  # of the same chemistry; `ptcodesign list` shows the presets
capacity_ah = {cell.capacity_ah:g}
# nominal_voltage_v = {cell.nominal_voltage_v:g}
# mass_kg = {cell.mass_kg:g}
# price_per_kwh = {cell.price_per_kwh:g}

[limits]
# discharge_a = {limits.discharge_a:g}  # continuous
# charge_a = {limits.charge_a:g}
# pulse_discharge_a = {2 * limits.discharge_a:g}
# pulse_charge_a = {2 * limits.charge_a:g}
# pulse_s = 30
# charge_temperature_c = [0, 55]
# discharge_temperature_c = [-20, 55]

# One block for each cycle life that the datasheet gives, at any depth, C-rate and temperature.
# [[cycle_life]]
# cycles = {float(f"{cycles:.2g}"):.0f}
# depth_pct = {USUAL_TEST.depth_pct:g}
# c_rate = {USUAL_TEST.c_rate:g}  # discharging
# charge_c_rate = {USUAL_TEST.charging_c_rate:g}
# temperature_c = {USUAL_TEST.temperature_c:g}
# end_capacity_pct = {USUAL_TEST.end_capacity_pct:g}
"""
