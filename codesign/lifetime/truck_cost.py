"""The costing stage for one truck: a simulated life at a problem's prices, and the limits that every truck keeps."""

from codesign.battery.pack import Pack
from codesign.constants import DIESEL_J_PER_L, KWH
from codesign.grid.costs import Chargers, charging_cost
from codesign.lifetime.assembly import build_truck
from codesign.lifetime.day import Usage
from codesign.lifetime.economics import Ownership, PackOutlay, cost_metrics
from codesign.lifetime.outcome import Evaluation, calendar_share_pct, fade_table, life_metrics, pack_metrics
from codesign.lifetime.truck_life import EngineOnlyYear, Haulage, TruckLife
from codesign.lifetime.violations import Side, Violation
from codesign.problem.problem import Problem, pack_of

_BARELY_HYBRID_PCT = 0.5  # of the fuel saved
_MOST_UNMET_PCT = 0.5
_RESERVE_ROUNDING_KW = 1e-6
_LEAST_ENERGY_KWH = 1e-9  # keeps a share of no energy at zero
_ZERO_WITHOUT_A_PACK = ("fuel_saving_pct", "saving_per_year", "grid_kwh_per_km", "exported_kwh_per_year", "unmet_pct")


def cost_engine_only(problem: Problem, year: EngineOnlyYear) -> Evaluation:
    """Cost the truck without its hybrid parts."""
    return Evaluation(_engine_only_metrics(problem, year), "no pack", fade_table(None), list(year.notes))


def _engine_only_metrics(problem: Problem, year: EngineOnlyYear) -> dict[str, float]:
    """With no pack to wear out, the truck lasts its service life."""
    truck = build_truck(problem, None)
    service_years = problem.economics.service_years
    km_per_year = year.haulage.km_per_year
    owned = Ownership(
        km=km_per_year,
        packs=[],
        hardware=truck.price,
        litres=year.litres,
        lost_tonne_km=km_per_year * truck.added_kg / 1e3,
    )
    return {
        **_pace_metrics(year.haulage),
        **cost_metrics(owned, problem.economics),
        **life_metrics(service_years, service_years, year.haulage.trips_per_year),
        **pack_metrics(None),
        **dict.fromkeys(_ZERO_WITHOUT_A_PACK, 0.0),
    }


def cost_truck(problem: Problem, simulated: TruckLife, engine_only: EngineOnlyYear | None) -> Evaluation:
    """Cost a truck with a pack. A hybrid is judged against the year of its ``engine_only`` version."""
    service_years = problem.economics.service_years
    pack = pack_of(problem)
    life = simulated.life
    haulage = simulated.haulage
    metrics = dict(simulated.thesis_metrics)
    if simulated.thesis_metrics:
        metrics["trips_rainflow"] = life.years * haulage.trips_per_year
        life_years = metrics["trips_conservative"] / haulage.trips_per_year
        ended_by = "capacity, by the thesis's conservative method"
    else:
        life_years = life.years
        ended_by = life.ended_by

    yearly = Usage(*(life.mean(name, service_years) for name in Usage._fields))
    net_grid_kwh = yearly.bought_kwh - yearly.sold_kwh
    used_kwh = net_grid_kwh + yearly.litres * DIESEL_J_PER_L / KWH
    metrics |= {
        **_pace_metrics(haulage),
        **cost_metrics(_ownership(problem, pack, simulated, yearly, life_years), problem.economics),
        **life_metrics(life_years, service_years, haulage.trips_per_year),
        **pack_metrics(pack),
        "grid_kwh_per_km": net_grid_kwh / haulage.km_per_year,
        "exported_kwh_per_year": yearly.sold_kwh,
        "calendar_share_pct": calendar_share_pct(life),
        "mean_temperature_c": life.mean("mean_temperature_c", service_years),
        "peak_temperature_c": life.figures["peak_temperature_c"].max(),
        "unmet_pct": 100 * yearly.unmet_kwh / max(used_kwh, _LEAST_ENERGY_KWH),
    }
    if simulated.assist_kw_at_end is not None:
        metrics["assist_kw_at_end"] = simulated.assist_kw_at_end

    warnings = [*simulated.notes, *simulated.exposure.warnings(min(life.years, service_years))]
    if engine_only:
        baseline = _engine_only_metrics(problem, engine_only)
        saving_pct = 100 * (1 - metrics["fuel_l_per_100km"] / baseline["fuel_l_per_100km"])
        metrics["fuel_saving_pct"] = saving_pct
        metrics["saving_per_year"] = baseline["cost_per_year"] - metrics["cost_per_year"]
        if saving_pct < _BARELY_HYBRID_PCT:
            warnings.append(f"This design barely hybridises: it saves {saving_pct:.2f} % of the fuel.")
    broken = [*_unmet_power(metrics["unmet_pct"]), *_assist_reserve(problem, simulated.assist_kw_at_end)]
    return Evaluation(metrics, ended_by, fade_table(life), warnings, broken, simulated.details)


def _pace_metrics(haulage: Haulage) -> dict[str, float]:
    return {"speed_on_grade_kmh": haulage.speed_on_grade_kmh, "time_lost_pct": haulage.time_lost_pct}


def _ownership(problem: Problem, pack: Pack, simulated: TruckLife, yearly: Usage, life_years: float) -> Ownership:
    """What the truck costs to buy, and what it uses in a mean year of its service."""
    truck = build_truck(problem, pack)
    price_per_kwh = simulated.scheduled_price_per_kwh
    if price_per_kwh is None:  # one price at all hours steers nothing, so it is applied here and not in the simulation
        price_per_kwh = problem.economics.electricity_per_kwh
        yearly = yearly._replace(paid=yearly.bought_kwh * price_per_kwh, earned=yearly.sold_kwh * price_per_kwh)
    charging = charging_cost(problem.depot, [Chargers.of(problem.depot)], price_per_kwh)
    km_per_year = simulated.haulage.km_per_year
    return Ownership(
        km=km_per_year,
        packs=[PackOutlay(pack.price, life_years)],
        hardware=truck.price,
        charging=charging.upfront if simulated.plugged else 0.0,
        litres=yearly.litres,
        electricity=yearly.paid + charging.standby_per_year,
        v2g_income=yearly.earned,
        lost_tonne_km=km_per_year * truck.added_kg / 1e3,
    )


def _unmet_power(unmet_pct: float) -> list[Violation]:
    if unmet_pct <= _MOST_UNMET_PCT:
        return []
    violation = Violation(
        metric="unmet_pct",
        value=float(unmet_pct),
        bound=_MOST_UNMET_PCT,
        side=Side.ABOVE,
        share=float(unmet_pct) / 100,
        sentence=f"the pack cannot give {unmet_pct:.1f} % of the energy when it is needed",
        limit="power when it is needed",
    )
    return [violation]


def _assist_reserve(problem: Problem, assist_kw: float | None) -> list[Violation]:
    reserve_kw = problem.duty.assist_reserve_kw
    if assist_kw is None or assist_kw >= reserve_kw - _RESERVE_ROUNDING_KW:
        return []
    violation = Violation(
        metric="assist_kw_at_end",
        value=assist_kw,
        bound=reserve_kw,
        side=Side.BELOW,
        share=1 - assist_kw / reserve_kw,
        sentence=f"assist_kw_at_end is {assist_kw:.3g}, below the reserve of {reserve_kw:g}",
        limit="the assist reserve",
    )
    return [violation]
