"""Laws by name, as a form with coefficients in a cell file, and as plug-ins."""

import numpy as np
import pandas as pd
import pytest
import tomli_w

import codesign
from codesign import InputError
from codesign.battery.ageing.model import Ageing
from codesign.battery.ageing.named_laws import BUILT_IN
from codesign.battery.ageing.settings import AgeingSettings
from codesign.battery.cell import PRESETS, Cell, load_cell
from codesign.files.shipped import shipped
from codesign.files.source import Files
from codesign.plugins.registry import Kind

DAYS = 100
PACE = 1e-3  # a global that a plug-in reads


@pytest.fixture
def cell_file(write):
    """The NCA preset, which was tested at depths of 80 to 100 %, with these keys of [ageing] changed."""

    def cell_file(**ageing):
        cell = load_cell("nca-18650").model_dump(mode="json", exclude_none=True)
        return write(tomli_w.dumps(cell | {"ageing": cell["ageing"] | ageing}), "cell.toml")

    return cell_file


@pytest.fixture
def log(write):
    """One cycle a day between 60 and 80 %, at 25 °C."""
    half_days = np.arange(2 * DAYS + 1)
    rows = pd.DataFrame({"time_s": 43200 * half_days, "soc_pct": 60 + 20 * (half_days % 2), "temperature_c": 25})
    return write(rows.to_csv(index=False))


def ageing_of(cell="nca-18650", files=None, **settings):
    return Ageing(load_cell(cell), AgeingSettings(**settings), files)


def daily_damage(ageing, soc=0.5, kelvin=300.0):
    return 86400 * ageing.calendar_rate(np.array([soc]), np.array([kelvin])).capacity.item()


@pytest.mark.parametrize(
    ("name", "percent_a_cycle"),
    [
        ("leaf", 8.6e-6 * (330 - 298) ** 2 + 5e-4),
        ("leaf-printed-2019", 8.89e-6 * 330**2 - 0.0053 * 330 + 0.7871),
        ("leaf-printed-2023", 8.6e-6 * 330**2 - 5.1e-3 * 330 + 0.76),
    ],
)
def test_the_leaf_cycle_laws_are_the_papers_polynomials(name, percent_a_cycle):
    rate = ageing_of(cycle_law=name).cycle_rate(0.9, 0.5, 0.5, 330.0).capacity
    assert rate == pytest.approx(percent_a_cycle / 100 * np.exp((2.34 - 6.7e-3 * 330) * 0.5), rel=1e-9)


@pytest.mark.parametrize("name", BUILT_IN[Kind.CALENDAR_LAW])
def test_every_calendar_law_can_be_named_in_a_cell_file_and_in_the_settings(cell_file, name):
    in_file, in_settings = daily_damage(ageing_of(cell_file(calendar_law=name))), ageing_of(calendar_law=name)
    assert in_file == daily_damage(in_settings) and (in_file > 0) == (name != "none")


@pytest.mark.parametrize("name", shipped(PRESETS))
@pytest.mark.parametrize("leaving_out", ["exclude_defaults", "exclude_none"])
def test_a_cell_survives_being_written_and_read(write, name, leaving_out):
    cell = load_cell(name)
    again = load_cell(write(tomli_w.dumps(cell.model_dump(mode="json", **{leaving_out: True})), "again.toml"))
    assert again == cell == Cell.model_validate(cell.model_dump()) and hash(again.ageing) == hash(cell.ageing)


def test_a_cell_file_gives_its_own_forms_and_coefficients(cell_file, log):
    calendar = {"form": "arrhenius-in-soc", "exponent": 0.5, "coefficients": {"prefactor": 50, "activation_k": 3000}}
    cycle = {"form": "depth-and-rate", "exponent": 0.8, "coefficients": {"per_depth": 1e-3}}
    cycle |= {"of_present_capacity": True, "resistance": cycle | {"exponent": 1, "count_scale": 3}}
    found = codesign.age(cell_file(calendar_law=calendar, cycle_law=cycle, tested_depth_pct=[0, 100]), log).summary
    assert found["calendar_loss_pct"] == pytest.approx(100 * 50 * np.exp(-3000 / 298.15) * DAYS**0.5, rel=1e-3)
    assert found["cycle_loss_pct"] == pytest.approx(100 * 1e-3 * 0.2 * (0.2 * DAYS) ** 0.8)
    assert found["resistance_pct"] - 100 == pytest.approx(100 * 1e-3 * 0.2 * 3 * 0.2 * DAYS)


