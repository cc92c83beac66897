"""The driveline's losses, against closed forms, a plain twin and VECTO's stored trace."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

import codesign
from codesign.constants import RPM
from codesign.errors import InputError
from codesign.files.schema import validate
from codesign.files.source import Files, Source
from codesign.problem.inputs import fingerprint
from codesign.problem.paths import anchor, freeze_frames
from codesign.vehicle.gearbox import Gearbox, loss_table
from codesign.vehicle.loss_maps import read_loss_map, read_retarder_drag
from codesign.vehicle.spec import VehicleSpec

MAP_HEADER = "Input Speed [rpm],Input Torque [Nm],Torque Loss [Nm]\n"


def lost(spec, gear, rpm, torque, max_rpm=2400):
    table = loss_table(spec, Files(), max_rpm * RPM)
    _, rows, columns = table.torque.shape
    axes = np.linspace(0, table.max_speed, rows), np.linspace(-table.max_torque, table.max_torque, columns)
    return RegularGridInterpolator(axes, table.torque[gear], bounds_error=False, fill_value=None)((rpm * RPM, torque))


def made_up_map(loss, torques=(-500, 0, 500, 1000)):
    return MAP_HEADER + "".join(f"{n},{t},{loss(n, t)}\n" for n in (600, 1200, 1800) for t in torques)


def gear_loss(rpm, torque):
    return 4 + 0.004 * rpm + 0.015 * abs(torque)


def axle_loss(rpm, torque):
    return 20 + 0.01 * rpm + 0.02 * abs(torque)


@pytest.mark.parametrize(
    ("keys", "efficiency"),
    [({"efficiency": 0.9}, 0.9), ({"gear_efficiencies": [0.95] * 12, "axle_efficiency": 0.8}, 0.76)],
)
@pytest.mark.parametrize("torque", [1.0, 777.0, 9000.0])
def test_a_constant_efficiency_holds_both_ways(keys, efficiency, torque):
    spec = VehicleSpec(gearbox=keys)
    assert torque - lost(spec, 3, 1234, torque) == approx(torque * efficiency)
    assert -torque - lost(spec, 3, 1234, -torque) == approx(-torque / efficiency)


@pytest.mark.parametrize("place", ["none", "primary", "secondary"])
@pytest.mark.parametrize(("rpm", "torque"), [(1250, 730), (300, -410), (2300, 5000)])
def test_the_table_agrees_with_a_plain_twin_within_the_maps_and_beyond(write, place, rpm, torque):
    gearbox = {
        "ratios": [3],
        "loss_files": [write(made_up_map(gear_loss), "gear.vtlm")],
        "axle_loss_file": write(made_up_map(axle_loss, torques=(0, 3000)), "axle.vtlm"),
        "retarder_loss_file": write("Retarder Speed [1/min],Torque Loss [Nm]\n1000,9\n0,5\n", "drag.vrlm"),
        "retarder": place,
        "retarder_ratio": 2,
    }
    left = torque - (place == "primary") * 2 * (5 + 0.004 * 2 * rpm)
    left = 3 * (left - gear_loss(rpm, left))
    left -= (place == "secondary") * 2 * (5 + 0.004 * 2 * rpm / 3)
    left -= axle_loss(rpm / 3, left)
    assert lost(VehicleSpec(gearbox=gearbox), 0, rpm, torque) == approx(torque - left / 3)


def test_vectos_maps_give_the_losses_in_its_stored_trace(data):
    folder = data / "vecto/40t"
    gears = [folder / "Indirect Gear.vtlm"] * 11 + [folder / "Direct Gear.vtlm"]
    spec = VehicleSpec(gearbox={"loss_files": gears, "axle_loss_file": folder / "Axle 40t Truck.vtlm"})
    trace = pd.read_csv(folder / "long-haul-reference-load.vmod")
    for gear in (10, 11, 12):
        rows = trace[trace["Gear [-]"] == gear]
        rpm = rows["n [1/min]"].to_numpy()
        ours_kw = lost(spec, gear - 1, rpm, rows["Tq_clutch [Nm]"].to_numpy()) * rpm * RPM / 1e3
        assert ours_kw.sum() == approx((rows["Ploss GB [kW]"] + rows["Ploss Diff [kW]"]).sum(), rel=0.02)
    assert read_retarder_drag(Source.read(folder / "Retarder.vrlm"))(np.array(1000 * RPM)) == approx(12)


def test_built_in_losses_favour_the_direct_gear_and_a_high_load():
    spec = VehicleSpec()
    assert lost(spec, 11, 1100, 1000) < lost(spec, 10, 1100 * 1.28, 1000 / 1.28) * 1.28
    assert lost(spec, 11, 1100, 2000) / 2000 < lost(spec, 11, 1100, 500) / 500


def test_only_a_truck_with_an_engine_has_a_retarder_by_default():
    without = lost(VehicleSpec(gearbox={"retarder": "none"}), 11, 1100, 0)
    assert lost(VehicleSpec(powertrain="electric"), 11, 1100, 0) == without < lost(VehicleSpec(), 11, 1100, 0)


def test_a_fast_motor_loses_the_same_power_at_the_same_road_speed():
    slow = VehicleSpec(powertrain="electric", gearbox={"ratios": [1.2], "final_drive": 2.5})
    fast = VehicleSpec(powertrain="electric", gearbox={"ratios": [3.6], "final_drive": 5})
    assert 6 * lost(fast, 0, 7200, 150, max_rpm=14400) == approx(lost(slow, 0, 1200, 900))


@given(st.floats(0.3, 20), st.floats(1, 15), st.floats(0.2, 0.8), st.floats(100, 2000))
def test_more_torque_in_always_gives_more_torque_out(ratio, final_drive, radius, max_speed):
    spec = VehicleSpec(wheel_radius_m=radius, gearbox={"ratios": [ratio], "final_drive": final_drive})
    table = loss_table(spec, Files(), max_speed)
    put_in = np.linspace(-table.max_torque, table.max_torque, table.torque.shape[2])
    assert (table.torque > 0).all()
    assert (np.diff(put_in - table.torque) > 0).all()


def test_a_search_builds_the_table_once():
    files = Files()
    first = loss_table(VehicleSpec(), files, 220.0)
    assert loss_table(VehicleSpec(mass_kg=30000, engine={"power_kw": 300}), files, 220.0) is first
    assert loss_table(VehicleSpec(gearbox={"final_drive": 3}), files, 220.0) is not first


def test_a_flat_map_of_four_corners_with_an_unused_column_stays_flat(write):
    text = MAP_HEADER.replace("\n", ",Eff [-]\n") + "-900,-50,7\n-900,50,7,\n900,-50,7\n900,50,7\n"
    loss = read_loss_map(Source.read(write(text, "axle.vtlm")))
    assert loss(np.array([0.0, 500]), np.array([0.0, 2000])) == approx(7)


def test_a_corner_without_points_follows_the_trend(write):
    rows = [(600, 0), (600, 2000), (1800, 0), (1800, 500)]
    text = "speed_rpm,torque_nm,loss_nm\n" + "".join(f"{n},{t},{gear_loss(n, t)}\n" for n, t in rows)
    loss = read_loss_map(Source.read(write(text)))
    assert loss(np.array([1700 * RPM]), np.array([1900.0])) == approx(gear_loss(1700, 1900))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (made_up_map(lambda rpm, torque: 0.02 * torque), "line 2: .* is negative"),
        (made_up_map(lambda rpm, torque: 0.98 * abs(torque)), "over half"),
        (made_up_map(gear_loss) + "600,0,99\n", "line 14: this point came before"),
        (MAP_HEADER + "600,0,1\n600,1,1\n600,2,1\n600,3,1\n", "one line"),
        (MAP_HEADER + "1,-1,1\n2,-2,1\n3,-3,1\n4,-4,1\n", "one line"),
        (made_up_map(gear_loss).replace("Loss [Nm]", "Loss [kW]"), "unknown unit"),
    ],
)
def test_a_bad_map_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_loss_map(Source.read(write(text, "gear.vtlm")))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"loss_files": ["gear.vtlm"]}, "each of the 12 ratios, and has 1"),
        ({"efficiency": 0.9, "axle_loss_file": "axle.vtlm"}, "efficiency and axle_loss_file give the same loss"),
    ],
)
def test_keys_that_disagree_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        validate(Gearbox, keys, "truck.toml")


def test_a_list_of_maps_takes_relative_paths_and_dataframes(write, tmp_path):
    frame = pd.read_csv(write(made_up_map(gear_loss), "gear.vtlm"))
    tables = {"gearbox": {"ratios": [2, 1], "loss_files": ["gear.vtlm", frame], "axle_efficiency": 1}}
    tables, files = freeze_frames(VehicleSpec, anchor(VehicleSpec, tables, tmp_path, Files()), Files())
    from_file, from_frame = loss_table(VehicleSpec(**tables), files, 200.0).torque
    assert from_file == approx(from_frame)


def test_a_problem_anchors_hashes_and_exports_its_list_of_maps(write):
    gear = write(made_up_map(gear_loss), "gear.vtlm")
    path = write('[vehicle.gearbox]\nratios = [2, 1]\nloss_files = ["gear.vtlm", "gear.vtlm"]\n', "truck.toml")
    problem = codesign.load(path)
    assert problem.vehicle.gearbox.loss_files == (gear, gear)
    assert fingerprint(codesign.load(write(problem.to_toml(), "exported.toml"))) == fingerprint(problem)
    write(made_up_map(axle_loss), "gear.vtlm")
    assert fingerprint(codesign.load(path)) != fingerprint(problem)
