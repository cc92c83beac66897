import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(name, "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    """Other people's data, which is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture(autouse=True)
def no_plugins_left_behind():
    from codesign.plugins import registry

    yield
    registry._registered.clear()


@pytest.fixture
def write(tmp_path):
    def write(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(tmp_path):
    """Runs the command in a real process, in an empty folder, and checks its exit status."""

    def cli(*words, status=0, **options):
        command = [sys.executable, "-m", "codesign", *map(str, words)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600, **options)
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return json.loads(done.stdout) if "--json" in words and status == 0 else done

    return cli


@pytest.fixture(scope="session")
def small():
    """Overrides that make long-hauler quick to search."""
    return {
        "duty.route": "hwfet",
        "duty.trips_per_day": 2,
        "depot.mode": "none",
        "uncertainty.samples": 4,
        "uncertainty.designs": 3,
    }


@pytest.fixture(scope="session")
def concept_study(tmp_path_factory):
    """A small study of four concepts, and its folder. One has a hostile name, and one has no feasible design."""
    import codesign

    motor = {"power_kw": 330, "base_rpm": 4000, "max_rpm": 10000}
    gearbox = {"ratios": [3.6, 1.9, 1.0], "final_drive": 12, "shift_down_rpm": 3500, "shift_up_rpm": 4000}
    electric = {"vehicle": {"powertrain": "electric", "motor": motor, "gearbox": gearbox}, "depot": {"charger_kw": 50}}
    concepts = {
        "diesel": {"control": {"strategy": "engine-only"}},
        "<img src=x onerror=hacked=1>": {"pack": {"series": 177, "parallel": 3}},
        "electric": electric | {"pack": {"cell": "lfp-250", "series": 200, "parallel": 4}},
        "too-small": electric | {"pack": {"series": 177, "parallel": 1}},
    }
    problem = codesign.Problem(
        duty={"route": "hwfet", "trips_per_day": 6, "days_per_year": 365, "step_s": 3},
        prices={"carbon_g_per_kwh": 200},
        economics={"toll_per_km": 0.2, "zero_emission_toll_per_km": 0},
        reference={"keep_up": False},
        concepts=concepts,
    )
    folder = tmp_path_factory.mktemp("concepts")
    return folder, codesign.run(problem, trials=4, jobs=1, out=folder)
