"""Several concepts in one problem: their keys, their shares of the trials, and their one reference truck."""

import pickle

import pandas as pd
import pytest

import codesign
from codesign.problem.concepts import with_design
from codesign.problem.inputs import fingerprint
from codesign.search.profile import Profile
from codesign.search.sampling import search
from codesign.search.space import Space
from codesign.search.trial import TrialRecord

PROBLEM = """
[pack]
series = 177
parallel = 5

[duty]
route = "hwfet"
trips_per_day = 2
step_s = 2

[search]
minimise = ["cost_per_km", "fuel_l_per_100km"]
maximise = []
constraints.life_years = { min = 1 }

[uncertainty]
samples = 4
designs = 1
ranges."economics.fuel_price_per_l" = [1, 2]

[concepts.diesel]
control.strategy = "engine-only"

[concepts.hybrid]
"vehicle.motor.power_kw" = 100
search.space.pack.parallel = { choices = [4, 6] }

[concepts.electric]
vehicle.powertrain = "electric"
vehicle.motor = { power_kw = 500, base_rpm = 4000, max_rpm = 10000 }
vehicle.gearbox = { ratios = [1], final_drive = 16, efficiency = 0.95 }
pack.parallel = 50
search.space."pack.parallel" = { choices = [50, 60] }
search.constraints.life_years = { max = 500 }

[concepts.too-heavy]
search.constraints.pack_mass_kg = { max = 1 }
"""


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("concepts") / "trucks.toml"
    path.write_text(PROBLEM)
    return path


@pytest.fixture(scope="module")
def folder(file):
    return file.parent / "study"


@pytest.fixture(scope="module")
def study(file, folder):
    return codesign.run(file, jobs=1, out=folder)


def test_a_concept_adds_its_keys_space_and_constraints_to_the_problems(file):
    electric = codesign.load(file, concept="electric")
    assert (electric.vehicle.powertrain, electric.pack.parallel, electric.duty.step_s) == ("electric", 50, 2)
    assert list(electric.search.space) == ["pack.parallel"]
    assert dict(electric.search.constraints["life_years"]) == {"min": 1, "max": 500}
    assert codesign.load(file, concept="hybrid").vehicle.motor.power_kw == 100


def test_a_users_value_reaches_every_concept_and_pins_its_search(file):
    problem = codesign.load(file, {"pack.parallel": 7, "vehicle.motor.power_kw": 222})
    for name in problem.concepts:
        concept = codesign.load(problem, concept=name)
        assert (concept.pack.parallel, concept.vehicle.motor.power_kw, concept.search.space) == (7, 222, {})


def test_a_value_or_a_part_of_an_axis_can_be_set_for_one_concept(file):
    keys = {"concepts.hybrid.pack.parallel": 9, "concepts.electric.search.space.pack.parallel.choices": [70]}
    problem = codesign.load(file, keys)
    assert codesign.load(problem, concept="hybrid").search.space == {}
    assert codesign.load(problem, concept="electric").search.space["pack.parallel"].choices == (70,)
    everywhere = codesign.load(file, {"search.space.pack.parallel.choices": [8]})
    assert codesign.load(everywhere, concept="hybrid").search.space["pack.parallel"].choices == (8,)
    assert codesign.load(everywhere, concept="diesel").search.space == {}


@pytest.mark.parametrize(
    ("keys", "concept", "message"),
    [
        ({}, "electrik", "no concept 'electrik'.*\n.*electric"),
        ({"concepts.hybrid.pack.paralel": 3}, None, "concepts.hybrid, pack.paralel: there is no such key"),
        ({"concepts.hybrid.pack.parallel": -3}, None, "concepts.hybrid, pack.parallel = -3"),
        ({"concepts.hybrid.search.space.pack.sise": ["a"]}, None, "no such key to vary"),
        ({"concepts.hybrid.search.minimise": ["pack_kwh"]}, None, "all concepts share this key"),
        ({"concepts.hybrid.duty.route": "nowhere.csv"}, None, "nowhere.csv"),
        ({"concepts.hybrid": 3}, None, "concepts.hybrid = 3"),
        ({"reference.unset": ["vehicle.gearbx"]}, None, "no such key"),
    ],
)
def test_a_mistake_is_named_with_its_concept(file, keys, concept, message):
    with pytest.raises(codesign.InputError, match=message):
        codesign.load(file, keys, concept=concept)


def test_a_concepts_file_is_found_beside_the_problem_and_fingerprinted(tmp_path):
    (tmp_path / "own.toml").write_text('[concepts.a]\nduty.route = "road.csv"\n')
    names = set()
    for speed_kmh in (50, 60):
        pd.DataFrame({"time_s": range(100), "speed_kmh": speed_kmh}).to_csv(tmp_path / "road.csv", index=False)
        names.add(fingerprint(codesign.load(tmp_path / "own.toml")))
    assert len(names) == 2
    assert codesign.load(tmp_path / "own.toml", concept="a").duty.route == tmp_path / "road.csv"


