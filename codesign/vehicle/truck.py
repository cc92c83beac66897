"""The vehicle's section of the problem, and a truck assembled from it."""

import numpy as np
from pydantic import field_validator

from codesign.battery.circuit import Electrics
from codesign.battery.pack import Pack
from codesign.errors import Infeasible
from codesign.files.schema import Section, key
from codesign.files.source import Files
from codesign.vehicle import motion
from codesign.vehicle.driveline import Gearbox
from codesign.vehicle.engine import EngineSpec, load_engine
from codesign.vehicle.motor import TYPICAL_EFFICIENCY, MotorSpec, load_motor
from codesign.vehicle.powertrains.base import Electrified, Powertrain
from codesign.vehicle.powertrains.choice import POWERTRAINS
from codesign.vehicle.road_load import Body


class VehicleSpec(Section):
    """The vehicle. Defaults are assumed, for a 40 t tractor and trailer."""

    powertrain: str = key("hybrid", "`hybrid` for a parallel hybrid, or `electric` for battery-electric.")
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

    @field_validator("powertrain")
    @classmethod
    def _known(cls, name: str) -> str:
        if name.lower() not in POWERTRAINS:
            raise ValueError(f"it should be {' or '.join(map(repr, POWERTRAINS))}")
        return name.lower()


class Truck:
    """A vehicle with its powertrain's machines.

    ``added_kg`` and ``price`` are what the design adds to the plain truck. The pack's own price is counted apart,
    because packs are replaced. Raises ``Infeasible`` if the inverter cannot work from the pack's voltage.
    """

    def __init__(
        self,
        spec: VehicleSpec,
        powertrain: Powertrain,
        pack: Pack | None,
        files: Files,
        payload_change_kg: float = 0.0,
        charger_kg: float = 0.0,
    ) -> None:
        self.spec, self.powertrain, self.pack, self.files = spec, powertrain, pack, files
        self.auxiliary_w = spec.auxiliary_kw * 1e3
        engine_as_mapped = load_engine(spec.engine, files)
        self.engine = engine_as_mapped.scaled_to(spec.engine.power_kw)
        self.motor = load_motor(spec.motor, files)

        self.added_kg = self.price = rotor_inertia = 0.0
        if powertrain.has_engine:
            added_kw = self.engine.rated_kw - engine_as_mapped.rated_kw
            self.added_kg += added_kw * spec.engine.kg_per_kw
            self.price += added_kw * spec.engine.price_per_kw
            rotor_inertia += spec.engine.inertia_kg_m2
        if isinstance(powertrain, Electrified):
            assert pack
            self._check_voltage(pack, powertrain.trip_socs().start)
            motor_kw = self.motor.rated_kw
            self.added_kg += charger_kg + pack.mass_kg + spec.motor.base_kg + motor_kw * spec.motor.kg_per_kw
            self.price += pack.thermal_price + spec.motor.base_price + motor_kw * spec.motor.price_per_kw
            rotor_inertia += spec.motor.inertia_kg_m2

        self.body = Body(
            mass=max(spec.mass_kg + payload_change_kg + self.added_kg, 1.0),
            wheel_mass=spec.wheel_inertia_kg_m2 / spec.wheel_radius_m**2,
            rotor_inertia=rotor_inertia,
            drag_factor=spec.air_density_kg_per_m3 * spec.drag_area_m2 / 2,
            rolling_coefficient=spec.rolling_coefficient,
        )
        self.driveline = spec.gearbox.driveline(spec.wheel_radius_m)
        self.vehicle = motion.Vehicle(self.body, self.driveline, powertrain.traction(self))

    def _check_voltage(self, pack: Pack, soc: float) -> None:
        motor = self.spec.motor
        volts = pack.series * np.interp(100 * soc, pack.cell.ocv.soc_pct, pack.cell.ocv.voltage_v)
        if not motor.min_voltage_v < volts < motor.max_voltage_v:
            raise Infeasible(
                f"the pack rests at {volts:.0f} V, and the motor works from {motor.min_voltage_v:g} to "
                f"{motor.max_voltage_v:g} V (change pack.series, or vehicle.motor.min_voltage_v and max_voltage_v)",
                limit="the motor's voltage window",
            )

    def speed_on_grade(self, grade: float) -> float:
        """The highest steady speed up a grade (rise over run), in m/s."""
        return motion.speed_on_grade(self.vehicle, grade)

    def electrics(self, health: float = 1.0, growth: float = 1.0) -> Electrics:
        """The pack behind this truck's inverter, with this share of its capacity left and this factor on resistance."""
        assert self.pack
        circuit, motor = self.pack.electrics(health, growth), self.spec.motor
        rated_current = self.motor.rated_kw * 1e3 / TYPICAL_EFFICIENCY / motor.rated_voltage_v
        inverter_ohms = motor.inverter_loss_pct / 100 * motor.rated_voltage_v / rated_current
        return circuit._replace(
            voltage_min=max(circuit.voltage_min, motor.min_voltage_v / circuit.series),
            voltage_max=min(circuit.voltage_max, motor.max_voltage_v / circuit.series),
            current_cap=min(circuit.current_cap, rated_current / circuit.parallel),
            link_resistance=inverter_ohms * circuit.parallel / circuit.series,
        )
