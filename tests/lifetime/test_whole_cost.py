"""The whole cost of each kind of truck, against a cash flow that is written out here by the year."""

import functools

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import codesign
from codesign.battery.ageing.interval import LifeRange
from codesign.lifetime.cash_flow import cash_flow
from codesign.lifetime.economics import Carbon, Ownership, PackOutlay, cost_metrics, payback_years
from codesign.lifetime.evaluate import evaluate
from codesign.problem.metrics import COSTS
from codesign.problem.sections import Economics

PRICES = {
    "service_years": 10,
    "discount_pct": 6,
    "pack_price_change_pct": -3,
    "fuel_price_per_l": 1.6,
    "payload_cost_per_t_km": 0.03,
    "vehicle_price": 140_000,
    "vehicle_resale_pct": 15,
    "maintenance_per_km": 0.185,
    "electric_maintenance_per_km": 0.132,
    "driver_per_hour": 28,
    "toll_per_km": 0.35,
    "zero_emission_toll_per_km": 0.09,
    "tolled_pct": 92,
    "first_year": 2027,
    "toll_exempt_until": 2031.5,
    "fuel_price_change_pct": 2,
    "electricity_price_change_pct": -1.5,
    "carbon_price_change_pct": 8,
}
CARBON = Carbon(grid_kg_per_kwh=0.3, price_per_kg=0.09)
WORK = {"km": 150_000, "driver_hours": 2200}
TRUCKS = {
    "diesel": Ownership(**WORK, packs=[], has_engine=True, litres=45_000),
    "hybrid": Ownership(
        **WORK, packs=[PackOutlay(9000, LifeRange.certain(3.7))], has_engine=True, hardware=8000, litres=42_000
    ),
    "plug-in": Ownership(
        **WORK,
        packs=[PackOutlay(40_000, LifeRange.certain(12.5))],
        has_engine=True,
        hardware=12_000,
        charging=6000,
        litres=33_000,
        depot_kwh=35_000,
        electricity=8000,
        v2g_income=500,
        lost_tonne_km=30_000,
    ),
    "electric": Ownership(
        **WORK,
        packs=[PackOutlay(150_000, LifeRange.certain(6.3))],
        has_engine=False,
        engine_credit=30_000,
        hardware=20_000,
        charging=25_000,
        depot_kwh=120_000,
        electricity=26_000,
        road_kwh=60_000,
        road_paid=24_000,
        lost_tonne_km=90_000,
    ),
}


def by_hand(truck):
    """What is paid in each year from 0 to 10, and the cost per km. Running costs fall in the middle of their year."""
    vehicle = 140_000 - truck.engine_credit
    payments = [(0, 0, vehicle + truck.hardware + truck.charging), (10, 10, -0.15 * vehicle)]
    for pack in truck.packs:
        life, bought = pack.lives.years, 0
        payments.append((0, 0, pack.price))
        while bought + life < 10:
            bought += life
            payments.append((int(bought) + 1, bought, pack.price * 0.97**bought))
        payments.append((10, 10, -pack.price * 0.97**10 * (bought + life - 10) / life))
    for year in range(1, 11):
        age = year - 0.5
        co2_t = (2.617 * truck.litres + 0.3 * (truck.depot_kwh + truck.road_kwh)) / 1000
        power = truck.electricity - 0.3 * 0.09 * truck.depot_kwh + truck.road_paid - truck.v2g_income
        toll = 0.35 if truck.has_engine else 0.09 * (0 if year < 5 else 0.5 if year == 5 else 1)
        per_km = 0.92 * toll + (0.185 if truck.has_engine else 0.132)
        energy = 1.6 * truck.litres * 1.02**age + power * 0.985**age + 90 * co2_t * 1.08**age
        payments.append((year, age, energy + per_km * truck.km + 28 * truck.driver_hours + 0.03 * truck.lost_tonne_km))
    yearly = [sum(money for row, _, money in payments if row == year) for year in range(11)]
    discounted_km = sum(truck.km / 1.06 ** (year + 0.5) for year in range(10))
    return yearly, sum(money / 1.06**age for _, age, money in payments) / discounted_km


def costed(truck, economics, carbon=CARBON):
    life = truck.packs[0].lives if truck.packs else LifeRange.certain(economics.service_years)
    return cost_metrics(truck, economics, carbon) | life.figures()


@pytest.mark.parametrize("name", TRUCKS)
def test_the_cost_agrees_with_a_plain_cash_flow(name):
    truck, economics = TRUCKS[name], Economics(**PRICES)
    yearly, cost_per_km = by_hand(truck)
    metrics = costed(truck, economics)
    assert metrics["cost_per_km"] == pytest.approx(cost_per_km, rel=1e-3)
    assert metrics["upfront_cost"] == yearly[0]
    table = cash_flow(metrics, economics, truck.has_engine)
    assert list(table["total"]) == pytest.approx(yearly, rel=1e-3)
    assert list(table["calendar_year"]) == [2027, *range(2027, 2037)]


