"""The predictive controller: what it may know, what it learns, and that its table runs a site."""

import numpy as np
import pandas as pd
import pytest
from small_studies import (
    battery,
    genset,
    hourly,
    problem_of,
    random_series,
    random_study,
    source,
    study_of,
    with_new_technologies,
)

import hybridgrid
from hybridgrid.operation.audit import audit
from hybridgrid.operation.predictive.chain import chain_of
from hybridgrid.operation.predictive.experience import half_of
from hybridgrid.operation.predictive.running import run_tables
from hybridgrid.sizing.controlled import Predictive

REAL = {"unit_kw": 25, "min_load": 0.3, "idle_l_per_kw_hour": 0.05}
TIME_OF_USE = [0.1] * 17 + [0.4] * 4 + [0.1] * 3


def varied_study(hours, seed=0, changed=slice(0), **tables):
    """With other load, wind, prices and outages in the `changed` hours."""

    def series(seed):
        random = np.random.default_rng(seed)
        return np.array(
            [
                *random_series(random, hours),
                random.uniform(0.1, 0.6, hours),
                random.random(hours) > 0.05,
            ]
        )

    values = series(seed)
    values[:, changed] = series(seed + 100)[:, changed]
    load, wind, _, price, is_up = values
    grid = {
        "import_limit_kw": 30,
        "import_price_per_kwh": hourly(price),
        "demand_charge_per_kw_month": 10,
        "availability": hourly(is_up),
    }
    sets = [genset(**REAL, start_cost=1, min_run_hours=2)]
    keys = {"wind": [source(wind, "wind")], "battery": [battery()], "generator": sets, "grid": grid}
    targets = {"reserve_load_fraction": 0.1, "spinning_reserve": True}
    return study_of(load, **keys | {"targets": targets} | tables)


@pytest.mark.parametrize("hour", [1, 100, 743, 745, 1500])
def test_changing_later_hours_changes_no_earlier_action(hour):
    problem, other = (
        problem_of(varied_study(2000, changed=c)) for c in (slice(0), slice(hour, None))
    )
    run = Predictive(problem, np.array([5.0, 6, 3]))
    first, second = (run(p.system, p.system.periods[0], np.array([40.0])) for p in (problem, other))
    for name, flows in first.flows.items():
        for quantity, values in flows.items():
            assert (values[:hour] == second.flows[name][quantity][:hour]).all()
    assert (first.flows["battery"]["charge_kw"] != second.flows["battery"]["charge_kw"]).any()


@pytest.mark.parametrize("days", [20, 120, 800])
def test_no_table_is_learnt_from_an_hour_that_it_runs(days):
    time = hourly(np.zeros(24 * days)).index
    judged = half_of(time, time) == 0
    assert 0.4 < judged.mean() < 0.6

    # How often the grid fails, and a price for lost load above any supply's, are taken as known.
    known = {"grid.availability": None, "economics.unserved_cost_per_kwh": 100}

    def table(changed):
        study = varied_study(24 * days, changed=changed)
        problem = problem_of(study.with_changes(known))
        return Predictive(problem, np.array([5.0, 6, 3])).table(problem.system.periods[0], 0)

    first, same, other = table(slice(0)), table(judged), table(~judged)
    assert (first.cost_to_go == same.cost_to_go).all() and (
        first.threshold_kw == same.threshold_kw
    ).all()
    assert (first.cost_to_go != other.cost_to_go).any()


def test_the_chain_keeps_the_mean_and_memory_of_an_autoregression():
    random, net_kw = np.random.default_rng(0), np.zeros(24 * 2000)
    for hour in range(1, net_kw.size):
        net_kw[hour] = 0.8 * net_kw[hour - 1] + random.normal(0, 6)
    chain = chain_of(100 + net_kw.reshape(-1, 24), np.ones(2000, bool))
    assert chain.chance.sum(axis=2) == pytest.approx(1)
    expected_kw = np.einsum("hij,hj->hi", chain.chance, np.roll(chain.net_kw, -1, axis=0)) - 100
    is_usual = np.abs(chain.net_kw - 100) < 15
    assert expected_kw[is_usual] == pytest.approx(0.8 * (chain.net_kw[is_usual] - 100), abs=2)


def test_on_a_known_tariff_it_earns_all_that_arbitrage_can():
    grid = {"import_price_per_kwh": TIME_OF_USE}
    study = study_of([30] * 240, battery=[battery(units=2, round_trip_efficiency=0.81)], grid=grid)
    bill = (
        hybridgrid.simulate(study, dispatch="predictive")
        .cash_flows["cost"]
        .sel(component="grid", year=1)
    )
    assert float(bill.sum()) == pytest.approx(
        365 * (30 * sum(TIME_OF_USE) - 40 * 0.9 * 0.4 + 40 / 0.9 * 0.1)
    )


def test_it_does_not_wear_a_battery_out_for_a_thin_margin():
    cells = battery(units=2, lifetime_throughput_kwh=10_000)  # 0.6 a kWh, against a margin of 0.29
    study = study_of([30] * 240, battery=[cells], grid={"import_price_per_kwh": TIME_OF_USE})
    result = hybridgrid.simulate(study, dispatch="predictive")
    assert result.equipment["battery"].life_years == 10


