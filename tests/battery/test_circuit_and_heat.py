import numpy as np
import pytest
import thevenin
import tomli_w
from hypothesis import given
from hypothesis import strategies as st

from codesign import InputError
from codesign.battery.cell import PRESETS, load_cell
from codesign.battery.circuit import KELVIN, SOC, refresh, step_current, step_power
from codesign.battery.pack import Pack, PackSpec
from codesign.battery.thermal import follow_soc, heat_step
from codesign.files.shipped import shipped

CELL = {
    "name": "test", "capacity_ah": 10, "nominal_voltage_v": 3.6, "mass_kg": 0.2, "price_per_kwh": 100,
    "limits": {"voltage_min_v": 2.5, "voltage_max_v": 4.3, "discharge_a": 50, "charge_a": 30},
    "ocv": {"soc_pct": [0, 50, 100], "voltage_v": [3.0, 3.7, 4.2]},
    "circuit": {"r0_mohm": 8, "r1_mohm": 4, "tau1_s": 12, "r2_mohm": 6, "tau2_s": 150},
    "ageing": {"calendar_law": "nca", "cycle_law": "nca"},
}  # fmt: skip


def pack_of(cell="leaf-62", **keys):
    return Pack(PackSpec.model_validate({"cell": cell, **keys}))


@pytest.mark.parametrize("pairs", [0, 1, 2])
def test_voltage_and_temperature_agree_with_thevenin(write, pairs):
    circuit = dict(list(CELL["circuit"].items())[: 1 + 2 * pairs])
    pack = pack_of(
        write(tomli_w.dumps(CELL | {"circuit": circuit}), "c.toml"),
        thermal={"heat_capacity_j_per_k": 200, "casing_k_per_w": 5},
    )
    given = {
        "num_RC_pairs": pairs,
        "soc0": 0.9,
        "capacity": 10,
        "ce": 1,
        "gamma": 0,
        "mass": 0.2,
        "isothermal": False,
        "Cp": 1000,
    }
    given |= {"T_inf": 298.15, "h_therm": 20, "A_therm": 0.01, "M_hyst": lambda soc: 0.0, "R0": lambda soc, T: 0.008}
    given["ocv"] = lambda soc: np.interp(soc, [0, 0.5, 1], [3.0, 3.7, 4.2])
    for n, (ohms, tau) in enumerate([(0.004, 12), (0.006, 150)][:pairs], 1):
        given |= {f"R{n}": lambda soc, T, r=ohms: r, f"C{n}": lambda soc, T, c=tau / ohms: c}
    load, experiment = [(25.0, 600), (0.0, 200), (-15.0, 300)], thevenin.Experiment(rtol=1e-8, atol=1e-9, max_step=1.0)
    for amperes, seconds in load:
        experiment.add_step("current_A", amperes, (float(seconds), 1.0))
    theirs = thevenin.Simulation(given).run(experiment)
    electrics, state = pack.electrics(), pack.state(0.9, 298.15)
    for index, (amperes, seconds) in enumerate(load):
        ours = []
        for _ in range(seconds):
            volts, heat = step_current(electrics, state, amperes, 1.0)
            heat_step(pack.network, state, heat, 298.15, 1.0, False, False)
            ours.append((volts, state.values[KELVIN]))
        step = theirs.get_steps(index).vars
        np.testing.assert_allclose(np.array(ours)[:, 0], step["voltage_V"][1:], atol=1e-3)
        np.testing.assert_allclose(np.array(ours)[:, 1], step["temperature_K"][1:], atol=0.05)


def derated_current(limits, discharging, celsius, soc):
    """The cell file's current limit, worked out apart from the kernels."""
    current = limits.discharge_a if discharging else limits.charge_a
    for derating, at in ((limits.by_temperature, celsius), (limits.by_soc, 100 * soc)):
        current *= np.interp(at, derating.at, derating.discharge_pct if discharging else derating.charge_pct) / 100
    return current