@pytest.mark.parametrize(
    ("form", "coefficients", "message"),
    [
        ("arrhenius-soc", {"prefactor": 1}, "no form arrhenius-soc. Did you mean arrhenius-in-soc"),
        ("depth-and-rate", {"constant": 1}, "no form depth-and-rate"),
        ("arrhenius-in-soc", {}, "needs coefficients. It takes prefactor, activation_k"),
        ("arrhenius-in-soc", {"prefactor": 1, "activation": 2}, "no coefficient activation. Did you mean activation_k"),
        ("arrhenius-in-soc", {"activation_k": 2}, "also needs prefactor"),
        ("arrhenius-in-soc", {"prefactor": [1, 2]}, "prefactor must be one number"),
        ("arrhenius-in-soc", {"prefactor": -1}, "negative rate everywhere"),
        ("arrhenius-in-soc", {"prefactor": 1, "activation_k": -1e6}, "do not give a finite rate"),
        ("soc-table", {"soc_pct": 1, "prefactor_pct": [1], "activation_j_per_mol": 0}, "soc_pct must be a list"),
        ("soc-table", {"soc_pct": [0, 9], "prefactor_pct": [1], "activation_j_per_mol": 0}, "one prefactor_pct for"),
    ],
)
def test_a_bad_law_in_a_cell_file_is_refused_with_its_place(cell_file, form, coefficients, message):
    with pytest.raises(InputError, match=rf"cell.toml, ageing.calendar_law: .*{message}"):
        load_cell(cell_file(calendar_law={"form": form, "exponent": 0.5, "coefficients": coefficients}))


@pytest.mark.parametrize("key", ["calendar_law", "cycle_law"])
def test_an_unknown_law_says_how_to_load_a_plugin(cell_file, key):
    with pytest.raises(InputError, match=rf"ageing.{key} = 'mine'.*--plugin"):
        load_cell(cell_file(**{key: "mine"}))
    with pytest.raises(InputError, match=rf"pack.ageing.{key} = 'mine'.*--plugin"):
        codesign.load("long-hauler", {f"pack.ageing.{key}": "mine"})


@pytest.mark.parametrize("name", ["nca", "table"])
def test_a_plugin_cannot_take_a_built_in_name(name):
    with pytest.raises(InputError, match="name of a built-in cycle law"):
        codesign.cycle_law(name)(lambda at: 0)


@pytest.mark.parametrize("named_in", ["cell file", "settings"])
def test_plugins_age_a_log_by_their_closed_forms_whatever_the_cell_was_tested_at(cell_file, log, named_in):
    codesign.calendar_law("by-soc", exponent=1)(lambda at: 1e-6 * at.soc * at.kelvin / 298.15)
    codesign.cycle_law("by-depth", exponent=0.5)(lambda at: 1e-3 * at.depth * at.mean_soc)
    laws = {"calendar_law": "by-soc", "cycle_law": "by-depth"}
    if named_in == "cell file":
        health = codesign.age(cell_file(**laws), log)
    else:
        health = codesign.age(cell_file(calendar_scale=0.25, cycle_scale=3), log, ageing=laws)
    assert health.summary["calendar_loss_pct"] == pytest.approx(100 * 1e-6 * 0.7 * DAYS)
    assert health.summary["cycle_loss_pct"] == pytest.approx(100 * 1e-3 * 0.2 * 0.7 * (0.2 * DAYS) ** 0.5, rel=1e-3)
    assert sum("is used as written" in note for note in health.warnings) == 2
    assert not any("extrapolated" in note for note in health.warnings)


def test_the_cells_tested_range_still_speaks_for_its_other_law(log):
    codesign.cycle_law("steady")(lambda at: 1e-5)
    (note,) = (n for n in codesign.age("nca-18650", log, ageing={"cycle_law": "steady"}).warnings if "extrapol" in n)
    assert note.startswith("The calendar law of nca-18650") and "years is beyond" in note and "depths" not in note


