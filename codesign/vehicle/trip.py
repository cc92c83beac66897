"""A truck on a route: the tables made once, and trips that end at the SOC they should."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from codesign.battery.ageing.model import History
from codesign.battery.circuit import Electrics, State
from codesign.constants import Array
from codesign.vehicle.controllers.dp import charge_prices
from codesign.vehicle.controllers.spec import DP, ECMS, ELECTRIC, EQUIVALENCE, RULE, ControlSpec, Policy, room_ahead
from codesign.vehicle.motion import follow
from codesign.vehicle.options import engine_only_fuel, steps_of, tabulate
from codesign.vehicle.plant import T_KELVIN, T_SOC, drive
from codesign.vehicle.routes.route import Route
from codesign.vehicle.truck import Truck

_SOC_TOLERANCE = 2e-4
_SETTINGS = 0.05, 8.0  # the range in which a controller's setting is sought
_NO_PRICES = np.empty((0, 2), np.float32)


def stored_joules(pack: Electrics, soc: float) -> float:
    """The energy between empty and this SOC, at open circuit."""
    levels = np.linspace(0, 1, len(pack.ocv))
    integral = np.append(0, np.cumsum(pack.ocv[1:] + pack.ocv[:-1])) / 2 * levels[1]
    return float(np.interp(soc, levels, integral)) * pack.charge * pack.series * pack.parallel


@dataclass(frozen=True)
class Trip:
    """One trip's result. ``fuel`` is joules as burnt; ``fuel_corrected`` is for the SOC at which it should end."""

    fuel: float
    fuel_corrected: float
    climate: float
    unmet: float
    starts: int
    history: History
    trace: Array
    state: State
    pack: Electrics
    policy: Policy


@dataclass
class Guess:
    """Where the last solution lay, and how the final SOC moved with the setting there."""

    setting: float = EQUIVALENCE
    slope: float = 0.0


def _solve(miss: Callable[[float], float], guess: Guess, tolerance: float) -> bool:
    """Find the setting at which a rising function is zero, by secants inside a bracket. The last call is the answer."""
    (low, high), sides = _SETTINGS, set()
    setting, error = guess.setting, miss(guess.setting)
    for attempt in range(40):
        if abs(error) < tolerance:
            break
        low, high = (setting, high) if error < 0 else (low, setting)
        sides.add(error < 0)
        if high - low < 1e-7:
            break
        step = -error / guess.slope if guess.slope > 0 else -math.copysign(0.02 * 3**attempt, error)
        following = setting + max(min(step, 0.05 * 3**attempt), -0.05 * 3**attempt)
        if len(sides) == 2 and (not low < following < high or attempt % 4 == 3):
            following = (low + high) / 2
        following = min(max(following, low), high)
        before, error = error, miss(following)
        guess.slope, setting = (error - before) / (following - setting), following
    guess.setting = setting
    return abs(error) < 5 * tolerance


