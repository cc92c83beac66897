"""A problem's truck, put together and set on a route."""

import numpy as np

from codesign.battery.pack import Pack
from codesign.constants import DIESEL_J_PER_L, HOUR, KWH, ZERO_C
from codesign.problem.problem import Problem, files_of, pack_of
from codesign.vehicle.controllers.policy import WearCost
from codesign.vehicle.controllers.spec import ControlSpec
from codesign.vehicle.powertrains.base import Electrified, Powertrain
from codesign.vehicle.powertrains.choice import powertrain_of
from codesign.vehicle.powertrains.engine_only import EngineOnly
from codesign.vehicle.routes.route import Route
from codesign.vehicle.trip import RouteSimulation
from codesign.vehicle.truck import Truck

# The cycles from which the torque split's price of wear is taken.
_SHALLOW_DEPTH = 0.1
_GENTLE_C_RATE = 0.5
_HARD_C_RATE = 2.0
_CYCLE_KELVIN = ZERO_C + 25


def own_powertrain(problem: Problem) -> Powertrain:
    """The powertrain that a problem asks for."""
    return powertrain_of(problem.vehicle, problem.control)


def own_pack(problem: Problem) -> Pack | None:
    """The pack that a problem's truck carries, if any."""
    return pack_of(problem) if own_powertrain(problem).has_pack else None


def build_truck(problem: Problem, pack: Pack | None, payload_change_kg: float = 0.0) -> Truck:
    """The problem's truck with this pack, or without one its engine-only version.

    Raises ``Infeasible`` if its motor cannot work from the pack.
    """
    files = files_of(problem)
    if pack is None:
        return Truck(problem.vehicle, EngineOnly(ControlSpec()), None, files, payload_change_kg)
    depot = problem.depot
    charger_kg = 0.0 if depot.mode == "none" else depot.charger_kw * depot.charger_kg_per_kw
    return Truck(problem.vehicle, own_powertrain(problem), pack, files, payload_change_kg, charger_kg)


def electrified(truck: Truck) -> Electrified:
    """The powertrain of a truck that was built with a pack."""
    assert isinstance(truck.powertrain, Electrified)
    return truck.powertrain


def truck_on_route(
    problem: Problem, pack: Pack | None, route: Route, payload_change_kg: float = 0.0
) -> RouteSimulation:
    """The problem's truck with this pack, ready to drive a route."""
    return RouteSimulation(build_truck(problem, pack, payload_change_kg), route, problem.duty.step_s)


def split_wear(problem: Problem, pack: Pack) -> WearCost:
    """Cycle wear as the torque split pays for it, in joules of fuel.

    A full cycle costs the pack's price over its cycle life. That cost is taken to be linear in the C-rate, through its
    values for gentle and for hard shallow cycles, and ``control.wear_weight`` scales it.
    """
    ageing = pack.ageing
    c_rates = np.array([_GENTLE_C_RATE, _HARD_C_RATE])
    mean_soc = problem.control.soc_target_pct / 100
    damage_per_cycle = ageing.cycle_rate(_SHALLOW_DEPTH, mean_soc, c_rates, _CYCLE_KELVIN).capacity
    gentle_cost, hard_cost = pack.price * damage_per_cycle / cycle_damage_of_a_life(pack)
    cost_per_c_rate = max(hard_cost - gentle_cost, 0) / (_HARD_C_RATE - _GENTLE_C_RATE)
    cost_at_no_current = max(gentle_cost - _GENTLE_C_RATE * cost_per_c_rate, 0)

    pack_j = pack.energy_kwh * KWH
    throughput_per_cycle_j = 2 * pack_j
    fuel_price_per_j = problem.economics.fuel_price_per_l / DIESEL_J_PER_L
    to_fuel_per_joule = problem.control.wear_weight / throughput_per_cycle_j / fuel_price_per_j
    return WearCost(
        per_joule=float(to_fuel_per_joule * cost_at_no_current),
        per_watt_squared=float(to_fuel_per_joule * cost_per_c_rate * HOUR / pack_j),
    )


def cycle_damage_of_a_life(pack: Pack) -> float:
    """The cycle damage that alone would bring the pack's capacity to its end of life."""
    return pack.ageing.cycle_damage_at(pack.ageing.settings.allowed_loss)
