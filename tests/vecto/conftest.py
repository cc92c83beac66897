"""Made-up VECTO jobs, laid out as VECTO's own are."""

import copy
import json
import math

import pytest

RAD_PER_S = math.pi / 30


def table(header, rows):
    return "\n".join([header, *(",".join(f"{value:.9g}" for value in row) for row in rows)]) + "\n"


def fuel_g_per_h(rpm, torque):
    """A Willans line: 45 % of the fuel's energy turns the shaft and 100 Nm of friction."""
    return (torque + 100) * rpm * RAD_PER_S / 0.45 / 42.7e3 * 3600


def motor_kw(rpm, torque):
    """A motor that is 90 % efficient both ways."""
    return rpm * RAD_PER_S * torque * (1 / 0.9 if torque > 0 else 0.9) / 1e3


def axle(share, twin):
    tyre = {"Inertia": 10.0, "Wheels": "315/70 R22.5", "RRCISO": 0.006, "FzISO": 30000.0}
    return {"AxleWeightShare": share, "TwinTyres": twin, **tyre}


TABLES = {
    "engine.vmap": table(
        "engine speed [rpm], torque [Nm], fuel consumption [g/h]",
        [(n, t, fuel_g_per_h(n, t)) for n in range(550, 2300, 50) for t in range(-100, 1501, 50)],
    ),
    "engine.vfld": table(
        "engine speed [1/min], full load torque [Nm], motoring torque [Nm]",
        [(600, 800, -100), (1000, 1500, -100), (1600, 1500, -100), (2200, 800, -100)],
    ),
    "gear.vtlm": table(
        "Input Speed [rpm],Input Torque [Nm],Torque Loss [Nm]",
        [(n, t, 0.02 * abs(t)) for n in (0, 3000) for t in (-3000, 0, 3000)],
    ),
    "retarder.vrlm": table("Retarder Speed [rpm],Loss Torque [Nm]", [(0, 10), (6000, 10)]),
    "driver.vacc": table("v [km/h],acc [m/s²],dec [m/s²]", [(0, 0.9, -1.5), (80, 0.4, -0.6)]),
    "flat.vdri": table("<s>,<v>,<grad>,<stop>", [(0, 0, 0, 1), (1, 72, 0, 0), (5000, 0, 0, 1)]),
    "motor.vemo": table(
        "n [rpm] , T [Nm] , P_el [kW]",
        [(n, t, motor_kw(n, t)) for n in range(0, 8001, 500) for t in range(-600, 601, 100)],
    ),
    "motor.vemp": table(
        "n [rpm] , T_drive [Nm] , T_recuperation [Nm]", [(0, 500, -500), (3000, 500, -500), (8000, 190, -190)]
    ),
    "pack.vbatv": table("SOC, V", [(0, 300), (50, 350), (100, 400)]),
    "pack.vbatr": table("SoC, Ri", [(0, 0.05), (100, 0.05)]),
    "pack.vimax": table("SOC, I_charge, I_discharge", [(0, 300, 0), (20, 300, 400), (100, 150, 400)]),
}
CONVENTIONAL = {
    "job.vecto": {
        "SavedInDeclMode": False,
        "EngineOnlyMode": False,
        "VehicleFile": "truck.vveh",
        "EngineFile": "engine.veng",
        "GearboxFile": "gearbox.vgbx",
        "Padd": 2500.0,
        "Padd_electric": 500.0,
        "VACC": "Truck.vacc",
        "LAC": {"Enabled": True, "PreviewDistanceFactor": 10.0, "DF_offset": 2.5, "DF_scaling": 1.5, "MinSpeed": 50.0},
        "OverSpeedEcoRoll": {"Mode": "Overspeed", "MinSpeed": 50.0, "OverSpeed": 2.5},
        "Cycles": ["flat.vdri"],
    },
    "truck.vveh": {
        "VehCat": "RigidTruck",
        "CurbWeight": 7000.0,
        "CurbWeightExtra": 2000.0,
        "Loading": 6000.0,
        "MassMax": 18.0,
        "CdA": 5.0,
        "rdyn": 500.0,
        "CdCorrMode": "Off",
        "Retarder": {"Type": "None", "Ratio": 1.0, "File": ""},
        "AxleConfig": {"Type": "4x2", "Axles": [axle(0.4, False), axle(0.6, True)]},
    },
    "engine.veng": {"IdlingSpeed": 600.0, "Inertia": 3.0, "FullLoadCurve": "engine.vfld", "FuelMap": "engine.vmap"},
    "gearbox.vgbx": {
        "TracInt": 1.0,
        "GearboxType": "AMT",
        "Gears": [
            {"Ratio": 3.0, "Efficiency": "0.95"},
            *({"Ratio": ratio, "LossMap": "gear.vtlm", "MaxTorque": ""} for ratio in (8, 5, 3.2, 2.1, 1.4, 1)),
        ],
    },
    "motor.vem": {
        "FullLoadCurve": "motor.vemp",
        "EfficiencyMap": "motor.vemo",
        "Inertia": 0.2,
        "ContinuousTorque": 300.0,
        "ContinuousTorqueSpeed": 2000.0,
        "OverloadTorque": 400.0,
        "OverloadTorqueSpeed": 2000.0,
        "OverloadTime": 160.0,
    },
    "pack.vbat": {
        "Capacity": 100.0,
        "SOC_min": 10.0,
        "SOC_max": 90.0,
        "MaxCurrentMap": "pack.vimax",
        "InternalResistanceCurve": "pack.vbatr",
        "SoCCurve": "pack.vbatv",
    },
    "strategy.vhctl": {"EquivalenceFactor": 2.5, "MinSoC": 20.0, "MaxSoC": 80.0, "TargetSoC": 50.0},
}


class MadeUpJob(dict):
    """Files by name: a JSON file's body, or a table's text."""

    def __init__(self, folder):
        super().__init__(copy.deepcopy(CONVENTIONAL) | TABLES)
        self.folder = folder
        self.version = 5

    def electrify(self, position, ratio=1.0, efficiency=1.0):
        """P2 and the like make a hybrid, and E2 and the like an electric truck."""
        is_hybrid = position[0] not in "EB"
        motor = {"Count": 2, "Ratio": ratio, "MechanicalEfficiency": efficiency, "MotorFile": "motor.vem"}
        self["truck.vveh"] |= {
            "PowertrainConfiguration": "ParallelHybrid" if is_hybrid else "BatteryElectric",
            "ElectricMotors": [{"Position": position, **motor}],
            "Batteries": [{"NumPacks": 2, "StreamId": 1, "BatteryFile": "pack.vbat"}],
            "InitialSoC": 50.0 if is_hybrid else 80.0,
        }
        if is_hybrid:
            self["job.vecto"]["HybridStrategyParams"] = "strategy.vhctl"
        else:
            del self["job.vecto"]["EngineFile"]

    def save(self):
        for name, content in self.items():
            if not isinstance(content, str):
                content = json.dumps({"Header": {"FileVersion": self.version}, "Body": content}, indent=2)
            path = self.folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(content, "utf-8-sig", newline="\r\n")
        return self.folder / "job.vecto"


@pytest.fixture
def job(tmp_path):
    return MadeUpJob(tmp_path / "vecto")
