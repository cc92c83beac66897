import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

import codesign
from codesign.plugins import loading, registry
from codesign.plugins.registry import Kind

SOURCE = """
import dataclasses
import numpy as np
import codesign
import law_helpers

SCALE = 4e-5
TABLE = np.array([1.0, 2.0])

@dataclasses.dataclass
class Shape:
    power: float
    def of(self, depth):
        return depth**self.power

SHAPE = Shape(1.5)

def warmth(kelvin, reference=298):
    return kelvin / reference

@codesign.cycle_law("mine", exponent=1.0)
def mine(at):
    return SCALE * TABLE[0] * SHAPE.of(at.depth) * warmth(at.kelvin) * law_helpers.factor()
"""
HELPERS = "BASE = 3\ndef factor():\n    return BASE\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(source=SOURCE, helpers=HELPERS):
        sys.modules.pop("law_helpers", None)
        (tmp_path / "law_helpers.py").write_text(helpers)
        (tmp_path / "law.py").write_text(source)
        loading.load_file(tmp_path / "law.py")
        return registry.of_kind(Kind.CYCLE_LAW)["mine"]

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("4e-5", "5e-5"),
        ("[1.0, 2.0]", "[1.1, 2.0]"),
        ("Shape(1.5)", "Shape(1.6)"),
        ("depth**self", "depth*self"),
        ("reference=298", "reference=300"),
        ("kelvin / reference", "reference / kelvin"),
        ("exponent=1.0", "exponent=0.5"),
        ("BASE = 3", "BASE = 4"),
        ("return BASE", "return -BASE"),
    ],
)
def test_any_edit_that_could_change_a_result_changes_the_digest(load, old, new):
    assert load().digest() != load(SOURCE.replace(old, new), HELPERS.replace(old, new)).digest()


def test_comments_and_another_process_leave_the_digest_alone(load, tmp_path):
    digest = load().digest()
    assert load("# a remark\n\n" + SOURCE).digest() == digest
    program = (
        "from codesign.plugins import loading, registry; loading.load_file('law.py');"
        "print(registry.of_kind(registry.Kind.CYCLE_LAW)['mine'].digest())"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).strip() == digest


def test_a_packed_plugin_runs_where_its_files_are_not(load, tmp_path):
    packed = loading.pack([load()])
    for file in tmp_path.glob("*.py"):
        file.unlink()
    program = (
        "import pickle, sys, types; (law,) = pickle.loads(sys.stdin.buffer.read());"
        "sys.stdout.buffer.write(pickle.dumps(law.function(types.SimpleNamespace(depth=0.25, kelvin=149))))"
    )
    answer = pickle.loads(subprocess.check_output([sys.executable, "-c", program], input=packed, cwd=tmp_path))
    assert answer == pytest.approx(4e-5 * 0.125 * 0.5 * 3)


def test_a_plugin_that_cannot_travel_is_named():
    lock = threading.Lock()
    codesign.metric("locked")(lambda metrics: lock.locked())
    with pytest.raises(codesign.InputError, match="metric locked cannot be sent"):
        loading.pack(list(registry.of_kind(Kind.METRIC).values()))


@pytest.mark.parametrize(
    ("source", "says"),
    [
        ("x = (", r"law\.py: loading it raised SyntaxError"),
        ("\n1 / 0", r"ZeroDivisionError at .*law\.py, line 2"),
        ("import codesign\n@codesign.cycle_law\ndef mine(at): ...", "cannot name a cycle law"),
        ("import codesign\ncodesign.cycle_law('mine', exponent=0)", "exponent 0"),
        ("import codesign, codesign.vehicle.truck\ncodesign.controller('ecms')(abs)", "name of a built-in"),
    ],
)
def test_a_bad_plugin_file_is_explained(load, source, says):
    with pytest.raises(codesign.InputError, match=says):
        load(source)


def test_a_constant_is_spread_over_the_cases_but_a_wrong_shape_is_refused():
    constant = registry.Plugin(Kind.CYCLE_LAW, "flat", lambda at: 2)
    assert constant.numbers(None, (3,)).tolist() == [2, 2, 2]
    with pytest.raises(codesign.InputError, match="cycle law short returned"):
        registry.Plugin(Kind.CYCLE_LAW, "short", lambda at: np.ones(2)).numbers(None, (3,))
