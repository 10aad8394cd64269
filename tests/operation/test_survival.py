"""The chance of surviving an outage, against closed forms and a plain Monte Carlo."""

import math
import random

import numpy as np
import pytest
from small_studies import battery, genset, random_series, source, study_of

import hybridgrid
from hybridgrid.operation.survival import Survival
from hybridgrid.workflows.inputs import read_inputs

GRID = {"import_price_per_kwh": 0.1}
HOURS = np.arange(1, 169)


def from_full(load_kw, units, hours=168, **tables):
    study = study_of(load_kw, grid=GRID, **tables)
    survival = Survival(read_inputs(study).system(study), np.array(units, float), 0)
    return survival.curves(hours)[0]


def at_least(needed, count, chance):
    terms = range(needed, count + 1)
    return sum(math.comb(count, k) * chance**k * (1 - chance) ** (count - k) for k in terms)


def unreliable(start, life_hours, **keys):
    return genset(start_failure_probability=start, mean_hours_to_failure=life_hours, **keys)


@pytest.mark.parametrize(("needed", "count"), [(1, 1), (1, 3), (3, 4), (20, 30), (2, 4000)])
def test_k_of_n_with_exponential_lives(needed, count):
    curve = from_full([10 * needed - 1] * 24, [count], generator=[unreliable(0.02, 300)])
    works = 0.98 * np.exp(-HOURS / 300)
    expected = 1 - (count < 100) * (1 - at_least(needed, min(count, 100), works))
    assert curve == pytest.approx(expected, abs=1e-6)


def test_two_types_of_which_either_will_do():
    sets = [unreliable(0.1, 200, name="large", unit_kw=20), unreliable(0.03, 500)]
    large, small = 0.9 * np.exp(-HOURS / 200), 0.97 * np.exp(-HOURS / 500)
    expected = 1 - (1 - large) * (1 - at_least(2, 3, small))
    assert from_full([20] * 24, [1, 3], generator=sets) == pytest.approx(expected, abs=1e-7)


def test_the_worked_example_in_reopts_source():
    """Two 1 kW sets that each fail with 0.2 an hour: the mean of its cumulative matrix's rows."""
    rows = [[0.96, 0.4096, 0.262144], [0.64, 0.4096, 0.393216], [0.64, 0.6144, 0.557056]]
    rows += [[0.96, 0.8704, 0.262144]]
    sets = [unreliable(0, -1 / math.log(0.8), unit_kw=1)]
    curve = from_full([1, 2, 2, 1] * 6, [2], generator=sets)
    assert curve[:3] == pytest.approx(np.mean(rows, axis=0))


def test_fuel_lasts_as_the_fuel_curve_says():
    # Two of three sets run: 2 × 0.5 + 0.3 × 15 = 5.5 litres an hour.
    sets = [genset(idle_l_per_kw_hour=0.05, fuel_storage_l=111)]
    assert from_full([15] * 24, [3], generator=sets).tolist() == (HOURS <= 20).tolist()
    # At its minimum load of 5 kW, one burns 1.5 litres for a load of 1 kW.
    sets = [genset(min_load=0.5, fuel_storage_l=15)]
    assert from_full([1] * 24, [1], generator=sets).tolist() == (HOURS <= 10).tolist()


def test_a_battery_is_limited_by_energy_and_by_power():
    bank = [battery(round_trip_efficiency=0.81, min_soc=0.25)]  # a unit gives 13.5 kWh
    assert from_full([9] * 24, [4], battery=bank).tolist() == (HOURS <= 6).tolist()
    assert from_full([1] * 23 + [11], [1], battery=bank)[:2] == pytest.approx([23 / 24, 22 / 24])


def test_limited_fuel_is_saved_or_spent_as_suits_the_design():
    bank, sun = [battery(round_trip_efficiency=1, unit_kwh=60)], ([0] * 12 + [1] * 12) * 2
    # The sun refills the battery each day, if it was used in the night.
    sets = [genset(fuel_storage_l=0.3)]
    assert (
        from_full([5] * 48, [1, 1, 1], solar=[source(sun)], battery=bank, generator=sets)[-1] == 1
    )
    # The genset cannot carry the peak alone, so the battery must be kept for it.
    sets = [genset(fuel_storage_l=1000)]
    assert from_full([5] * 20 + [18] * 4, [1, 1], battery=bank, generator=sets)[-1] == 1


