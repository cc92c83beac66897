"""The rule-based controller: take all free braking, and otherwise assist in proportion to the spare charge."""

from codesign.jit import kernel
from codesign.vehicle.controllers.policy import EQUIVALENCE, Policy, soc_deficit
from codesign.vehicle.options import FREE_BRAKING, Options

_SOC_GAIN = 0.25  # share of the greatest power that is asked for at the edge of the SOC band


@kernel
def rule_power(options: Options, step: int, row: int, thermal_power: float, soc: float, policy: Policy) -> float:
    """The battery power that the rule asks for. ``thermal_power`` is what the pack's heater and fan draw."""
    fuel_is_cut = options.fuel[row, FREE_BRAKING] < 1
    if fuel_is_cut:
        return options.bus[row, FREE_BRAKING] + thermal_power
    charging_share = _SOC_GAIN * soc_deficit(policy, options.progress[step], soc) + policy.setting / EQUIVALENCE - 1
    return -policy.max_discharge * charging_share
