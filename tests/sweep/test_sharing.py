"""Runs share inputs and cuts, and still give what a fresh plan gives."""

import json

import numpy as np
import pytest
from small_studies import battery, genset, hourly, random_series, random_study, source, study_of

import hybridgrid
from hybridgrid import InputError
from hybridgrid.common.clock import Clock
from hybridgrid.sizing.relaxation import Relaxation
from hybridgrid.workflows.inputs import read_inputs
from hybridgrid.workflows.planner import Planner
from hybridgrid.workflows.sweep import runner
from hybridgrid.workflows.sweep.contents import Contents
from hybridgrid.workflows.sweep.reuse import KEEP_CUTS, KEEP_INPUTS

FUEL = "generator.diesel.fuel_price_per_l"
LOAD, WIND, SUN = random_series(np.random.default_rng(3), 72)
STUDY = study_of(
    LOAD,
    wind=[source(WIND, "wind", capex_per_unit=4e4)],
    solar=[source(SUN)],
    battery=[battery(capex_per_unit=2000)],
    generator=[genset()],
    grid={"import_limit_kw": 10, "import_price_per_kwh": 0.2, "export_price_per_kwh": 0.02},
    economics={"unserved_cost_per_kwh": 5, "project_years": 4, "carbon_price_per_tonne": 30},
    solver={"gap": 1e-6},
)
# Each goes from worse to better and back, so a cut that is wrongly kept would show either way.
CHANGES = {
    FUEL: [3, 0.3, 1],
    "generator.fuel_l_per_kwh": [0.5, 0.1],
    "generator.unit_kw": [5, 30, 10],
    "generator.fuel_escalation_per_year": [0, 0.3, -0.3],
    "generator.co2_kg_per_l": [20, 0],
    "generator.units": [0, 9, None],
    "generator.existing_units": [0, 4],
    "battery.capex_per_unit": [9000, 200],
    "battery.unit_kwh": [10, 60, 20],
    "battery.unit_kw": [1, 20],
    "battery.round_trip_efficiency": [0.5, 1, 0.7],
    "battery.min_soc": [0.6, 0],
    "battery.self_discharge_per_day": [0.5, 0],
    "battery.wear_cost_per_kwh": [0.2, 0],
    "battery.converter": [None, {"name": "converter", "unit_kw": 5, "capex_per_unit": 900}],
    "solar.unit_kw": [5, 20],
    "solar.inverter_kw": [2, 10],
    "solar.degradation_per_year": [0.1, 0.01, 0],
    "solar.max_units": [1, 50],
    "solar.profile": [hourly(SUN / 2), hourly(SUN)],
    "wind.losses": [0.5, 0],
    "wind": [None, [source(WIND, "other", capex_per_unit=1e4)]],
    "load.file": [hourly(2 * LOAD), hourly(LOAD)],
    "load.annual_kwh": [5e5, 1e5],
    "load.growth_per_year": [0.3, 0.1, 0],
    "grid.import_limit_kw": [2, 40, None],
    "grid.export_limit_kw": [0, 50],
    "grid.import_price_per_kwh": [0.5, 0.05, [0.1] * 12 + [0.4] * 12],
    "grid.export_price_per_kwh": [0, 0.15],
    "grid.demand_charge_per_kw_month": [40, 5, 0],
    "grid.daily_outage_hours": [list(range(12, 24)), []],
    "grid.co2_kg_per_kwh": [5, 0],
    "economics.project_years": [2, 25],
    "economics.discount_rate": [0.3, 0],
    "economics.unserved_cost_per_kwh": [0.1, None],
    "targets.max_unserved_fraction": [0, 0.1],
    "targets.min_renewable_fraction": [0.95, 0.5],
    "targets.max_co2_tonnes_per_year": [1, 100],
    "targets.max_capital_cost": [5e4, 1e6],
    "targets.reserve_load_fraction": [0.8, 0.1, 0],
}


def alone(study):
    """A run that shares nothing."""
    planner = Planner(study.with_changes({"solver.runners_up": 0}), read_inputs(study), Clock())
    return planner.size("hourly", start=planner.problem.lower).design.objective


@pytest.mark.parametrize("key", CHANGES)
def test_each_kind_of_key_gives_what_a_run_alone_gives(key):
    results = hybridgrid.sweep(STUDY, {key: CHANGES[key]}, workers=1)
    expected = [alone(STUDY.with_changes({key: value})) for value in CHANGES[key]]
    assert results["objective"].values == pytest.approx(expected, rel=3e-6)
    assert (results["lower_bound"] <= np.array(expected) * (1 + 1e-7)).all()


def test_the_project_length_changes_the_periods_of_a_study_that_ages():
    study = STUDY.with_changes({"load.growth_per_year": 0.2})
    results = hybridgrid.sweep(study, {"economics.project_years": [4, 2, 3]}, workers=1)
    expected = [alone(study.with_changes({"economics.project_years": n})) for n in (4, 2, 3)]
    assert results["objective"].values == pytest.approx(expected, rel=3e-6)


@pytest.mark.parametrize("seed", range(6))
def test_random_studies_over_prices(seed):
    study = random_study(seed, hours=24)
    vary = {"solar.capex_per_unit": [3e4, 2e3], "economics.unserved_cost_per_kwh": [0.3, 20]}
    results = hybridgrid.sweep(study, vary, workers=1)
    for run in results["objective"].to_series().items():
        assert run[1] == pytest.approx(
            alone(study.with_changes(dict(zip(vary, run[0], strict=True)))), rel=3e-6, abs=1e-6
        )