def test_a_trucks_life_under_a_constant_calendar_law_is_its_closed_form(small):
    codesign.calendar_law("steady")(lambda at: 0.2 / (5 * 365) ** 0.5)
    codesign.cycle_law("never")(lambda at: 0)
    keys = small | {"pack.ageing.calendar_law": "steady", "pack.ageing.cycle_law": "never"}
    assert codesign.evaluate("long-hauler", keys).metrics["life_years"] == pytest.approx(5, rel=1e-3)


def test_the_scheduler_prices_wear_by_a_plugin():
    codesign.cycle_law("free")(lambda at: 0)
    codesign.cycle_law("dear")(lambda at: 1e-2)
    keys = {"depot.days": 2, "pack.ageing.calendar_law": "none"}
    free, dear = (codesign.schedule("leaf-v2g", keys | {"pack.ageing.cycle_law": name}) for name in ("free", "dear"))
    assert free.table["power_kw"].min() < -1 and dear.table["power_kw"].min() > -1e-6


def test_recalibrating_a_chosen_calendar_law_writes_that_law_into_the_cell():
    codesign.calendar_law("steady", exponent=1)(lambda at: 1e-4)
    scaled = ageing_of("lto", calendar_law="steady").with_calendar_scale(2.0)
    assert daily_damage(scaled) == pytest.approx(2e-4)
    assert daily_damage(Ageing(scaled.cell, AgeingSettings())) == pytest.approx(2e-4)


def test_no_stale_table_outlives_a_changed_global_or_a_new_definition(monkeypatch):
    files = Files()
    codesign.calendar_law("mine", exponent=1)(lambda at: PACE)
    assert daily_damage(ageing_of(files=files, calendar_law="mine")) == pytest.approx(1e-3)
    monkeypatch.setitem(globals(), "PACE", 2e-3)
    assert daily_damage(ageing_of(files=files, calendar_law="mine")) == pytest.approx(2e-3)
    codesign.calendar_law("mine", exponent=1)(lambda at: 3 * PACE)
    assert daily_damage(ageing_of(files=files, calendar_law="mine")) == pytest.approx(6e-3)


@pytest.mark.parametrize("mode", ["none", "v2g"])
def test_one_loaded_problem_follows_a_changed_plugin(monkeypatch, small, mode):
    codesign.cycle_law("mine")(lambda at: 10 * PACE)
    keys = small | {"pack.ageing.cycle_law": "mine", "depot.mode": mode, "control.wear_weight": 0.01}
    problem = codesign.load("long-hauler", keys)
    before = codesign.evaluate(problem).metrics
    monkeypatch.setitem(globals(), "PACE", 1e-4)
    after = codesign.evaluate(problem).metrics
    assert after["life_years"] > 1.5 * before["life_years"]
    assert after == pytest.approx(codesign.evaluate("long-hauler", keys).metrics, nan_ok=True)


@pytest.mark.parametrize("key", ["calendar_law", "cycle_law"])
@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda at: 1 / 0, "raised ZeroDivisionError at .*test_laws.py"),
        (lambda at: np.log(-at.kelvin), "returned nan for .*kelvin = "),
        (lambda at: -1e-5, r"returned -1e-05 for .*kelvin = .*\nA cell cannot heal"),
        (lambda at: 1e300, "returned 1e.300"),
        (lambda at: None, "returned None"),
    ],
)
def test_a_misbehaving_law_is_named(log, key, law, message):
    getattr(codesign, key)("faulty", exponent=0.5)(law)
    with pytest.raises(InputError, match=f"plug-in {key.replace('_', ' ')} faulty {message}"):
        codesign.age("nca-18650", log, ageing={key: "faulty"})


def test_a_law_that_changes_its_arrays_harms_nothing():
    @codesign.cycle_law("in-percent")
    def in_percent(at):
        depth = at.depth
        depth *= 100
        return 1e-6 * depth

    depths = np.array([0.1, 0.5])
    assert ageing_of(cycle_law="in-percent").cycle_rate(depths, 0.5, 1, 300).capacity == pytest.approx([1e-5, 5e-5])
    assert depths.tolist() == [0.1, 0.5]
