"""Engines and motors from files. The files here are made up, from formulas that give the expected values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from codesign.constants import DIESEL_J_PER_KG, RPM
from codesign.errors import InputError
from codesign.files.source import Files
from codesign.vehicle.engine import EngineSpec, engine_notes, load_engine
from codesign.vehicle.motor import MotorSpec, load_motor, motor_notes

ENGINE_CURVE = "600,1000,-100,0.5\n1200,2000,-100,0.5\n1800,1500,-100,0.4\n2400,0,-100,0.3\n"
MOTOR_CURVE = "0,400,-300\n2000,400,-300\n4000,200,-150\n"
MOTOR_HEADER = "n [rpm] , T [Nm] , P_el [kW]\n"


def watts(machine, rpm, torque):
    return machine.watts(np.array([rpm * RPM]), np.array([float(torque)]))[0]


def limits(machine, rpm):
    return [float(torque) for torque in machine.envelope(np.array(rpm * RPM))]


def fuel_w(rpm, torque):
    """An engine with 100 Nm of friction, and an indicated efficiency of a half."""
    return 2 * rpm * RPM * (torque + 100)


def fuel_rows(torques=range(-100, 2101, 100)):
    to_g_per_h = 3.6e6 / DIESEL_J_PER_KG
    return "".join(f"{n},{t},{fuel_w(n, t) * to_g_per_h:.3f}\n" for n in range(600, 2401, 100) for t in torques)


def motor_rows(torque_sign=1, per_watt=1e-3, most_nm=600):
    """A motor that loses a tenth of its shaft's power in driving, and a fifth in generating."""
    points = [(n, t) for n in range(0, 4001, 250) for t in range(-most_nm, most_nm + 1, 50)]
    return "".join(f"{n},{torque_sign * t},{n * RPM * t * (1.1 if t > 0 else 0.8) * per_watt:.4f}\n" for n, t in points)


@pytest.mark.parametrize(
    "header",
    [
        "",
        "engine speed [1/min], full load torque [Nm], motoring torque [Nm], PT1 [s]\n",
        "\ufeffn [U/min],Mfull [Nm],Mdrag [Nm],<PT1> [s]\n",
        "<n> [1/min],<full load torque> [Nm],<motoring torque> [Nm],<PT1> [s]\n",
        "n in rpm,M_max in Nm,M_min in Nm,PT1 in s\n",
        "c An engine,,,\nc engine speed,max. torque,drag torque,PT1\nc [rpm],[Nm],[Nm],[s]\n",
        "#bench 4, cell 2\nDrehzahl,Volllast,Schlepp,PT1\n#checked,2,3,4\n",
    ],
)
def test_a_vecto_full_load_curve_reads_under_any_header(write, header):
    engine = load_engine(EngineSpec(full_load_file=write(header + ENGINE_CURVE, "a.vfld")), Files())
    assert limits(engine, 900) == pytest.approx([-100, 1500])
    assert engine.max_speed == pytest.approx(2400 * RPM)


def test_known_headers_count_above_position_and_only_vecto_files_go_by_position(write):
    swapped = write("n,motoring torque,full load torque\n600,-90,1000\n2000,-90,1000\n", "a.vfld")
    assert limits(load_engine(EngineSpec(full_load_file=swapped), Files()), 900) == pytest.approx([-90, 1000])
    with pytest.raises(InputError, match="no speed column"):
        load_engine(EngineSpec(full_load_file=write(ENGINE_CURVE)), Files())


@pytest.mark.parametrize("broken", ["x", "#DIV/0!", "#N/A"])
def test_an_error_names_the_line_of_a_file_with_comments(write, broken):
    path = write(f"c one\nc two\n600,1000,-100\n#three\n{broken},1500,-100\n1800,900,-100\n", "a.vfld")
    with pytest.raises(InputError, match=r"a\.vfld, line 5"):
        load_engine(EngineSpec(full_load_file=path), Files())


