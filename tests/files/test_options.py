"""A problem's [read] reaches the user's files that it is meant for, and no shipped file."""

import pytest

import codesign
from codesign import InputError, load
from codesign.files.header import Column
from codesign.files.table import Table
from codesign.problem.problem import files_of


def km(overrides):
    return codesign.simulate("long-hauler", {"control.strategy": "engine-only", **overrides}).summary["distance_km"]


@pytest.mark.parametrize(
    "read",
    [{"units": {"speed": "mph"}}, {"decimal": ","}, {"columns": {"speed": "Vel"}}, {"route": {"decimal": ","}}],
)
def test_a_shipped_route_is_never_affected(read):
    assert km({"read": read}) == km({})


def test_a_users_route_is_affected_and_its_own_options_win(write):
    route = {"duty.route": write("time;Vel\n" + "".join(f"{second};10,000\n" for second in range(361))), "duty.laps": 1}
    general = route | {"read": {"columns": {"speed": "Vel", "price": "P"}, "units": {"speed": "mph"}, "decimal": ","}}
    assert km(general) == pytest.approx(1.609344, rel=0.01)
    assert km(general | {"read.route.units.speed": "km/h"}) == pytest.approx(1.0, rel=0.01)


def test_general_options_go_to_the_kinds_that_they_are_meant_for():
    read = {"columns": {"time": "T", "speed": "V", "price": "P"}, "units": {"speed": "mph"}, "prices": {"zone": "DK1"}}
    truck = files_of(load("long-hauler", {"read": read}))
    assert truck.options("route").columns == {"time": "T", "speed": "V"}
    assert truck.options("prices").columns == {"price": "P"}
    assert files_of(load("depot", {"read": read})).options("prices").columns == {"time": "T", "price": "P"}
    assert (truck.options("map").columns, truck.options("map").units) == ({}, {})
    assert (truck.options("prices").zone, truck.options("route").zone) == ("DK1", None)


def test_a_copy_reads_by_its_own_options(write):
    path = write("a\n1\n")
    problem = load("long-hauler", {"read.decimal": ","})
    assert files_of(problem.replace({"read.decimal": "."})).input(path, "route").options.decimal == "."
    assert files_of(problem).input(path, "route").options.decimal == ","


def test_files_of_a_mixed_kind_each_take_their_own_columns(write):
    path = write("Demand\n3\n4\n")
    files = files_of(load("depot", {"read.columns": {"load": "Demand", "solar": "PV"}}))
    assert Table(files.input(path, "site"), [Column("load", "power")]).raw("load").tolist() == [3, 4]


def test_a_misspelt_column_of_one_kind_is_refused(write):
    with pytest.raises(InputError, match="Did you mean solar"):
        load("depot", {"read.site.columns.sollar": "PV"})
    with pytest.raises(InputError, match="Did you mean speed"):
        km({"duty.route": write("time,Vel\n0,1\n1,1\n"), "read.route.columns.sped": "Vel"})
