"""A study's folder never loses a user's file."""

import json
import shutil

import pandas as pd
import pytest

import codesign


@pytest.fixture
def run(small, tmp_path):
    def run(**changes):
        keys = small | {"search.space": {"pack.parallel": [4, 5, 6]}, "uncertainty.ranges": {}} | changes
        return codesign.run("long-hauler", keys, jobs=1, out=tmp_path)

    return run


def kept(folder, content):
    """The one file that holds these bytes."""
    (path,) = [path for path in folder.rglob("*") if path.is_file() and path.read_bytes() == content]
    return path


def test_a_users_own_files_are_moved_aside_whole_and_named(run, tmp_path):
    names = ["journal.log", "study.json", "report.html", "trials.csv", "pareto.xlsx", "resolved.toml", ".lock"]
    contents = {name: f"my own {name}\nwithout a last line end".encode() for name in names}
    for name, content in contents.items():
        (tmp_path / name).write_bytes(content)
    warnings = run().warnings
    for name, content in contents.items():
        new_name = kept(tmp_path, content).name
        assert new_name != name and sum(new_name in warning for warning in warnings) == 1

    files = set(tmp_path.rglob("*"))
    again = run()
    assert again.summary["trials_reused"] == 3 and set(tmp_path.rglob("*")) == files
    assert not any("moved" in warning for warning in again.warnings + codesign.rebuild_report(tmp_path).warnings)


def test_a_users_own_optuna_journal_is_not_written_to(run, tmp_path):
    theirs = b'{"op_code":0,"worker_id":"w","study_name":"tuning","directions":[1]}\n{"op_code":4,"wor'
    (tmp_path / "journal.log").write_bytes(theirs)
    run()
    assert kept(tmp_path, theirs).name != "journal.log"


@pytest.mark.parametrize("added", [b"my notes", b'my notes\n{"op_code":4,"cut', b'{"op_code":4,"cut\n'])
def test_our_journal_is_not_cut_where_it_holds_anything_but_a_torn_last_entry(run, tmp_path, added):
    run()
    journal = tmp_path / "journal.log"
    content = journal.read_bytes() + added
    journal.write_bytes(content)
    with pytest.raises(codesign.InputError, match=r"journal\.log, line 6: .* damaged"):
        run()
    assert journal.read_bytes() == content


@pytest.mark.parametrize("torn", [b'{"op', b'{"op_code":4,"cut', b"\0\0\0"])
def test_a_torn_last_entry_is_dropped(run, tmp_path, torn):
    run()
    journal = tmp_path / "journal.log"
    whole = journal.read_bytes()
    journal.write_bytes(whole + torn)
    assert run().summary["trials_reused"] == 3 and journal.read_bytes().startswith(whole)
    assert all(json.loads(line) for line in journal.read_bytes().splitlines())


def test_each_bad_record_is_kept(run, tmp_path):
    bad_records = [b"first", b'{"second": 2}', b'{"format": 99}']
    for content in bad_records:
        (tmp_path / "study.json").write_bytes(content)
        warnings = run().warnings
        assert any(kept(tmp_path, content).name in warning for warning in warnings)
    assert len({kept(tmp_path, content) for content in bad_records}) == 3


def test_going_back_and_forth_between_two_problems_keeps_every_result(run, tmp_path):
    records = []
    for price in (1.5, 2.0, 1.5, 2.0):
        warnings = run(**{"economics.fuel_price_per_l": price}).warnings
        if records:
            assert any(str(kept(tmp_path, records[-1]).parent) in warning for warning in warnings)
        records.append((tmp_path / "study.json").read_bytes())
    assert all((kept(tmp_path, record).parent / "report.html").exists() for record in records)


def test_rebuilding_keeps_an_export_that_was_edited(run, tmp_path):
    run()
    original = (tmp_path / "pareto.csv").read_bytes()
    (tmp_path / "pareto.csv").write_bytes(original + b"my remark\n")
    warnings = codesign.rebuild_report(tmp_path).warnings
    assert kept(tmp_path, original + b"my remark\n").name in warnings[-1]
    assert (tmp_path / "pareto.csv").read_bytes() == original


def test_a_move_is_told_even_if_no_design_is_feasible(run, tmp_path, caplog):
    (tmp_path / "trials.csv").write_bytes(b"mine")
    with pytest.raises(codesign.Infeasible):
        run(**{"search.constraints.pack_mass_kg.max": 1})
    assert kept(tmp_path, b"mine").name in caplog.text


def test_a_study_stored_in_format_1_is_kept_whole_by_a_new_run(run, root, tmp_path):
    shutil.copy(root / "tests" / "formats" / "1" / "study.json", tmp_path)
    stored = (tmp_path / "study.json").read_bytes()
    run()
    assert len(codesign.rebuild_report(kept(tmp_path, stored).parent).trials) == 2


def test_a_study_of_dataframes_resumes_and_exports_a_design_that_evaluates(run, tmp_path):
    route = pd.DataFrame({"distance_km": [0, 0.1, 10], "speed_kmh": [0, 60, 0]})
    hours = pd.date_range("2024-01-01", periods=72, freq="h", tz="UTC")
    prices = pd.DataFrame({"time": hours, "price_eur_per_mwh": 50.0 + 3 * hours.hour})
    keys = {"duty.route": route, "prices.file": prices, "depot.mode": "smart"}
    row = run(**keys).summary["front"][0]
    assert run(**keys).summary["trials_reused"] == 3
    exported = codesign.export_design(tmp_path, row["trial"])
    assert codesign.evaluate(exported).metrics["cost_per_km"] == row["cost_per_km"]
