"""The cut loop against the direct model, on random small systems with every option."""

import itertools

import numpy as np
import pytest
from small_studies import (
    battery,
    extreme_study,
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
from hybridgrid.common.clock import Clock
from hybridgrid.results.account import Account
from hybridgrid.sizing.controlled import replay_controller
from hybridgrid.sizing.cut_solver import size_by_cuts
from hybridgrid.sizing.direct_solver import solve_direct
from hybridgrid.sizing.replay import replay


def both(study, gap=1e-7):
    problem = problem_of(study)
    fast = size_by_cuts(problem, "optimal", problem.lower, Clock())
    solution = solve_direct(problem, gap, Clock())
    if solution.units is None:
        return fast, None, solution
    return (
        fast,
        replay(problem, solution.units, "optimal", solution.dispatches.__getitem__),
        solution,
    )


def hybrid(seed, hours=48, **tables):
    load, wind, sun = random_series(np.random.default_rng(seed), hours)
    usual = {
        "wind": [source(wind, "wind", capex_per_unit=30_000, max_units=5)],
        "solar": [source(sun, max_units=9)],
        "battery": [battery(max_units=6)],
        "generator": [genset(unit_kw=20, max_units=4)],
    }
    return study_of(load, **usual | tables)


def extreme_with_stores(seed):
    return with_new_technologies(extreme_study(seed), seed)


def with_round_off_cuts(seed):
    """Targets of zero give cuts that are all round-off, and must not bind."""
    changes = {
        "targets": {"min_renewable_fraction": 1},
        "economics.unserved_cost_per_kwh": None,
        "economics.carbon_price_per_tonne": 500,
        "solar.pv.capex_per_unit": 90_000,
    }
    return random_study(seed, 48).with_changes(changes)


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        # 7 and 221 are optimal with nothing built, where a renewable target holds only just.
        *((random_study, seed) for seed in [*range(60), 221]),
        *((extreme_study, seed) for seed in [*range(40), 538, 856]),
        (with_round_off_cuts, 16),
        *((extreme_with_stores, seed) for seed in range(20)),
    ],
)
def test_both_reach_the_same_optimum(make, seed):
    fast, direct, _ = both(make(seed))
    if direct is None:
        assert (fast.replay, fast.lower_bound) == (None, np.inf)
        return
    slack = 2e-6 * abs(direct.objective) + 1e-3
    assert fast.replay.objective == pytest.approx(direct.objective, abs=slack)
    assert fast.replay.objective - slack <= fast.lower_bound <= direct.objective + slack
    for found in (fast.replay, direct):
        assert not found.misses
        assert Account(found).audit_error_kw < 1e-4


@pytest.mark.parametrize(
    "tables",
    [
        {"battery": []},
        {"wind": [], "solar": []},
        {"generator": []},
        {"load": {"file": hourly(np.zeros(48))}},
        {"generator": [genset(fuel_price_per_l=0)]},
        {"generator": [genset(capex_per_unit=0)]},
        {"battery": [battery(capex_per_unit=0, max_units=50)]},
        {"economics": {"unserved_cost_per_kwh": 1e6}},
        {"economics": {}},
        {"wind": [source(np.resize([-0.02, 0.9, 0.4], 48), "standby")], "generator": []},
    ],
    ids=lambda tables: "-".join(tables),
)
def test_degenerate_systems(tables):
    fast, direct, _ = both(hybrid(1, **tables))
    assert fast.replay.objective == pytest.approx(direct.objective, rel=1e-4, abs=1e-6)
    assert fast.replay.units.max() < 100


