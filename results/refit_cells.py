"""Fit the three measured presets again, and rewrite the ``[ageing]`` tables of their cell files.

Run as ``python results/refit_cells.py FOLDER``, where the folder holds the check-ups that docs/fit-ageing.md credits.
"""

import sys
from pathlib import Path

import tomli_w

import codesign

CELLS = Path(__file__).parent.parent / "codesign" / "battery" / "cells"
CHECKUPS = {"lfp-26650": "naumann-lfp.csv", "nca-21700": "stroebl-nca.csv", "nmc811-mj1": "mj1-nmc811.csv"}

for name, checkups in CHECKUPS.items():
    path = CELLS / f"{name}.toml"
    fitted = codesign.fit_ageing(Path(sys.argv[1]) / checkups, like="nca-18650")  # only its ageing is kept
    before_ageing, _, _ = path.read_text("utf-8").partition("[ageing]\n")
    ageing = tomli_w.dumps({"ageing": fitted.cell.ageing.model_dump(mode="json", exclude_defaults=True)})
    path.write_text(before_ageing + ageing, "utf-8")
    print(name, fitted)