def test_a_concepts_dataframe_travels_with_the_problem(file):
    road = pd.DataFrame({"time_s": range(601), "speed_kmh": 60.0})
    shipped = pickle.loads(pickle.dumps(codesign.load(file, {"concepts.diesel.duty.route": road})))
    assert codesign.simulate(shipped, concept="diesel").summary["distance_km"] == pytest.approx(10, rel=0.02)


def test_a_small_concept_leaves_its_trials_to_the_others_and_more_trials_extend_each():
    wide = {"search": {"space": {"vehicle.motor.power_kw": {"min": 50, "max": 200}}}}
    three = {"search": {"space": {"pack.parallel": [3, 4, 5]}}}
    space = Space(codesign.load(codesign.Problem(concepts={"a": wide, "fixed": {}, "b": wide, "three": three})))

    def designs(trials):
        found = search(
            space, Profile(trials=trials, population=4), lambda asked: [TrialRecord(c.design) for c in asked]
        )
        return {name: [trial.design for trial in found if trial.concept == name] for name in space.concepts}

    few, many = designs(24), designs(40)
    assert {name: len(own) for name, own in few.items()} == {"a": 10, "fixed": 1, "b": 10, "three": 3}
    assert all(many[name][: len(own)] == own for name, own in few.items())
    with pytest.raises(codesign.InputError, match="fewer than one for each"):
        designs(3)


def test_the_study_gives_each_concepts_cheapest_and_says_why_one_has_none(study):
    feasible = study.trials.query("feasible")
    assert list(study.concepts) == ["diesel", "hybrid", "electric"]
    for name, row in study.summary["concepts"].items():
        assert row in study.summary["front"]
        assert row["cost_per_km"] == feasible.loc[feasible["concept"] == name, "cost_per_km"].min()
        assert str(row["trial"]) in study.record["details"]
        assert row["trial"] in [design["trial"] for design in study.summary["uncertainty"]["designs"]]
    assert "pack_mass_kg" in study.summary["infeasible_concepts"]["too-heavy"]
    assert any("too-heavy has no feasible design" in warning for warning in study.warnings)


def test_every_concept_is_judged_against_the_problems_own_diesel(study):
    diesel = study.concepts["diesel"]
    for row in study.concepts.values():
        assert row["saving_per_year"] == pytest.approx(diesel["cost_per_year"] - row["cost_per_year"])
    assert study.concepts["electric"]["fuel_saving_pct"] == 100


def test_a_change_to_a_concepts_own_gearbox_or_to_a_price_leaves_the_reference_a_diesel(file):
    def reference_per_year(metrics):
        return metrics["cost_per_year"] + metrics["saving_per_year"]

    dear = {"economics.fuel_price_per_l": 3}
    diesel = codesign.evaluate(file, dear, concept="diesel").metrics["cost_per_year"]
    regeared = codesign.evaluate(file, dear | {"vehicle.gearbox.final_drive": 15}, concept="electric")
    in_a_draw = codesign.evaluate(with_design(codesign.load(file), {"concept": "electric", "pack.parallel": 60} | dear))
    assert reference_per_year(regeared.metrics) == pytest.approx(diesel)
    assert reference_per_year(in_a_draw.metrics) == pytest.approx(diesel)


def test_an_electric_truck_must_keep_up(file):
    weak = codesign.evaluate(file, {"vehicle.motor.power_kw": 330}, concept="electric")
    assert any("raise vehicle.motor.power_kw" in sentence for sentence in weak.violations)


def test_an_electric_problem_that_names_no_reference_has_none():
    assert Space(codesign.load("cold-climate")).problem.reference.engine_power_kw is None


def test_an_exported_design_evaluates_as_it_did_in_the_study(study, folder):
    for row in study.concepts.values():
        metrics = codesign.evaluate(codesign.export_design(folder, row["trial"])).metrics
        assert metrics == pytest.approx({name: row[name] for name in metrics})
        assert "saving_per_year" in metrics


def test_the_study_resumes_and_its_report_is_rebuilt(study, file, folder):
    again = codesign.run(file, jobs=1, out=folder)
    assert again.summary["trials_simulated"] == 0
    assert again.concepts == study.concepts == codesign.rebuild_report(folder).concepts


def test_one_concept_can_be_searched_alone_and_choosing_none_is_noted(file):
    assert list(codesign.run(file, concept="diesel", jobs=1).concepts) == ["diesel"]
    assert any("--concept" in warning for warning in codesign.simulate(file).warnings)


@pytest.mark.parametrize("concept", ["diesel", "hybrid", "plug-in", "electric"])
def test_each_truck_of_the_shipped_comparison_does_its_day_and_keeps_up(concept):
    life = codesign.evaluate("which-truck", concept=concept)
    assert life.feasible, life.violations
    assert life.metrics["km_per_year"] == pytest.approx(250 * 600, rel=1e-3)
    assert (life.metrics["grid_kwh_per_km"] > 0) == (concept in ("plug-in", "electric"))
