"""Wind, air, tyres and cab heating, against closed forms and VECTO's stored trace."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad

from codesign.errors import InputError
from codesign.files.schema import validate
from codesign.vehicle.aerodynamics import DRAG_SPEED_STEP, air_density, drag_areas
from codesign.vehicle.cab import cab_heating_w
from codesign.vehicle.spec import VehicleSpec
from codesign.vehicle.tyres import rolling_coefficient

WARM, COLD = 298.15, 253.15
BODIES = ("tractor-semitrailer", "rigid", "rigid-trailer")
AXLES = [
    {"weight_share_pct": 40, "tyres": 2, "rolling_coefficient": 0.005, "test_load_n": 19620},
    {"weight_share_pct": 60, "tyres": 4, "rolling_coefficient": 0.007, "test_load_n": 14715},
]  # at 10 t, every tyre bears its test load


def area_at(kmh, **keys):
    areas = drag_areas(VehicleSpec(**keys))
    return np.interp(kmh / 3.6, np.arange(len(areas)) * DRAG_SPEED_STEP, areas)


def test_the_wind_gives_vectos_drag_area():
    assert area_at(85, drag_area_m2=6.2985) == approx(7.298, abs=5e-4)


def test_drag_follows_vectos_stored_trace(data):
    trace = pd.read_csv(data / "vecto/40t/long-haul-reference-load.vmod")
    trace = trace[trace["v_act [km/h]"] > 20]
    kmh = trace["v_act [km/h]"].to_numpy()
    drag_kw = 1.188 / 2 * area_at(kmh, drag_area_m2=6.2985) * (kmh / 3.6) ** 3 / 1e3
    assert drag_kw == approx(trace["Pair [kW]"].to_numpy(), rel=0.01)


@pytest.mark.parametrize(
    ("body", "a1", "a2", "a3"),
    [("rigid", 0.013526, 0.017746, -0.000666), ("rigid-trailer", 0.017125, 0.072275, -0.004148)],
)
def test_the_drag_area_is_the_mean_over_a_full_circle(body, a1, a2, a3):
    def area(direction):
        air = 25 + 3 * complex(math.cos(direction), math.sin(direction))
        yaw = abs(math.degrees(math.atan(air.imag / air.real)))
        return (5.6 + a1 * yaw + a2 * yaw**2 + a3 * yaw**3) * abs(air) ** 2 / 25**2

    assert area_at(90, body=body) == approx(quad(area, 0, 2 * math.pi)[0] / (2 * math.pi), rel=1e-4)


@given(st.sampled_from(BODIES), st.floats(0.1, 5))
def test_wind_adds_drag_and_is_held_below_60_kmh(body, wind):
    keys = {"body": body, "cross_wind_m_per_s": wind}
    assert area_at(0, **keys) == approx(area_at(60, **keys))
    assert area_at(60, **keys) > area_at(145, **keys) > area_at(150, **keys) > 5.6


def test_each_effect_turns_off():
    off = {"cross_wind_m_per_s": 0, "rolling_load_exponent": 0, "rolling_pct_per_k": 0, "cab_heating_w_per_k": 0}
    spec = VehicleSpec(air_follows_climate=False, **off)
    assert drag_areas(spec) == approx(5.6)
    assert air_density(spec, COLD) == 1.2
    assert rolling_coefficient(spec, 15000, COLD) == 0.0052
    assert cab_heating_w(spec, COLD) == 0


def test_cold_air_is_an_ideal_gas():
    spec = VehicleSpec(air_density_kg_per_m3=101325 / (287.05 * 293.15))
    assert air_density(spec, COLD) == approx(101325 / (287.05 * COLD))


def test_a_given_coefficient_holds_at_the_given_mass():
    spec = VehicleSpec(mass_kg=20000, rolling_coefficient=0.006, axles=AXLES)
    assert rolling_coefficient(spec, 20000, WARM) == approx(0.006)
    assert rolling_coefficient(spec, 40000, WARM) == approx(0.006 * 0.93303, rel=1e-5)
    assert rolling_coefficient(spec, 20000, COLD) == approx(0.006 * 1.27)


def test_axles_give_the_coefficient_by_their_tyres_load():
    spec = VehicleSpec(axles=AXLES)
    assert rolling_coefficient(spec, 10000, WARM) == approx(0.0062)
    assert rolling_coefficient(spec, 20000, WARM) == approx(0.0062 * 0.93303, rel=1e-5)


def test_axles_must_carry_the_whole_weight():
    with pytest.raises(InputError, match="adds up to 40, not 100"):
        validate(VehicleSpec, {"axles": AXLES[:1]}, "truck.toml")


def test_the_cab_is_heated_only_in_the_cold():
    assert cab_heating_w(VehicleSpec(), WARM) == 0
    assert cab_heating_w(VehicleSpec(), COLD) == approx(35 * 120)


@pytest.mark.parametrize("choice", [True, False, None])
def test_an_optional_switch_takes_true_and_false(choice):
    assert VehicleSpec(driver={"eco_roll": choice}).driver.eco_roll is choice