@pytest.mark.parametrize(
    "changes", [{}, {"controller.dispatch": "load-following", "solar.max_units": 6}]
)
def test_every_figure_is_that_of_plan(changes):
    study = STUDY.with_changes({"wind": None, "battery.max_units": 4} | changes)
    run = hybridgrid.sweep(study, {FUEL: [0.5, 2]}, workers=1).sel({FUEL: 2})
    plan = hybridgrid.plan(study.with_changes({FUEL: 2}))
    assert run["units"].to_series().to_dict() == plan.units
    assert run["status"] == plan.status
    for name in ("objective", "annual_cost", "npc", "capital_cost", "lcoe", "fuel_l", "co2_tonnes"):
        assert float(run[name]) == pytest.approx(getattr(plan, name), rel=1e-5)
    assert float(run["renewable_fraction"]) == pytest.approx(plan.renewable_fraction, abs=1e-5)
    assert float(run["load_kwh"]) == pytest.approx(plan.balance_kwh["load"])
    assert run["warnings"] == " ".join(text for text in plan.warnings if "controller" not in text)


def test_the_island_at_its_own_prices_has_the_peers_optimum(shared_data):
    optimum = json.loads((shared_data / "cases/optima.json").read_text())["island"]["objective"]
    vary = {FUEL: [2.5, 1.5], "battery.capex_per_unit": [9000, 22500]}
    results = hybridgrid.sweep(shared_data / "cases/island", vary, workers=1)
    assert float(results["objective"][1, 1]) == pytest.approx(optimum, rel=2e-4)


def counting(monkeypatch, owner, name):
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or real(*a, **k))
    return calls


def test_a_site_is_read_once_whatever_the_order_of_the_keys(monkeypatch):
    study = {
        "site": {"weather": "sample:sand-point"},
        "load": {"shape": "village", "annual_kwh": 1e5},
        "solar": [{"unit_kw": 10, "capex_per_unit": 9000}],
        "generator": [genset()],
        "economics": {"unserved_cost_per_kwh": 5},
    }
    weather = counting(monkeypatch, runner, "SiteWeather")
    inputs = counting(monkeypatch, runner, "read_inputs")
    vary = {FUEL: [1, 2], "solar.tilt_deg": [0, 30, 50], "generator.unit_kw": [10, 20]}
    results = hybridgrid.sweep(study, vary, workers=1)
    assert (len(weather), len(inputs)) == (1, 3)
    assert np.unique(results["objective"]).size == 12


def test_a_change_of_capital_cost_keeps_the_cuts_and_the_pool_stays_small(monkeypatch):
    studies = [STUDY.with_changes({"solar.capex_per_unit": 9000 + 300 * n}) for n in range(20)]
    priced, solver, contents = (
        counting(monkeypatch, Relaxation, "price"),
        runner.Runner(),
        Contents(),
    )
    for study in studies:
        runner.Runner().run(contents.job(study))
    apart = len(priced)
    for study in studies:
        solver.run(contents.job(study))
    assert len(priced) - apart < 0.6 * apart
    (learnt,) = solver._learnt._values.values()
    cuts = next(cuts for validity, cuts in learnt.pool.cuts.items() if "battery" in validity)
    assert 0 < len(cuts) <= 60


def test_the_lists_of_harmless_keys_name_real_keys():
    for table, names in (*KEEP_CUTS.items(), *KEEP_INPUTS.items()):
        assert names <= table.model_fields.keys()


def test_a_new_model_replaces_what_the_old_one_filled_in():
    def study(model):
        return {
            "site": {"weather": "sample:sand-point"},
            "load": {"shape": "village", "annual_kwh": 3e5},
            "wind": [{"name": "turbine", "model": model, "hub_height_m": 33}],
            "generator": [genset()],
        }

    vary = {"wind.turbine.model": ["nps-100c-24"]}
    swapped = hybridgrid.sweep(study("bergey-excel-10"), vary, workers=1)["objective"].item()
    assert swapped == pytest.approx(alone(hybridgrid.load_study(study("nps-100c-24"))), rel=1e-4)


def test_a_failed_run_is_a_row_and_the_rest_go_on(monkeypatch):
    real = runner._figures

    def figures(answer):
        return (
            1 / 0
            if answer.design.problem.study.generator[0].fuel_price_per_l == 3
            else real(answer)
        )

    monkeypatch.setattr(runner, "_figures", figures)
    study = STUDY.with_changes({"targets.max_unserved_fraction": 0})
    vary = {FUEL: [-1, 3, 1], "targets.max_capital_cost": [10, 1e7]}
    results = hybridgrid.sweep(study, vary, workers=1)
    assert "must be at least 0" in results["error"].values[0, 0]
    assert "ZeroDivisionError" in results["error"].values[1, 1]
    assert "The best that can be reached" in results["error"].values[2, 0]
    assert results["status"].values.ravel().tolist() == ["failed"] * 5 + ["optimal"]
    assert results["objective"].count() == 1
    assert "5 of 6 runs failed" in results.attrs["warnings"]
    with pytest.raises(InputError, match=r"Every run failed:\n.*must be at least 0"):
        hybridgrid.sweep(study, {FUEL: [-1, -2]}, workers=1)
