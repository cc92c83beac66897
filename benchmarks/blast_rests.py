"""BLAST-Lite's capacities that codesign/validation/blast.py stores for a duty with rests, and for one without.

BLAST-Lite needs NumPy 1, so run this with the Python of an environment that has it: PYTHON benchmarks/blast_rests.py
"""

import numpy as np
from blast import models

MODELS = {
    "lfp-250": models.Lfp_Gr_250AhPrismatic,
    "nca-18650": models.Nca_Gr_Panasonic3Ah_Battery,
    "nmc111-18650": models.Nmc111_Gr_Sanyo2Ah_Battery,
    "nmc811-18650": models.Nmc811_GrSi_LGMJ1_4Ah_Battery,
    "nmc-50": models.NMC_Gr_50Ah_B1,
    "lmo": models.Lmo_Gr_NissanLeaf66Ah_2ndLife_Battery,
}
HOURS = np.linspace(0, 24, 241)
CELSIUS = np.full_like(HOURS, 25)
UNBROKEN = np.interp(HOURS % 4, [0, 2, 4], [0.1, 0.9, 0.1])
WITH_RESTS = np.interp(HOURS, [0, 1.6, 3.2], [0.1, 0.9, 0.1])


def capacity_pct(model: type, soc: np.ndarray, days: int) -> float:
    cell = model()
    for day in range(days):
        cell.update_battery_state(3600 * (24 * day + HOURS), soc, CELSIUS)
    return 100 * cell.outputs["q"][-1]


print("cell, 200 days of unbroken cycles at 0.4C, 1825 days of one cycle a day at 0.5C")
for name, model in MODELS.items():
    print(f"{name}, {capacity_pct(model, UNBROKEN, 200):.2f}, {capacity_pct(model, WITH_RESTS, 1825):.2f}")