def test_the_design_does_not_depend_on_the_size_of_the_currency():
    def priced_in(rate):
        study = hybrid(2, targets={"min_renewable_fraction": 0.5})
        changes = {
            f"{i.kind}.{i.name}.capex_per_unit": i.capex_per_unit * rate for i in study.equipment
        }
        changes |= {
            "generator.diesel.fuel_price_per_l": rate,
            "economics.unserved_cost_per_kwh": 5 * rate,
        }
        return hybridgrid.plan(study.with_changes(changes))

    usual = priced_in(1)
    for rate in (1e-4, 25_000):
        other = priced_in(rate)
        assert (other.units, other.status) == (usual.units, "optimal")
        assert other.objective == pytest.approx(rate * usual.objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_whole_gensets_come_close_to_the_exact_commitment(seed):
    item = genset(unit_kw=20, min_load=0.4, idle_l_per_kw_hour=0.08, om_per_running_hour=0.3)
    fast, direct, solution = both(hybrid(seed, 24, generator=[item]), gap=1e-3)
    assert fast.lower_bound <= direct.objective
    assert solution.lower_bound * (1 - 1e-9) <= fast.replay.objective <= 1.01 * direct.objective
    assert Account(fast.replay).audit_error_kw < 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_wear_is_bounded_from_below_and_priced_in_full(seed):
    worn = battery(capex_per_unit=2000, lifetime_throughput_kwh=15_000, max_units=9)
    fast, direct, _ = both(hybrid(seed, battery=[worn], generator=[]))
    assert fast.replay.lives_years[2] < 10
    assert fast.lower_bound <= fast.replay.objective * (1 + 1e-9)
    assert fast.replay.objective <= direct.objective * (1 + 1e-4)


@pytest.mark.parametrize("rule", ["load-following", "cycle-charging"])
@pytest.mark.parametrize("seed", range(3))
def test_sizing_for_a_controller_matches_exhaustive_search(seed, rule):
    study = hybrid(
        seed,
        168,
        generator=[genset(unit_kw=20, min_load=0.4, idle_l_per_kw_hour=0.05, max_units=4)],
        controller={"dispatch": rule},
        targets={"max_unserved_fraction": 0.002, "min_renewable_fraction": 0.4},
    )
    problem = problem_of(study)
    designs = itertools.product(*(range(int(most) + 1) for most in problem.upper))
    miss, least = min(replay_controller(problem, np.array(d, float), rule).rank for d in designs)
    result = hybridgrid.plan(study)
    assert (miss, result.status, result.dispatch) == (0, "best-found", rule)
    assert result.lower_bound <= least * (1 + 1e-9)
    assert result.objective == pytest.approx(least, rel=0.005)
    assert all(target.met for target in result.targets.values())


def test_runners_up_are_the_next_best_of_all_designs():
    study = hybrid(3, 24, wind=[], generator=[genset(unit_kw=30, max_units=2)])
    problem, costs = problem_of(study), []
    for design in itertools.product(*(range(int(most) + 1) for most in problem.upper)):
        units = np.array(design, float)
        costs.append(
            size_by_cuts(problem.fixed_at(units), "optimal", units, Clock()).replay.objective
        )
    result = hybridgrid.plan(study)
    found = [result.objective, *(other.objective for other in result.runners_up)]
    assert found == pytest.approx(sorted(costs)[:4], rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_peaks_are_right_where_months_share_a_battery_s_charge(seed):
    """Two days either side of a month's end, and a battery that lasts for all four."""
    load, _, sun = random_series(np.random.default_rng(seed), 96)
    store = battery(unit_kwh=80, capex_per_unit=3000, self_discharge_per_day=0.05 * (seed % 2))
    grid = {"import_price_per_kwh": 0.1, "demand_charge_per_kw_month": [10, 25] * 6}
    grid |= {"export_price_per_kwh": 0.03}
    grid |= {"import_limit_kw": 45, "daily_outage_hours": [19]} if seed % 3 else {}
    study = study_of(
        load,
        load={"file": hourly(load, "2001-01-30")},
        solar=[source(sun) | {"profile": hourly(sun, "2001-01-30")}],
        battery=[store],
        grid=grid,
        targets={"reserve_load_fraction": 0.1} if seed > 3 else {},
        solver={"gap": 1e-6},
    )
    result = hybridgrid.plan(study)
    direct = hybridgrid.plan(study.with_changes({"solver.engine": "direct"}))
    assert (result.engine, result.status) == ("cuts", "optimal")
    assert result.objective == pytest.approx(direct.objective, rel=3e-6)
    assert result.lower_bound <= direct.objective * (1 + 1e-8)
