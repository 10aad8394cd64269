"""The search by simulation saves work, and must change no cost and break no bound."""

import numpy as np
import pytest
from small_studies import battery, genset, hourly, random_series, source, study_of

import hybridgrid
from hybridgrid.sizing import simulated


def ageing_island(dispatch, years=12):
    load, wind, sun = random_series(np.random.default_rng(3), 24 * 7)
    return study_of(
        load,
        load={"file": hourly(load), "growth_per_year": 0.03 * (years > 1)},
        economics={"project_years": 12, "unserved_cost_per_kwh": 5},
        wind=[source(wind, "wind", capex_per_unit=25000)],
        solar=[source(sun)],
        battery=[battery(lifetime_throughput_kwh=30000)],
        generator=[genset(min_load=0.3, idle_l_per_kw_hour=0.05)],
        controller={"dispatch": dispatch},
    )


@pytest.mark.parametrize("dispatch", ["optimal", "load-following"])
def test_a_search_in_few_ages_reports_costs_from_every_year(dispatch, monkeypatch):
    monkeypatch.setitem(simulated._EXHAUSTED_YEARS, "controller", 30)
    study = ageing_island(dispatch)
    result = hybridgrid.plan(study)
    assert len(result.runners_up) == 3
    for design in (result, *result.runners_up):
        alone = hybridgrid.simulate(study, design.units).objective
        assert design.objective == pytest.approx(alone, rel=1e-4)
    monkeypatch.setattr(simulated.Search, "in_few_ages", lambda _: None)
    in_every_year = hybridgrid.plan(study).objective
    assert result.lower_bound <= in_every_year
    assert result.objective <= 1.002 * in_every_year


def test_few_designs_are_simulated_for_the_predictive_controller(monkeypatch):
    load, wind, sun = random_series(np.random.default_rng(3), 8760)
    study = ageing_island("predictive", years=1).with_changes(
        {"load.file": hourly(load), "wind.profile": hourly(wind), "solar.profile": hourly(sun)}
    )
    designs, run = [], simulated.replay_controller
    monkeypatch.setattr(
        simulated, "replay_controller", lambda *given: designs.append(given[1]) or run(*given)
    )
    hybridgrid.plan(study)
    assert 10 < len(designs) <= 200