class RouteSimulation:
    """A truck on a route. Speeds, gears and options are fixed here, and hold for the pack's whole life."""

    def __init__(self, truck: Truck, route: Route, control: ControlSpec, step: float = 1.0) -> None:
        self.truck, self.route, self.control = truck, route, control
        self.steps = steps_of(route, step, truck.spec.key_off_after_s)
        self.motion = follow(truck.body, truck.mover, self.steps)
        self.time = np.append(0, np.cumsum(self.motion.seconds))
        self.metres = float(self.steps.metres.sum())
        self.plain_mode = ELECTRIC if truck.electric else RULE if control.strategy == "rule" else ECMS
        self.auxiliary = truck.spec.auxiliary_kw * 1e3
        unlimited = math.inf if truck.electric else truck.motor.rated_kw * 1.2e3
        self.most_out = min((control.power_cap_kw or math.inf) * 1e3, unlimited)
        self.most_in = min((control.regen_cap_kw or control.power_cap_kw or math.inf) * 1e3, unlimited)
        if truck.pack:
            machines = truck.engine, truck.motor
            self.options = tabulate(
                *machines, self.motion, self.steps, self.auxiliary, truck.electric, control.engine_off_s
            )

    @cached_property
    def engine_only(self) -> Array:
        """Fuel power in each step, for a truck without a pack."""
        return engine_only_fuel(self.truck.engine, self.motion, self.steps, self.auxiliary)

    @cached_property
    def _room(self) -> Array:
        if self.truck.electric or not self.control.look_ahead:
            return np.zeros(len(self.motion.seconds))
        pack = self.truck.electrics()
        watts_per_amp = pack.series * pack.parallel * float(pack.ocv.mean())
        out, into = (min(limit, pack.current_cap) * watts_per_amp for limit in (pack.current_out, pack.current_in))
        return room_ahead(self.options, min(self.most_out, out), min(self.most_in, into))

    def policy(self, pack: Electrics, start: float, end: float, wear: tuple[float, float]) -> Policy:
        """The controller, before its setting is solved for."""
        control, electric = self.control, self.truck.electric
        low, high = (min(control.least_soc_pct / 100, start), 1.0) if electric else control.band(start)
        mode = DP if control.strategy == "dp" and not electric else self.plain_mode
        linear, square = wear
        worth_taking = max(EQUIVALENCE - 2 * linear, 0) / (2 * square + 1e-6)  # harder braking wears more than it saves
        return Policy(
            mode=mode,
            setting=EQUIVALENCE,
            gain=control.soc_gain,
            loss_weight=control.loss_weight,
            soc_start=start,
            soc_end=end,
            soc_low=low,
            soc_high=high,
            most_out=self.most_out,
            most_in=self.most_in if electric else min(self.most_in, worth_taking),
            wear_linear=linear,
            wear_square=square,
            start_fuel=self.truck.spec.engine.start_kj * 1e3,
            floor_from=-1,
            ceiling_from=-1,
            room=self._room / stored_joules(pack, 1.0),
            prices=_NO_PRICES,
        )

    def once(self, policy: Policy, pack: Electrics, kelvin: float | Array, ambient: float, full: bool = False) -> Trip:
        """One pass under a given policy. ``full`` keeps the whole trace."""
        assert self.truck.pack
        state = self.truck.pack.state(policy.soc_start, kelvin)
        trace = np.empty((8 if full else 2, len(self.time)))
        trace[T_SOC, 0], trace[T_KELVIN, 0] = policy.soc_start, state.nodes[:-1].mean()
        totals = drive(self.options, policy, pack, self.truck.pack.network, state, float(ambient), trace[:, 1:])
        missing = stored_joules(pack, policy.soc_end) - stored_joules(pack, trace[T_SOC, -1])
        corrected = 0.0 if self.truck.electric else totals[0] + EQUIVALENCE * missing
        history = History(self.time, trace[T_SOC], trace[T_KELVIN])
        return Trip(totals[0], corrected, *totals[1:], history, trace[:, 1:], state, pack, policy)

    def trip(
        self,
        pack: Electrics,
        soc: tuple[float, float],
        kelvin: float | Array,
        ambient: float,
        wear: tuple[float, float] = (0.0, 0.0),
        guess: Guess | None = None,
        full: bool = False,
    ) -> Trip:
        """A trip from one SOC to another. An electric vehicle ends where it ends."""
        assert self.truck.pack
        policy = self.policy(pack, *soc, wear)
        if policy.mode == DP:
            pilot = self._settle(policy._replace(mode=self.plain_mode), pack, kelvin, ambient, Guess(), True)
            prices = charge_prices(self.options, policy, pack, pilot.state, pilot.trace, self.control.dp_grid)
            policy = policy._replace(prices=prices)
        return self._settle(policy, pack, kelvin, ambient, guess or Guess(), full)

    def _settle(
        self, policy: Policy, pack: Electrics, kelvin: float | Array, ambient: float, guess: Guess, full: bool
    ) -> Trip:
        latest: list[Trip] = []

        def miss(setting: float) -> float:
            latest[:] = [self.once(policy._replace(setting=setting), pack, kelvin, ambient, full)]
            return float(latest[0].history.soc[-1]) - policy.soc_end

        if policy.mode in (ECMS, RULE):
            settled = _solve(miss, guess, _SOC_TOLERANCE + 0.003 * abs(policy.soc_start - policy.soc_end))
        else:
            settled = abs(miss(EQUIVALENCE)) < 10 * _SOC_TOLERANCE or policy.mode == ELECTRIC
        for _ in range(2):  # a route that ends in a descent or a long stop: hold SOC from where it last met the target
            if settled:
                break
            offset = latest[0].history.soc - policy.soc_end
            met = np.flatnonzero(offset * offset[-1] <= 0)
            if not len(met):
                break
            step = int(met[-1])
            policy = policy._replace(ceiling_from=step) if offset[-1] > 0 else policy._replace(floor_from=step)
            settled = abs(miss(latest[0].policy.setting)) < 10 * _SOC_TOLERANCE  # one hold may push it the other way
        return latest[0]