@given(
    name=st.sampled_from(list(TRUCKS)),
    service_years=st.floats(1, 30),
    discount_pct=st.sampled_from([0, 2, 6, 50]),
    exempt_until=st.floats(2020, 2070),
    life_years=st.floats(0.5, 40),
)
def test_the_table_and_the_parts_add_up_to_the_cost(name, service_years, discount_pct, exempt_until, life_years):
    terms = {"service_years": service_years, "discount_pct": discount_pct, "toll_exempt_until": exempt_until}
    economics = Economics(**PRICES | terms)
    lives = LifeRange(years=life_years, low_years=0.6 * life_years, high_years=1.5 * life_years)
    truck = TRUCKS[name]._replace(packs=[pack._replace(lives=lives) for pack in TRUCKS[name].packs])
    metrics = costed(truck, economics)
    table = cash_flow(metrics, economics, truck.has_engine)
    assert sum(metrics[f"cost_{part}_per_km"] for part in COSTS) == pytest.approx(metrics["cost_per_km"])
    assert table["present_value"].sum() / table["discounted_km"].sum() == pytest.approx(metrics["cost_per_km"])
    assert table["km"].sum() == pytest.approx(truck.km * service_years)
    assert table["maintenance"].sum() == pytest.approx(table["km"].sum() * (0.185 if truck.has_engine else 0.132))
    if discount_pct == 0:
        assert list(table["total"]) == pytest.approx(list(table["present_value"]))


def test_payback_counts_tolls_maintenance_and_the_engine_that_is_not_bought():
    economics = Economics(vehicle_price=100_000, toll_per_km=0.3, zero_emission_toll_per_km=0.1, maintenance_per_km=0.2)
    economics = economics.model_copy(update={"electric_maintenance_per_km": 0.1})
    diesel = Ownership(km=100_000, packs=[], has_engine=True)
    electric = diesel._replace(has_engine=False, hardware=90_000, engine_credit=30_000)
    assert payback_years(costed(electric, economics), costed(diesel, economics)) == pytest.approx(60_000 / 30_000)


SHORT_DAY = {"duty.route": "hwfet", "duty.trips_per_day": 2, "prices.carbon_g_per_kwh": 300}
CONCEPTS = {
    "diesel": {"control.strategy": "engine-only"},
    "hybrid": {},
    "plug-in": {"depot.mode": "arrival"},
    "electric": {
        "vehicle.powertrain": "electric",
        "vehicle.motor.power_kw": 400,
        "pack.parallel": 60,
        "pack.current_limit_a": 1500,
    },
}


@functools.cache
def concept(name):
    prices = {f"economics.{key}": value for key, value in PRICES.items() if not key.endswith("change_pct")}
    return codesign.load("long-hauler", SHORT_DAY | prices | CONCEPTS[name])


def metrics_of(name, changes=None):
    return evaluate(concept(name).replace(changes or {})).metrics


@pytest.mark.parametrize("name", CONCEPTS)
def test_a_carbon_price_falls_once_on_what_each_concept_emits(name):
    """So a higher one favours whichever emits less."""
    free, priced = metrics_of(name), metrics_of(name, {"prices.carbon_price_per_t": 200})
    tailpipe_g = 26.17 * free["fuel_l_per_100km"]
    grid_g = 300 * free["grid_kwh_per_km"]
    assert (tailpipe_g > 0, grid_g > 0) == (name != "electric", name in ("plug-in", "electric"))
    assert free["co2_g_per_km"] == pytest.approx(tailpipe_g)
    assert free["co2_wtw_g_per_km"] == pytest.approx(30.8 * free["fuel_l_per_100km"] + grid_g)
    assert priced["cost_per_km"] - free["cost_per_km"] == pytest.approx(200e-6 * (tailpipe_g + grid_g))
    assert priced["cost_electricity_per_km"] == pytest.approx(free["cost_electricity_per_km"])


@pytest.mark.parametrize("dearer", [{"economics.fuel_price_per_l": 2.5}, {"economics.fuel_price_change_pct": 5}])
def test_dearer_fuel_never_favours_the_diesel(dearer):
    rise = {name: metrics_of(name, dearer)["cost_per_km"] - metrics_of(name)["cost_per_km"] for name in CONCEPTS}
    assert rise["diesel"] > rise["hybrid"] > rise["plug-in"] > rise["electric"] == 0