def test_it_charges_for_a_daily_outage_and_shaves_a_daily_peak():
    day = np.full(24, 20.0)
    day[12] = 40
    grid = {
        "import_price_per_kwh": 0.2,
        "demand_charge_per_kw_month": 20,
        "daily_outage_hours": [19],
    }
    study = study_of(np.tile(day, 20), battery=[battery(units=3)], grid=grid)
    result = hybridgrid.simulate(study, dispatch="predictive")
    assert result.unserved_fraction == 0
    assert result.hourly.grid_import_kw.max() < 25  # 500 kWh in 23 hours is 21.7 kW before losses
    assert result.controllers["load-following"].unserved_fraction == pytest.approx(20 / 500)


def test_it_passes_the_audit_sheds_only_when_out_of_supply():
    for seed in range(60):
        study, random = random_study(seed, 96), np.random.default_rng(seed)
        study = with_new_technologies(study, seed) if seed >= 35 else study
        if study.generator:
            study = study.with_changes({"generator.diesel.min_load": random.choice([0, 0.4, 1])})
        problem = problem_of(study)
        system = problem.system
        units, period = random.choice([0.0, 1, 2, 6], len(system.names)), system.periods[0]
        dispatch = Predictive(problem, units)(system, period)
        assert audit(system, units, period, dispatch) < 1e-6
        short = dispatch.unserved_kw > 0
        for item in study.generator:
            rating_kw = units[system.slots[item.name]] * item.unit_kw
            assert dispatch.flows[item.name]["output_kw"][short] == pytest.approx(rating_kw)
        for store in system.stores:
            assert (dispatch.flows[store.name]["charge_kw"][short] <= 1e-9).all()
        if study.grid:
            limit_kw = period.hours.series["grid", "import_limit_kw"]
            assert dispatch.flows["grid"]["import_kw"][short] == pytest.approx(limit_kw[short])


def test_a_site_controller_that_follows_the_manual_makes_the_best_of_the_written_table(tmp_path):
    load, wind, _ = random_series(np.random.default_rng(1), 24 * 30)
    tables = {"wind": [source(wind, "wind", units=6)], "battery": [battery(units=5)]}
    study = study_of(load, generator=[genset(**REAL, units=3)], **tables)
    hybridgrid.write_report(hybridgrid.simulate(study), tmp_path)
    rows = pd.read_csv(tmp_path / "controller_table.csv").query("quarter == 1")
    charges_kwh = [float(name.split("_")[2]) for name in rows.filter(like="worth_at")]

    problem, units = problem_of(study), np.array([6.0, 5, 3])
    system, controller = problem.system, Predictive(problem, units)
    period, way = system.periods[0], 0.9**0.5
    whole = [controller.table(period, None)]
    flows = run_tables(
        system, period, units, controller._prices(period), whole, np.zeros(720, int), np.zeros(1)
    ).flows
    opening_kwh = np.r_[0, flows["battery"]["stored_kwh"]]
    for hour in range(200):
        here, net_kw = rows[rows.hour == hour % 24], load[hour] - 60 * wind[hour]
        worth = [
            np.interp(net_kw, here.net_load_kw, by_level)
            for by_level in here.filter(like="worth_at").values.T
        ]

        def score(sets, charge_kw, hour=hour, net_kw=net_kw, worth=worth):
            end_kwh = opening_kwh[hour] + np.where(charge_kw > 0, charge_kw * way, charge_kw / way)
            output_kw = np.maximum(net_kw + charge_kw, 7.5 * sets)
            cost = 0.3 * output_kw + 0.05 * 25 * sets - np.interp(end_kwh, charges_kwh, worth)
            is_possible = (output_kw <= 25 * sets + 1e-6) & (np.abs(end_kwh - 50) <= 50 + 1e-6)
            return np.where(is_possible, cost, np.inf)

        best = min(score(sets, np.linspace(-50, 50, 2001)).min() for sets in range(4))
        taken = score(flows["diesel"]["running_units"][hour], flows["battery"]["charge_kw"][hour])
        assert taken <= best + 0.01


def test_a_design_sized_for_it_is_near_the_bound_and_beats_the_rules():
    load, wind, sun = random_series(np.random.default_rng(2), 24 * 90)
    tables = {"wind": [source(wind, "wind", capex_per_unit=30_000)], "solar": [source(sun)]}
    study = study_of(
        load, battery=[battery(capex_per_unit=3000)], generator=[genset(**REAL)], **tables
    )
    results = {
        rule: hybridgrid.plan(study.with_changes({"controller.dispatch": rule}))
        for rule in ("predictive", "load-following", "cycle-charging", "optimal")
    }
    own, foresight = results.pop("predictive"), results.pop("optimal")
    assert own.lower_bound == pytest.approx(foresight.lower_bound, rel=2e-4)
    assert foresight.objective < own.objective < min(each.objective for each in results.values())
    assert list(own.controllers) == ["optimal", "predictive", "load-following", "cycle-charging"]


def test_one_long_outage_does_not_move_the_threshold_on_imports():
    load = np.tile(20 + 20.0 * (np.arange(24) == 12), 60)
    grid = {"import_price_per_kwh": 0.2, "demand_charge_per_kw_month": 20}
    grid["outages"] = [{"start": "2001-01-20T00:00:00", "hours": 48}]
    table = hybridgrid.simulate(
        study_of(load, battery=[battery(units=9)], grid=grid)
    ).controller_table
    assert (table.import_threshold_kw < 25).all()  # a flat day is 20.8 kW
