"""The reference truck stays put while a search or a sweep varies the engine, and the report splits the saving."""

import json
import shutil

import pytest

import codesign
from codesign.report.words import recommendation

ENGINE = "vehicle.engine.power_kw"
OWN_KW = 380


@pytest.fixture(scope="module")
def unpinned(small):
    """A problem that leaves its reference unset."""
    space = {ENGINE: [100, 330, OWN_KW], "control.strategy": ["ecms", "engine-only"]}
    keys = {ENGINE: OWN_KW, "reference.engine_power_kw": None, "pack.parallel": 8, "uncertainty.ranges": {}}
    return codesign.load("long-hauler", small | keys | {"search.space": space})


@pytest.fixture(scope="module")
def folder(unpinned, tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    codesign.run(unpinned, solver="grid", jobs=1, out=out)
    return out


@pytest.fixture
def record(folder):
    return json.loads((folder / "study.json").read_text())


def number_of(record, engine_kw, strategy):
    return [trial["design"] for trial in record["trials"]].index({ENGINE: engine_kw, "control.strategy": strategy})


def test_every_design_is_judged_against_the_problems_own_engine(record):
    own = record["trials"][number_of(record, OWN_KW, "engine-only")]["metrics"]
    assert record["engine_only"]["cost_per_year"] == own["cost_per_year"]
    for trial in record["trials"]:
        metrics = trial["metrics"]
        assert metrics["saving_per_year"] == pytest.approx(own["cost_per_year"] - metrics["cost_per_year"])
        if trial["design"][ENGINE] == 100:
            assert "reference truck" in trial["reason"]


def test_an_exported_design_keeps_the_studys_reference(folder, record, tmp_path):
    number = number_of(record, 330, "ecms")
    exported = codesign.load(codesign.export_design(folder, number, out=tmp_path / "design.toml"))
    assert (exported.vehicle.engine.power_kw, exported.reference.engine_power_kw) == (330, OWN_KW)
    assert codesign.evaluate(exported).metrics == pytest.approx(record["trials"][number]["metrics"])


def test_a_study_that_was_stored_without_a_reference_exports_its_own_engine(root, tmp_path):
    old = shutil.copytree(root / "tests" / "formats" / "1", tmp_path / "old")
    exported = codesign.load(codesign.export_design(old, 0))
    assert exported.reference.engine_power_kw == pytest.approx(401.3, abs=0.05)


def test_the_report_splits_the_saving(folder, record):
    assert 'id="savings"' in (folder / "report.html").read_text("utf-8")
    number = number_of(record, 330, "ecms")
    metrics = record["trials"][number]["metrics"]
    split = " ".join(recommendation(record | {"front": [number]}))
    assert f"380 kW, its smaller engine saves {metrics['engine_saving_per_year']:,.0f} EUR a year" in split
    assert f"{abs(metrics['hybrid_saving_per_year']):,.0f} EUR a year. That engine alone would not keep up" in split


def test_a_sweep_of_the_engine_holds_the_reference_and_says_which_cases_fall_behind(unpinned):
    swept = codesign.sweep(unpinned.replace({"control.strategy": "engine-only"}), {ENGINE: [200, OWN_KW]}, life=True)
    smaller, own = swept.table.to_dict("records")
    assert smaller["saving_per_year"] == pytest.approx(own["cost_per_year"] - smaller["cost_per_year"])
    assert own["saving_per_year"] == 0 and any("not feasible" in warning for warning in swept.warnings)
