import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign import InputError
from codesign.vehicle.routes.driving import TargetSpeeds, drive
from codesign.vehicle.routes.route import Route, chain


def summary(path):
    return codesign.inspect("route", path).summary


def gpx(altitudes, timed=True):
    """A track due north, at 20 m a second."""
    points = (
        f'<trkpt lat="{np.degrees(20 * i / 6371008.8):.8f}" lon="0"><ele>{metres:.1f}</ele>'
        + f"<time>{pd.Timestamp(1.7e9 + i, unit='s').isoformat()}Z</time>" * timed
        + "</trkpt>"
        for i, metres in enumerate(altitudes)
    )
    return (
        '<?xml version="1.0"?><gpx><metadata><time>2001-01-01T00:00:00Z</time></metadata><trk><trkseg>'
        f"{''.join(points)}</trkseg></trk></gpx>"
    )


@pytest.mark.parametrize(
    "content",
    [
        "time_s,speed_kmh,grade_pct\n0,72,2\n20,72,2\n500,72,2\n",
        "time_s,mps,grade\n0,20,0.02\n500,20,0.02\n",
        "Time (min),Speed (mph),Elevation (ft)\n0,44.7387,0\n8.333333,44.7387,656.04\n",
        "distance_km,speed_kmh,altitude_m\n0,72,100\n10,72,300\n",
        "<s>,<v>,<grad>,<stop>\n0,72,2,0\n10000,72,2,0\n",
        "<t>,<v>,<grad>\n0,72,2\n500,72,2\n",
        "<v>,<grad>\n" + "72,2\n" * 501,
        gpx(np.linspace(0, 200, 501)),
    ],
    ids=range(8),
)
def test_one_road_in_every_format(write, content):
    found = summary(write(content))
    assert (found["distance_km"], found["duration_s"], found["climb_m"]) == pytest.approx((10, 500, 200), rel=2e-3)


def test_a_stop_takes_its_time_and_the_braking_and_starting(write):
    found = summary(write("<s>,<v>,<grad>,<stop>\n0,72,0,0\n5000,0,0,30\n5001,72,0,0\n10000,72,0,0\n"))
    assert (found["duration_s"], found["stops"]) == (pytest.approx(500 + 30 + 20, abs=0.5), 1)


@pytest.mark.parametrize("hills", [0, 40])
def test_noisy_altitude_invents_little_climbing_and_keeps_the_hills(write, hills):
    true = hills * np.sin(np.linspace(0, 8 * np.pi, 2500))
    noisy = true + np.random.default_rng(0).normal(0, 3, len(true))
    assert np.maximum(np.diff(noisy), 0).sum() > 4000
    assert summary(write(gpx(noisy)))["climb_m"] == pytest.approx(8 * hills, abs=45)


def test_a_track_without_times_is_driven_at_a_stated_speed(write):
    path = write(gpx(np.zeros(501), timed=False))
    assert "70 km/h" in codesign.inspect("route", path).warnings[0]
    assert codesign.simulate("long-hauler", {"duty.speed_kmh": 36}, route=path).summary["duration_s"] == pytest.approx(
        1012, abs=5
    )


def test_a_pause_in_logging_is_a_stop_and_not_a_drive(write):
    rows = [(t, 36) for t in range(100)] + [(100, 0)] + [(t, 36) for t in range(4000, 4100)]
    assert summary(write("time_s,speed_kmh\n" + "".join(f"{t},{v}\n" for t, v in rows)))[
        "distance_km"
    ] == pytest.approx(2.03, abs=0.02)


def test_gpx_expands_no_entities_and_has_a_depth_limit(write):
    with pytest.raises(InputError, match="DOCTYPE"):
        summary(write('<?xml version="1.0"?><!DOCTYPE gpx [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><gpx>&b;</gpx>'))
    with pytest.raises(InputError, match="XML depth"):
        summary(write("<gpx>" + "<a>" * 1000))


def test_the_shipped_route_says_that_it_is_a_reconstruction():
    assert "reconstruction" in codesign.inspect("route", "lyon-clermont").warnings[0]


def test_positions_in_time_take_a_grade_without_a_unit(write):
    found = summary(write("time_s,distance_m,grade\n0,0,2\n500,10000,2\n"))
    assert (found["distance_km"], found["climb_m"]) == pytest.approx((10, 200), rel=1e-3)


def test_a_dataframe_is_a_route():
    road = pd.DataFrame({"distance_km": [0, 10], "speed_kmh": [72, 72], "altitude_m": [100, 300]})
    trip = codesign.simulate("long-hauler", {"control.strategy": "engine-only"}, route=road).summary
    assert (trip["distance_km"], trip["duration_s"]) == pytest.approx((10, 500), rel=0.01)


def test_a_dataframe_gets_a_files_checks():
    road = pd.DataFrame({"time_s": [0, 20, 10], "speed_kmh": 72})
    with pytest.raises(InputError, match=r"DataFrame, row 2.*time runs backwards"):
        codesign.simulate("long-hauler", route=road)


@pytest.mark.parametrize("option", [{"read.units.speed": "mph"}, {"read.decimal": ","}, {"read.columns.speed": "Vel"}])
def test_read_options_leave_a_shipped_route_alone(option):
    trip = codesign.simulate("long-hauler", {"control.strategy": "engine-only"} | option).summary
    assert (trip["distance_km"], trip["duration_s"]) == pytest.approx((202, 2.485 * 3600), rel=0.01)


def test_read_options_apply_to_the_users_route(write):
    keys = {"control.strategy": "engine-only", "read.units.speed": "mph"}
    trip = codesign.simulate("long-hauler", keys, route=write("time_s,speed\n0,30\n3600,30\n")).summary
    assert trip["distance_km"] == pytest.approx(30 * 1.609344, rel=1e-3)


def area_under(speed, time):
    return np.append(0, np.cumsum((speed[1:] + speed[:-1]) / 2 * np.diff(time)))


@given(st.lists(st.tuples(st.integers(1, 900), st.integers(1, 30), st.sampled_from([0, 0, 20])), min_size=2))
def test_driving_keeps_to_the_targets_the_stops_and_the_acceleration(rows):
    length, target, stop = np.array(rows, float).T
    distance = np.cumsum(length) - length[0]
    time, speed = drive(TargetSpeeds(distance, target, stop))
    place = area_under(speed, time)

    assert place[-1] == pytest.approx(distance[-1])
    assert (np.abs(np.diff(speed)) <= np.diff(time) + 1e-6).all()  # 1 m/s²
    assert (speed <= target[np.searchsorted(distance, place + 1e-6) - 1] + 1e-6).all()
    assert np.diff(time)[(speed[1:] == 0) & (speed[:-1] == 0)].sum() == pytest.approx(stop.sum())


@given(st.lists(st.floats(1, 30), min_size=3, max_size=20), st.floats(0.1, 5), st.integers(1, 4))
def test_reshaping_a_route_keeps_its_length_and_climb(speeds, step, laps):
    speed = np.array([0, *speeds, 0])
    time = 10.0 * np.arange(len(speed))
    length = 10 * sum(speeds)
    route = Route("ramp", time, speed, altitude=0.01 * area_under(speed, time))
    for reshaped, expected in [
        (route.resampled(step), (length, 0.01 * length)),
        (route.reversed(), (length, -0.01 * length)),
        (chain([route] * laps, 60), (laps * length, laps * 0.01 * length)),
    ]:
        found = reshaped.summary()
        assert (1e3 * found["distance_km"], found["net_climb_m"]) == pytest.approx(expected)