@given(
    st.sampled_from(sorted(shipped(PRESETS))),
    st.floats(0.02, 0.98),
    st.floats(-30, 55),
    st.lists(st.floats(-20, 20), max_size=20),
    st.floats(0.1, 60),
)
def test_power_is_met_exactly_or_a_limit_binds(name, soc, celsius, rates, dt):
    pack = pack_of(name, series=100, parallel=4, current_limit_a=300)
    electrics, state, limits = pack.electrics(), pack.state(soc, celsius + 273.15), pack.cell.limits
    for watts in np.array(rates) * pack.energy_kwh * 1e3:
        refresh(electrics, state)
        most_current = min(derated_current(limits, watts > 0, celsius, state.values[SOC]), 75)
        current, volts, _, given = step_power(electrics, state, watts, dt, 0.0, 1.0)
        binding = {
            "current": abs(current) >= most_current - 1e-9,
            "voltage": volts <= limits.voltage_min_v + 1e-9 if watts > 0 else volts >= limits.voltage_max_v - 1e-9,
            "SOC": state.values[SOC] <= 1e-12 if watts > 0 else state.values[SOC] >= 1 - 1e-12,
        }
        assert given == pytest.approx(watts, rel=1e-9, abs=1e-9) or any(binding.values()), binding
        assert abs(current) <= most_current + 1e-9
        assert given == pytest.approx(current * volts * pack.cells, abs=1e-6)
        assert given * watts >= 0 and abs(given) <= abs(watts) * (1 + 1e-9) + 1e-9
        assert -min(limits.charge_a, 75) - 1e-9 <= current <= min(limits.discharge_a, 75) + 1e-9
        assert -1e-12 <= state.values[SOC] <= 1 + 1e-12
        assert (current <= 0 or volts >= limits.voltage_min_v - 1e-9) and (
            current >= 0 or volts <= limits.voltage_max_v + 1e-9
        )


@pytest.mark.parametrize(
    ("soc", "dt", "watts", "current"),
    [
        pytest.param(0.8, 1.0, 1e4, 50, id="discharge current"),
        pytest.param(0.5, 1.0, -1e4, -30, id="charge current"),
        pytest.param(0.2, 0.001, 1e4, (3.28 - 2.5) / 0.018, id="least voltage"),
        pytest.param(0.85, 0.001, -1e4, (4.05 - 4.3) / 0.018, id="greatest voltage"),
        pytest.param(0.11, 36.0, 1e4, 10, id="least SOC"),
        pytest.param(0.895, 36.0, -1e4, -5, id="greatest SOC"),
    ],
)
def test_each_limit_gives_the_current_worked_out_by_hand(write, soc, dt, watts, current):
    pack = pack_of(write(tomli_w.dumps(CELL | {"circuit": {"r0_mohm": 18}}), "c.toml"))
    electrics, state = pack.electrics(), pack.state(soc, 298.15)
    refresh(electrics, state)
    assert step_power(electrics, state, watts, dt, 0.1, 0.9).current == pytest.approx(current, rel=1e-4)


def test_a_gentle_power_is_met_exactly():
    pack = pack_of()
    electrics, state = pack.electrics(), pack.state(0.5, 298.15)
    refresh(electrics, state)
    assert [step_power(electrics, state, watts, 1.0, 0.0, 1.0).bus_watts for watts in (3e4, -2e4)] == pytest.approx(
        [3e4, -2e4], rel=1e-12
    )


def test_tables_are_read_by_temperature_soc_and_current(write):
    circuit = {
        "temperature_c": [0, 20],
        "soc_pct": [0, 100],
        "current_a": [-10, 10],
        "r0_mohm": [[[1, 2], [3, 4]], [[5, 6], [7, 8]]],
    }
    pack = pack_of(write(tomli_w.dumps(CELL | {"circuit": circuit}), "c.toml"))
    volts = step_current(pack.electrics(), pack.state(0.5, 278.15), 5.0, 1e-6).volts
    assert (3.7 - volts) / 5 == pytest.approx((1 + 4 * 0.25 + 2 * 0.5 + 0.75) / 1e3, rel=1e-5)