@pytest.mark.parametrize(
    "header", ["", "n in rpm,M in Nm,FC in g/h,\n", "c n,M,FC\nc [U/min],[Nm],[g/h]\n", "<n>,<engine torque>,<FC>\n"]
)
def test_a_vecto_fuel_map_reads_under_any_header(write, header):
    files = {"map_file": write(header + fuel_rows(), "a.vmap"), "full_load_file": write(ENGINE_CURVE, "a.vfld")}
    assert watts(load_engine(EngineSpec(**files), Files()), 1300, 900) == pytest.approx(fuel_w(1300, 900), rel=0.002)
    corrected = load_engine(EngineSpec(**files, fuel_factor=1.05), Files())
    assert watts(corrected, 1300, 900) == pytest.approx(1.05 * fuel_w(1300, 900), rel=0.002)
    assert engine_notes(EngineSpec(**files), Files()) == []


def test_a_fuel_map_is_carried_on_to_the_curves_that_it_does_not_reach(write):
    spec = EngineSpec(
        map_file=write(fuel_rows(range(0, 1501, 100)), "a.vmap"), full_load_file=write(ENGINE_CURVE, "a.vfld")
    )
    engine = load_engine(spec, Files())
    assert watts(engine, 1200, -50) == pytest.approx(fuel_w(1200, -50), rel=0.02)
    assert watts(engine, 1200, 1900) == pytest.approx(fuel_w(1200, 1500) * 1900 / 1500, rel=0.002)
    assert "passes the map's edge by up to 33 % in torque" in engine_notes(spec, Files())[0]


@pytest.mark.parametrize(
    "curve",
    [
        MOTOR_CURVE,
        "n [rpm] , T_drive [Nm] , T_recuperation [Nm]\n" + MOTOR_CURVE,
        "n [rpm] , T_drive [Nm] , T_drag [Nm]\n" + MOTOR_CURVE.replace("-", ""),
        "0,-400,300\n2000,-400,300\n4000,-200,150\n",
        "0,0,0\n" + MOTOR_CURVE + "4001,0,0\n9000,0,0\n",
    ],
)
def test_a_motor_has_its_curve_and_not_its_maps_edge(write, curve):
    spec = MotorSpec(map_file=write(MOTOR_HEADER + motor_rows(), "a.vemo"), full_load_file=write(curve, "a.vemp"))
    motor = load_motor(spec, Files())
    assert limits(motor, 0) == pytest.approx([-300, 400])
    assert limits(motor, 3000) == pytest.approx([-225, 300])
    assert motor.rated_kw == pytest.approx(3000 * RPM * 300 / 1e3)
    assert motor.max_speed == pytest.approx(4000 * RPM)
    assert motor_notes(spec, Files()) == []


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (MOTOR_HEADER + motor_rows(), None),
        (motor_rows(), None),
        ("<n>,<T>,<P_el> [W]\n" + motor_rows(per_watt=1), None),
        (MOTOR_HEADER + motor_rows(per_watt=1), "read in W"),
        (MOTOR_HEADER + motor_rows(-1, -1e-3), "negative torque and power"),
        (MOTOR_HEADER + motor_rows(-1), "negative torque,"),
        (MOTOR_HEADER + motor_rows(1, -1e-3), "negative power"),
        (MOTOR_HEADER + motor_rows() + "10,590,0.5\n", "1 of its points have an efficiency above"),
        (MOTOR_HEADER + motor_rows() + "4000,700,0\n3000,700,0\n", "2 of its points drive without"),
    ],
    ids=range(9),
)
def test_a_vecto_motor_map_reads_in_any_unit_and_sign(write, text, note):
    spec = MotorSpec(map_file=write(text, "a.vemo"), full_load_file=write(MOTOR_CURVE, "a.vemp"))
    motor, shaft_w = load_motor(spec, Files()), 1500 * RPM * 200
    assert [watts(motor, 1500, 200), watts(motor, 1500, -200)] == pytest.approx([shaft_w / 10, shaft_w / 5], rel=0.005)
    assert [note in found for found in motor_notes(spec, Files())] == ([True] if note else [])


