"""The vehicle's section of the problem, and a truck assembled from it."""

from itertools import pairwise
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, field_validator

from codesign.battery.circuit import Electrics
from codesign.battery.pack import Pack
from codesign.constants import RPM
from codesign.errors import Infeasible
from codesign.files.schema import Section, key
from codesign.files.source import Files
from codesign.files.table import ReadOptions
from codesign.vehicle.engine import EngineSpec, load_engine
from codesign.vehicle.motion import Body
from codesign.vehicle.motor import MotorSpec, load_motor

_TWELVE_SPEED = (14.93, 11.64, 9.02, 7.04, 5.64, 4.4, 3.39, 2.65, 2.05, 1.6, 1.28, 1.0)
_MOTOR_EFFICIENCY = 0.92  # for sizing the inverter's current, and the engine's reserve for generating


class Gearbox(Section):
    """Gearbox and axle. Defaults are assumed."""

    ratios: tuple[PositiveFloat, ...] = key(
        _TWELVE_SPEED, "Gear ratios, first gear first.", min_length=1, max_length=30
    )
    final_drive: float = key(2.64, "Axle ratio.", gt=0)
    efficiency: float = key(0.96, "Of gearbox and axle together.", gt=0.3, le=1)
    shift_down_rpm: float = key(900.0, "Under load, a gear is left below this speed.", gt=0)
    shift_up_rpm: float = key(1000.0, "A gear is taken only above this speed.", gt=0)

    @field_validator("ratios")
    @classmethod
    def _falling(cls, ratios: tuple[float, ...]) -> tuple[float, ...]:
        if any(b >= a for a, b in pairwise(ratios)):
            raise ValueError("each ratio must be below the one before")
        return ratios


class VehicleSpec(Section):
    """The vehicle. Defaults are assumed, for a 40 t tractor and trailer."""

    powertrain: Literal["hybrid", "electric"] = key("hybrid", "A parallel hybrid, or battery-electric.")
    mass_kg: float = key(40000.0, "Loaded mass, without the pack and the motor.", ge=100, le=1e6)
    drag_area_m2: float = key(5.6, "Drag coefficient times frontal area.", gt=0, le=100)
    rolling_coefficient: float = key(0.0052, "Rolling resistance over weight.", ge=0, le=0.1)
    air_density_kg_per_m3: float = key(1.2, "Air density; it does not follow the climate.", gt=0, le=2)
    wheel_radius_m: float = key(0.506, "Rolling radius.", ge=0.1, le=3)
    wheel_inertia_kg_m2: float = key(180.0, "Of all wheels together.", ge=0)
    auxiliary_kw: float = key(2.1, "Auxiliaries. A hybrid's are electric.", ge=0, le=200)
    key_off_after_s: float = key(300.0, "After standing this long, engine and auxiliaries are off.", ge=0)
    engine: EngineSpec = key(EngineSpec(), "The engine.")
    motor: MotorSpec = key(MotorSpec(), "The motor.")
    gearbox: Gearbox = key(Gearbox(), "Gearbox and axle.")


class Truck:
    """A vehicle with its machines. Without a pack it is the engine-only truck, and carries no hybrid parts."""

    def __init__(
        self,
        spec: VehicleSpec,
        pack: Pack | None,
        files: Files,
        options: ReadOptions,
        payload_change_kg: float = 0.0,
        charger_kg: float = 0.0,
    ) -> None:
        self.spec, self.pack = spec, pack
        self.electric = spec.powertrain == "electric"
        own_engine = load_engine(spec.engine, files, options)
        self.engine = own_engine.rated(spec.engine.power_kw)
        self.motor = load_motor(spec.motor, files, options)
        resized_kw = 0.0 if self.electric else self.engine.rated_kw - own_engine.rated_kw
        self.added_kg, self.price = resized_kw * spec.engine.kg_per_kw, resized_kw * spec.engine.price_per_kw
        inertia = 0.0 if self.electric else spec.engine.inertia_kg_m2
        reserve = spec.auxiliary_kw * 1e3
        if pack:
            self.added_kg += charger_kg + pack.mass_kg + spec.motor.base_kg + self.motor.rated_kw * spec.motor.kg_per_kw
            self.price += pack.thermal_price + spec.motor.base_price + self.motor.rated_kw * spec.motor.price_per_kw
            inertia += spec.motor.inertia_kg_m2
            reserve = (reserve + pack.network.heater + pack.network.fan) / _MOTOR_EFFICIENCY + 15 * self.motor.rated_kw
        box = spec.gearbox
        self.mover = self.motor if self.electric else self.engine
        self.body = Body(
            mass=max(spec.mass_kg + payload_change_kg + self.added_kg, 1.0),
            wheel_mass=spec.wheel_inertia_kg_m2 / spec.wheel_radius_m**2,
            rotor_inertia=inertia,
            drag=spec.air_density_kg_per_m3 * spec.drag_area_m2 / 2,
            rolling=spec.rolling_coefficient,
            efficiency=box.efficiency,
            ratios=np.array(box.ratios) * box.final_drive / spec.wheel_radius_m,
            shift_down=box.shift_down_rpm * RPM,
            shift_up=box.shift_up_rpm * RPM,
            reserve=0.0 if self.electric else reserve,
        )

    def electrics(self, health: float = 1.0, growth: float = 1.0) -> Electrics:
        """The pack behind this truck's inverter."""
        assert self.pack
        pack, motor = self.pack.electrics(health, growth), self.spec.motor
        amperes = self.motor.rated_kw * 1e3 / _MOTOR_EFFICIENCY / motor.rated_voltage_v
        inverter_ohms = motor.inverter_loss_pct / 100 * motor.rated_voltage_v / amperes
        return pack._replace(
            voltage_min=max(pack.voltage_min, motor.min_voltage_v / pack.series),
            voltage_max=min(pack.voltage_max, motor.max_voltage_v / pack.series),
            current_cap=min(pack.current_cap, amperes / pack.parallel),
            link_resistance=inverter_ohms * pack.parallel / pack.series,
        )

    def check_voltage(self, soc: float) -> None:
        """Raise unless the inverter can work from the pack at this SOC."""
        assert self.pack
        ocv, motor = self.pack.cell.ocv, self.spec.motor
        volts = self.pack.series * np.interp(100 * soc, ocv.soc_pct, ocv.voltage_v)
        if not motor.min_voltage_v < volts < motor.max_voltage_v:
            raise Infeasible(
                f"the pack rests at {volts:.0f} V, and the motor works from {motor.min_voltage_v:g} to "
                f"{motor.max_voltage_v:g} V (change pack.series, or vehicle.motor.min_voltage_v and max_voltage_v)"
            )