def test_only_a_truck_without_an_engine_is_credited_with_it():
    credit = {"vehicle.engine_credit_kg": 1500, "vehicle.engine_credit_price": 30_000, "vehicle.mass_allowance_kg": 0}
    before, after = metrics_of("electric", {"vehicle.mass_allowance_kg": 0}), metrics_of("electric", credit)

    def laden_kg(metrics):
        return metrics["gross_mass_kg"] + metrics["lost_payload_kg"]

    assert laden_kg(before) - laden_kg(after) == pytest.approx(1500)
    assert before["upfront_cost"] - after["upfront_cost"] == pytest.approx(30_000)
    assert before["payload_kg"] == pytest.approx(40_000 - 15_250 - before["lost_payload_kg"])
    assert before["payload_kg"] < after["payload_kg"]
    assert before["co2_wtw_g_per_tkm"] == pytest.approx(1e3 * before["co2_wtw_g_per_km"] / before["payload_kg"])
    assert metrics_of("diesel", credit) == metrics_of("diesel")


def test_the_driver_is_paid_for_the_stops_too():
    longer = metrics_of("diesel", {"duty.turnaround_minutes": concept("diesel").duty.turnaround_minutes + 30})
    extra_per_year = longer["cost_driver_per_km"] * longer["km_per_year"]
    usual = metrics_of("diesel")
    extra_per_year -= usual["cost_driver_per_km"] * usual["km_per_year"]
    assert extra_per_year == pytest.approx(concept("diesel").duty.days_per_year * 0.5 * 28, rel=0.01)


def test_a_truck_without_a_payload_has_no_tonne_kilometres():
    assert "co2_g_per_tkm" not in metrics_of("diesel", {"vehicle.empty_mass_kg": 40_000})


def test_a_fleet_buys_each_vehicle_and_says_that_it_pays_no_driver():
    problem = codesign.load("leaf-v2g", {"depot.days": 2, "depot.mode": "none"})
    count = sum(group.count for group in problem.fleet.values())
    priced = evaluate(problem.replace({"economics.vehicle_price": 20_000, "economics.driver_per_hour": 30}))
    assert priced.metrics["upfront_cost"] - evaluate(problem).metrics["upfront_cost"] == pytest.approx(count * 20_000)
    assert any("driver_per_hour is not counted" in warning for warning in priced.warnings)


def test_the_workbook_holds_the_cash_flow_of_each_concept(tmp_path):
    problem = tmp_path / "two.toml"
    problem.write_text(
        """
        duty = { route = "hwfet", trips_per_day = 2 }
        economics = { toll_per_km = 0.3, first_year = 2027, toll_exempt_until = 2030 }
        reference.keep_up = false
        search = { minimise = ["cost_per_km"], maximise = [] }
        pack = { cell = "lfp-1865140", series = 177, current_limit_a = 1500 }
        [concepts.diesel]
        control.strategy = "engine-only"
        [concepts.electric]
        vehicle = { powertrain = "electric", motor.power_kw = 400 }
        search.space."pack.parallel" = { choices = [60, 70] }
        """
    )
    study = codesign.run(problem, jobs=1, out=tmp_path / "study")
    sheet = pd.read_excel(tmp_path / "study" / "pareto.xlsx", sheet_name="cash flow")
    tables = dict(list(sheet.groupby("concept")))
    assert set(tables) == {"diesel", "electric"}
    for name, table in tables.items():
        cost_per_km = table["present_value"].sum() / table["discounted_km"].sum()
        assert cost_per_km == pytest.approx(study.summary["concepts"][name]["cost_per_km"])
        tolled = table["calendar_year"] >= (2030 if name == "electric" else 2027)
        assert list(table["tolls"]) == pytest.approx(list(0.3 * table["km"] * tolled))


def test_charging_on_the_road_has_its_own_line_and_pays_for_the_carbon_of_the_file(tmp_path):
    carbon = tmp_path / "co2.csv"
    hours = pd.date_range("2025-01-01", "2026-01-02", freq="D", tz="UTC")
    pd.DataFrame({"time": hours, "carbon_g_per_kwh": 500}).to_csv(carbon, index=False)
    day = {"duty.trip_km": 130, "duty.road_charger_kw": 350, "duty.road_price_per_kwh": 0.5}
    found = metrics_of("electric", day | {"prices.carbon_file": carbon, "prices.carbon_price_per_t": 100})
    road_kwh_per_km = found["cost_road_charging_per_km"] / 0.5
    depot_kwh_per_km = found["cost_electricity_per_km"] / 0.18
    assert min(road_kwh_per_km, depot_kwh_per_km) > 0
    assert road_kwh_per_km + depot_kwh_per_km == pytest.approx(found["grid_kwh_per_km"])
    assert found["cost_carbon_per_km"] == pytest.approx(0.05 * found["grid_kwh_per_km"])
