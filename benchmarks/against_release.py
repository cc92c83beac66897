"""Today's time over a release's, on the release's own problem files. Give the Python that has the release installed.

python benchmarks/against_release.py PATH/TO/RELEASE/bin/python
"""

import json
import os
import subprocess
import sys
import tempfile

ROUNDS = 2
WRITE_PROBLEMS = """
import codesign
for name in ("long-hauler", "thesis-designs", "cold-climate", "leaf-v2g", "depot"):
    codesign.init(name)
"""
# Each call differs from all before it by a gram of pack, so that no remembered life can serve.
TIME_CASES = """
import itertools, json, time
import codesign

CASES = {
    "A hybrid's life": (codesign.evaluate, "long-hauler", {}, 15),
    "A hybrid's life with V2G": (codesign.evaluate, "long-hauler", {"depot.mode": "v2g"}, 4),
    "A life by the thesis's method": (codesign.evaluate, "thesis-designs", {}, 4),
    "An electric truck's life": (codesign.evaluate, "cold-climate", {}, 6),
    "A car's life with V2G": (codesign.evaluate, "leaf-v2g", {}, 6),
    "A depot's life": (codesign.evaluate, "depot", {}, 2),
    "A trip": (codesign.simulate, "long-hauler", {}, 8),
    "A car's week, scheduled": (codesign.schedule, "leaf-v2g", {}, 3),
}
grams = itertools.count(1)
fastest = {}
for label, (verb, name, keys, repeats) in CASES.items():
    problem = codesign.load(f"{name}.toml", keys)
    seconds = []
    for _ in range(repeats + 1):
        design = problem.replace({"pack.overhead_kg": problem.pack.overhead_kg + next(grams) / 1e3})
        began = time.perf_counter()
        verb(design)
        seconds.append(time.perf_counter() - began)
    fastest[label] = min(seconds[1:])
print(json.dumps(fastest))
"""


def run(python: str, program: str, folder: str) -> str:
    """What a program prints. Only today's Python may see this checkout."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({} if python == sys.executable else {"PYTHONPATH": ""})
    return subprocess.check_output([python, "-c", program], cwd=folder, env=environment, text=True)


release_python = os.path.abspath(sys.argv[1])
with tempfile.TemporaryDirectory() as folder:
    run(release_python, WRITE_PROBLEMS, folder)
    release, today = [], []
    for _ in range(ROUNDS):  # in turns, so that a busy moment on the machine does not fall on one side
        release.append(json.loads(run(release_python, TIME_CASES, folder)))
        today.append(json.loads(run(sys.executable, TIME_CASES, folder)))
for label in release[0]:
    then, now = (min(times[label] for times in side) for side in (release, today))
    print(f"| {label} | {1e3 * now:.0f} ms | {1e3 * then:.0f} ms | {now / then:.2f} |")