def test_a_table_of_the_wrong_shape_is_refused(write):
    with pytest.raises(InputError, match=r"r0_mohm must be one number, or a table of shape \(2,\)"):
        load_cell(write(tomli_w.dumps(CELL | {"circuit": {"soc_pct": [0, 100], "r0_mohm": [1, 2, 3]}}), "c.toml"))


def test_reversible_heat_changes_sign_with_the_current(write):
    pack = pack_of(write(tomli_w.dumps(CELL | {"ocv": CELL["ocv"] | {"entropic_mv_per_k": 0.2}}), "c.toml"))
    out, into = (step_current(pack.electrics(), pack.state(0.6, 300.0), amperes, 1.0).heat for amperes in (2.0, -2.0))
    assert (into - out) / 2 == pytest.approx(2 * 300 * 0.2e-3, rel=1e-6)


@pytest.mark.parametrize("name", shipped(PRESETS))
def test_every_preset_names_its_sources(name):
    cell = load_cell(name)
    assert cell.name == name and all(cell.sources[part] for part in ("ratings", "price", "ocv", "circuit", "ageing"))


@pytest.mark.parametrize("dt", [1.0, 600.0, 43200.0])
def test_the_lumped_pack_cools_by_its_closed_form_at_any_step(dt):
    pack = pack_of("leaf-40")
    state = pack.state(0.5, 298.15)
    for _ in range(round(43200 / dt)):
        heat_step(pack.network, state, 100.0, 263.15, dt, False, False)
    assert state.values[KELVIN] == pytest.approx(270.45 + 27.7 * np.exp(-43200 / (229680 * 0.073)), abs=1e-6)


@given(
    st.integers(1, 12),
    st.floats(0, 80),
    st.floats(240, 320),
    st.lists(st.tuples(st.floats(0, 3000), st.floats(0.5, 1e5)), min_size=1, max_size=15),
)
def test_heat_is_conserved_and_long_steps_are_stable(modules, millimetres, air, steps):
    pack = pack_of(thermal={"modules": modules, "insulation_mm": millimetres, "heater_kw": 3, "radiator_w_per_k": 200})
    net, state, added = pack.network, pack.state(0.5, 280.0), 0.0
    for heat, dt in steps:
        heater, _, lost = heat_step(net, state, heat, air, dt, True, True)
        added += (heat + heater - lost) * dt
        assert 0 <= heater <= 3000 and state.nodes.min() > min(air, 280) - 3
    stored = net.heat_capacity * (state.modules.mean() - 280) + net.insulation_heat_capacity * (state.nodes[-1] - 280)
    assert stored == pytest.approx(added, rel=1e-6, abs=50)


def test_insulation_adds_its_resistance_and_its_mass():
    bare, wrapped = (pack_of(thermal={"insulation_mm": mm, "surface_m2": 4, "casing_k_per_w": 0.05}) for mm in (0, 27))
    state = wrapped.state(0.5, 280.0)
    for _ in range(50):
        heat_step(wrapped.network, state, 10.0, 280.0, 1e5, False, False)
    assert state.values[KELVIN] - 280 == pytest.approx(10 * (0.05 + 1 / 4))
    assert wrapped.mass_kg - bare.mass_kg == pytest.approx(4 * 0.027 * 61)


def test_preheating_reaches_the_set_point_from_the_grid_and_warms_the_inlet_first():
    pack = pack_of(thermal={"modules": 4, "heater_kw": 5, "preheat_hours": 0.5, "coolant_w_per_k": 300})
    state = pack.state(0.5, 268.15)
    kelvin, joules = follow_soc(
        pack.electrics(), pack.network, state, np.array([0, 3e4]), np.array([0.5, 0.5]), 268.15, True
    )
    assert kelvin[-1] == pytest.approx(288.15) and 1 < joules / (20 * pack.network.heat_capacity) < 1.1
    assert (np.diff(state.modules) < 0).all()
