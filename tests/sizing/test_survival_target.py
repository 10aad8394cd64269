"""Sizing for an outage: against hand sums and an exhaustive search, and through each verb."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_studies import battery, genset, hourly, random_series, source, study_of

import hybridgrid
from hybridgrid.common.clock import Clock
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.replay import judged_by, without_survival
from hybridgrid.sizing.sizer import Sizer
from hybridgrid.workflows.inputs import read_inputs

FLAT = {"import_price_per_kwh": 0.1}
BY_TIME = {"import_price_per_kwh": [0.1] * 16 + [0.4] * 8}
KEY = "survival_probability"


def backup(hours=8, chance=None, grid=FLAT, **tables):
    """10 kW, of which half is critical."""
    targets = {"survive_outage_hours": hours, KEY: chance} | tables.pop("targets", {})
    study = study_of([10] * 48, grid=grid, targets=targets, **tables)
    return study.with_changes({"load.critical_fraction": 0.5})


def lossless(**keys):
    return {"battery": [battery(round_trip_efficiency=1, **keys)]}


def failing(**keys):
    return {"generator": [genset(start_failure_probability=0.1, **keys)]}


@pytest.mark.parametrize("rule", ["optimal", "predictive", "load-following", "cycle-charging"])
def test_a_battery_alone_is_sized_and_kept_full(rule):
    result = hybridgrid.plan(backup(**lossless(), controller={"dispatch": rule}))
    assert result.units == {"battery": 2}  # 8 hours of 5 kW
    assert result.status == ("optimal" if rule == "optimal" else "best-found")
    assert result.hourly["soc"].min() == pytest.approx(1)
    assert result.resilience.survival_by_hours[7:9] == [1, 0]
    assert any("100% of its usable energy" in each for each in result.warnings)
    assert result.base_case.missed_targets == [KEY]
    assert any("only the base case misses" in each for each in result.warnings)


def test_only_what_the_target_needs_is_kept_from_daily_use():
    study = backup(grid=BY_TIME, **lossless(units=5))
    result = hybridgrid.simulate(study)
    assert result.resilience.outage_reserve_fraction == {"battery": 0.4}
    assert result.energy_kwh["battery"] == pytest.approx(60 * 365)
    # A target that is out of reach is warned of, and no money is spent on it.
    missed = hybridgrid.simulate(study.with_changes({"targets.survive_outage_hours": 21}))
    assert missed.energy_kwh["battery"] == pytest.approx(80 * 365)
    assert not missed.targets[KEY].met
    assert any(f"misses targets.{KEY}" in each for each in missed.warnings)


def test_gensets_are_bought_for_their_failures_in_the_base_case_too():
    result = hybridgrid.plan(backup(chance=0.995, **failing()))
    assert (result.units, result.status) == ({"diesel": 3}, "optimal")
    assert result.targets[KEY].achieved == pytest.approx(0.999)
    assert result.base_case.units == {"diesel": 3}
    for doubt in ("never to fail to run", "never to run out of fuel"):
        assert any(doubt in each for each in result.warnings)


def test_hydrogen_is_kept_back_too():
    part = {"unit_kw": 5, "capex_per_unit": 1000}
    tank = {"name": "tank", "unit_kwh": 20, "capex_per_unit": 500}
    store = {"electrolyser": part, "tank": tank, "fuel_cell": part}
    result = hybridgrid.plan(backup(hydrogen=[store | {"electrolyser": part | {"units": 1}}]))
    assert result.units["tank"] == 4  # 40 kWh at 50%
    assert result.hourly["hydrogen_kwh"].min() == pytest.approx(80)


def test_growth_is_met_in_the_last_year():
    changes = {"load.growth_per_year": 0.5, "economics.project_years": 3}
    result = hybridgrid.plan(backup(**lossless()).with_changes(changes))
    assert (result.units["battery"], result.resilience.project_year) == (5, 3)  # 90 kWh


def small_study(seed, rule="optimal"):
    draw = np.random.default_rng(seed)
    load, _, sun = random_series(draw, 48)
    sets = {"start_failure_probability": 0.05, "mean_hours_to_failure": 200, "max_units": 3}
    sets |= {"capex_per_unit": draw.uniform(3000, 40_000)}
    sets |= {"fuel_storage_l": draw.uniform(10, 40)} if seed % 3 == 2 else {}
    return study_of(
        load,
        grid=BY_TIME,
        solar=[source(sun, max_units=4, unit_kw=15, capex_per_unit=draw.uniform(15e3, 50e3))],
        battery=[battery(max_units=6, unit_kwh=30, capex_per_unit=draw.uniform(8e3, 30e3))],
        generator=[genset(**sets)],
        targets={"survive_outage_hours": int(draw.integers(4, 16)), KEY: draw.uniform(0.7, 0.99)},
        controller={"dispatch": rule},
    ).with_changes({"load.critical_fraction": 0.4})


def least_cost_of_all(study):
    """Every design at every reserve, skipping only those that cost more than the best so far."""
    inputs, best = read_inputs(study), np.inf
    designs = [np.array(each, float) for each in itertools.product(range(5), range(7), range(4))]
    for level in range(21):
        held = study.with_changes({"battery.battery.outage_reserve_fraction": level / 20})
        problem, costs = Problem.of(inputs.system(held)), []
        for units in designs:
            sizer, rule = Sizer(Clock()), study.controller.dispatch
            found = sizer.replay_of(without_survival(problem), units, rule)
            costs.append(found.objective)
            if found.objective < best and not judged_by(problem, found).misses:
                best = found.objective
        designs = [units for units, cost in zip(designs, costs, strict=True) if cost < best]
    return best


@pytest.mark.parametrize(("seed", "rule"), [(5, "optimal"), (6, "load-following")])
def test_against_exhaustive_search(seed, rule):
    study = small_study(seed, rule)
    result, least = hybridgrid.plan(study), least_cost_of_all(study)
    assert result.objective == pytest.approx(least, rel=1e-4)
    assert result.lower_bound <= least * (1 + 1e-9)
    again = hybridgrid.simulate(study, result.units)
    assert again.objective == pytest.approx(result.objective)
    assert again.targets[KEY].met


@pytest.mark.parametrize(
    ("tables", "best"),
    [
        (failing(max_units=2), r"0\.9(9|899)\."),
        (failing() | {"targets": {"max_capital_cost": 8000}}, r"0\.(9|8999)\."),
        (failing(fuel_storage_l=11), r"0\."),
    ],
)
def test_an_unreachable_target_is_named_with_the_best_value(tables, best):
    named = rf"{KEY} = 0.995 for survive_outage_hours = 8 cannot be met.* reached is {best}\n"
    with pytest.raises(hybridgrid.InputError, match=named):
        hybridgrid.plan(backup(chance=0.995, **tables))


def test_a_stated_reserve_is_kept_even_where_it_fails_the_target():
    study = backup(grid=BY_TIME, **lossless(outage_reserve_fraction=0.25, max_units=4))
    with pytest.raises(hybridgrid.InputError, match=r"(?s)best found is 0\..*outage_reserve"):
        hybridgrid.plan(study)


def test_keys_that_could_have_no_effect_are_refused():
    with pytest.raises(hybridgrid.InputError, match="Add survive_outage_hours"):
        backup(hours=None, chance=0.9)
    with pytest.raises(hybridgrid.InputError, match="cannot size for targets"):
        hybridgrid.plan(backup(**lossless(), solver={"engine": "direct"}))


def test_a_study_that_does_not_ask_has_no_figures():
    result = hybridgrid.plan(study_of([10] * 24, grid=FLAT))
    assert result.resilience is None
    assert result.survival is None


@pytest.mark.parametrize("method", ["expected", "probabilistic"])
def test_other_methods_say_that_they_ignore_it(method):
    study = backup(**lossless())
    result, model = hybridgrid.plan(study, method=method), hybridgrid.sizing_model(study, method)
    for warnings in (result.warnings, model.warnings):
        assert any("ignores targets.survive_outage_hours" in each for each in warnings)
    assert (result.units, result.optimum.units) == ({"battery": 0}, {"battery": 2})


def test_a_sweep_over_the_keys(tmp_path):
    axes = {"targets.survive_outage_hours": [4, 8], "load.critical_fraction": [0.5, 1]}
    results = hybridgrid.sweep(backup(**lossless()), axes, workers=1, out=tmp_path)
    assert results["units"].values[..., 0].tolist() == [[1, 2], [2, 4]]
    assert pd.read_csv(next(tmp_path.glob("*.csv")))[KEY].tolist() == [1] * 4


def test_the_folder_holds_the_curve_and_opens_again(tmp_path):
    result = hybridgrid.plan(backup(chance=0.9, grid=BY_TIME, **lossless(capex_per_unit=30_000)))
    hybridgrid.write_report(result, tmp_path)
    loaded = hybridgrid.load_result(tmp_path)
    assert loaded.resilience == result.resilience
    xr.testing.assert_identical(loaded.survival, result.survival)
    curve = json.loads((tmp_path / "summary.json").read_text())["resilience"]["survival_by_hours"]
    assert pd.read_csv(tmp_path / "survival.csv")["probability"].tolist() == pytest.approx(curve)
    by_start = pd.read_csv(tmp_path / "survival_by_start.csv")
    assert by_start["probability.8"].mean() == pytest.approx(result.targets[KEY].achieved)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The chance of riding through an outage" in page


def test_a_shrinking_load_is_survived_in_its_first_year_too():
    load = {"file": hourly([10.5] * 48), "growth_per_year": -0.005}
    pv = source([0.1] * 48, degradation_per_year=0.007, capex_per_unit=1e6)
    tables = {"solar": [pv], "generator": [genset()], "grid": {"import_price_per_kwh": 0.2}}
    result = hybridgrid.plan(study_of([], load=load, targets={"survive_outage_hours": 4}, **tables))
    assert result.units == {"pv": 0, "diesel": 2}  # one 10 kW set would do only from year 11