def test_a_fuel_cell_carries_the_base_while_a_battery_takes_the_peaks():
    part = {"unit_kw": 5, "capex_per_unit": 1}
    store = {
        "electrolyser": part,
        "fuel_cell": part,
        "tank": {"unit_kwh": 2000, "capex_per_unit": 1},
    }
    curve = from_full([5] * 23 + [9], [1] * 4, battery=[battery()], hydrogen=[store])
    assert curve[95] == 1  # four peaks take 16 of the battery's 19 kWh
    assert curve[119] == 0


def hours_survived(draw, net_kw, start, kwh, sets, fuel_l, holds):
    """One outage. The battery has 40 kWh, 20 kW and 0.9 each way. `sets` share no fuel."""
    lives = [
        [draw.expovariate(1 / life) * (draw.random() > no_start) for _ in range(count)]
        for count, _, no_start, life in sets
    ]
    for hour in range(48):
        need = net_kw[(start + hour) % len(net_kw)]
        free, tanked = (sum(t > hour + 1 for t in own) * s[1] for own, s in zip(lives, sets))  # noqa: B905
        need -= free
        gap = holds * 40 - kwh
        wanted = need + (min(20, gap / 0.9) if gap > 0 else -min(20, -gap * 0.9))
        made = max(min(wanted, tanked, fuel_l / 0.3), 0)
        need, fuel_l = need - made, fuel_l - 0.3 * made
        if need > min(20, kwh * 0.9) + 1e-7:
            return hour
        kwh = kwh - need / 0.9 if need > 0 else min(kwh + 0.9 * min(-need, 20), 40)
    return 48


def test_a_whole_design_against_monte_carlo():
    load, _, sun = random_series(np.random.default_rng(3), 72)
    study = study_of(
        load,
        grid={"import_price_per_kwh": [0.1] * 16 + [0.4] * 8},
        solar=[source(sun)],
        battery=[battery(round_trip_efficiency=0.81, outage_reserve_fraction=0.25)],
        generator=[
            unreliable(0.05, 90, name="gas", unit_kw=6, only_in_outages=True),
            unreliable(0.1, 60, only_in_outages=True, fuel_storage_l=140),
        ],
    ).with_changes({"load.critical_fraction": 0.5})
    result = hybridgrid.simulate(study, {"pv": 3, "battery": 2, "gas": 2, "diesel": 2})
    opening_kwh = np.roll(result.hourly["stored_kwh"].values[0], 1).tolist()
    assert (min(opening_kwh), max(opening_kwh)) == pytest.approx((10, 40))
    net_kw, sets = (0.5 * load - 30 * sun).tolist(), [(2, 6, 0.05, 90), (2, 10, 0.1, 60)]
    curves = []
    for holds in (0, 0.5, 1):
        draw = random.Random(0)
        lasted = [
            hours_survived(draw, net_kw, start, opening_kwh[start], sets, 140, holds)
            for start in list(range(72)) * 100
        ]
        curves.append((np.array(lasted)[:, None] >= HOURS[:48]).mean(axis=0))
    expected = np.max(curves, axis=0)
    assert 0.05 < expected[-1] < expected[23] < 0.9
    three_errors = 3 * np.sqrt(0.25 / 7200)
    assert result.resilience.survival_by_hours[:48] == pytest.approx(expected, abs=three_errors)


@pytest.mark.parametrize("seed", range(5))
def test_it_falls_with_length_and_rises_with_equipment(seed):
    draw = np.random.default_rng(seed)
    load, _, sun = random_series(draw, 48)
    tables = {"solar": [source(sun)], "battery": [battery()], "generator": [unreliable(0.05, 150)]}
    units = draw.integers([0, 1, 3], [8, 6, 6])
    curve = from_full(load, units, **tables)
    assert (np.diff(curve) <= 0).all()
    for more in np.eye(3):
        assert (from_full(load, units + more, **tables) >= curve - 1e-9).all()


def test_spares_stand_by_and_flexible_loads_stop():
    study = study_of(
        [9] * 24,
        grid=GRID,
        generator=[unreliable(0.1, None)],
        flexible_load=[{"name": "pump", "kwh_per_day": 200, "max_kw": 20}],
        targets={"spare_generators": 1},
    )
    result = hybridgrid.simulate(study, {"diesel": 2})
    assert result.resilience.survival_by_hours == pytest.approx([0.99] * 168)


def test_an_outage_finds_the_fuel_that_is_left():
    """With no grid, 3 litres an hour from a store of 144 that is filled every second day."""
    study = study_of([10] * 48, generator=[genset(fuel_storage_l=144, refuel_days=2)])
    result = hybridgrid.simulate(study.with_changes({"load.critical_fraction": 1}), {"diesel": 1})
    assert result.resilience.survival_by_hours[:49] == pytest.approx(1 - np.arange(49) / 48)
    assert any("has no grid" in each for each in result.assumptions)