@pytest.mark.parametrize(
    ("key", "name", "text", "message"),
    [
        ("map_file", "a.vemo", motor_rows(per_watt=1e-4), "more than it takes"),
        ("map_file", "a.csv", MOTOR_HEADER + motor_rows() + "10,590,0.5\n", "line 427: the motor would give more"),
        ("full_load_file", "a.vemp", "0,400,-300\n2000,-40,-300\n4000,200,-150\n", "line 2: .* changes its sign"),
        ("full_load_file", "a.vemp", "0,400,-300\n2000,0,0\n", "gives no power"),
    ],
    ids=range(4),
)
def test_a_motor_file_that_cannot_be_right_is_refused(write, key, name, text, message):
    with pytest.raises(InputError, match=message):
        load_motor(MotorSpec(**{key: write(text, name)}), Files())


def test_without_a_curve_power_kw_scales_a_map_and_map_power_kw_cuts_it(write):
    path, edge_kw = write(motor_rows(), "a.vemo"), 4000 * RPM * 600 / 1e3
    scaled, cut = MotorSpec(map_file=path, power_kw=edge_kw / 2), MotorSpec(map_file=path, map_power_kw=edge_kw / 2)
    assert limits(load_motor(scaled, Files()), 1000) == pytest.approx([-300, 300])
    assert limits(load_motor(cut, Files()), 1000) == pytest.approx([-600, 600])
    assert limits(load_motor(cut, Files()), 3000) == pytest.approx([-400, 400])
    assert "overstates" in motor_notes(MotorSpec(map_file=path), Files())[0]
    assert motor_notes(scaled, Files()) and not motor_notes(cut, Files())
    with pytest.raises(InputError, match="the map reaches 251 kW"):
        load_motor(MotorSpec(map_file=path, map_power_kw=300), Files())


def test_a_curve_without_a_map_takes_the_built_in_losses(write):
    rows = "".join(f"{rpm},{600 * 1400 / max(rpm, 1400)}\n" for rpm in range(0, 3001, 50))
    from_curve = load_motor(MotorSpec(full_load_file=write("speed_rpm,full_load_nm\n" + rows)), Files())
    assert from_curve.table == pytest.approx(load_motor(MotorSpec(), Files()).table, rel=0.005)


@given(ratio=st.floats(0.3, 20), count=st.integers(1, 4), rpm=st.floats(0, 3000), torque=st.floats(-250, 250))
def test_geared_machines_each_lose_what_one_loses_at_its_own_shaft(ratio, count, rpm, torque):
    one, several = load_motor(MotorSpec(), Files()), load_motor(MotorSpec(ratio=ratio, count=count), Files())
    assert several.rated_kw == pytest.approx(count * one.rated_kw)
    at_gearbox = watts(several, rpm / ratio, count * ratio * torque)
    assert at_gearbox == pytest.approx(count * watts(one, rpm, torque), abs=1e-6)


def test_vectos_own_files(data):
    job = data / "vecto" / "40t" / "40t_Long_Haul_Truck"
    spec = EngineSpec(map_file=job.with_suffix(".vmap"), full_load_file=job.with_suffix(".vfld"), idle_rpm=560)
    assert limits(load_engine(spec, Files()), 1300) == pytest.approx([-191, 2300], rel=0.002)
    hybrid = data / "vecto" / "hybrid"
    cut = load_motor(MotorSpec(map_file=hybrid / "vecto-140kw-sample.vemo", map_power_kw=140), Files())
    clipped_to_its_curve = load_motor(MotorSpec(map_file=hybrid / "vecto-140kw-clipped.csv"), Files())
    assert cut.max_torque == pytest.approx(clipped_to_its_curve.max_torque, rel=0.005)
