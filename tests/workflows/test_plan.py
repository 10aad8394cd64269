import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from small_studies import battery, genset, hourly, random_study, source, study_of

import hybridgrid
from hybridgrid import InputError


@pytest.fixture(scope="module")
def starter_path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    subprocess.run([sys.executable, "-m", "hybridgrid", "init"], cwd=folder, check=True)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def sand_point(starter_path):
    return hybridgrid.plan(starter_path)


def test_sand_point_is_planned_from_its_weather_file(sand_point, starter_path, run_command):
    assert (sand_point.status, sand_point.dispatch) == ("best-found", "predictive")
    assert sand_point.gap <= 0.025
    assert min(sand_point.units.values()) > 0
    for name, tolerance in (("turbine", 0.025), ("pv", 0.01)):
        yields = sand_point.yield_kwh_per_unit[name]
        assert yields["expected"] == pytest.approx(yields["hourly"], rel=tolerance)
        assert sand_point.energy_kwh[name] == pytest.approx(
            yields["hourly"] * sand_point.units[name]
        )
    printed = run_command("plan", starter_path)
    for words in ("proven", "as claimed", "hour by hour", "load-following"):
        assert words in " ".join(printed.stdout.split())
    assert "made up" in printed.stderr


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_figures_follow_their_definitions_from_the_hourly_data(seed):
    study = random_study(seed).with_changes({"targets": None, "economics.project_years": 1})
    result = hybridgrid.plan(study)
    data, none = result.hourly, 0 * result.hourly.load_kw

    def yearly(series):
        return float((series * data.weight).sum())

    bought, sold = data.get("grid_import_kw", none), data.get("grid_export_kw", none)
    stored = (data.charge_kw - data.discharge_kw).sum("battery") if study.battery else none
    supplied = data.generation_kw.sum("source") + bought + data.unserved_kw
    xr.testing.assert_allclose(supplied, data.load_kw + sold + stored + data.spilled_kw, atol=1e-6)
    lost_cost = yearly(data.unserved_kw) * study.economics.unserved_cost_per_kwh
    assert result.objective == pytest.approx(result.annual_cost + lost_cost)
    assert result.npc == pytest.approx(float(result.cash_flows.present_cost.sum()), abs=1e-6)
    served = yearly(data.load_kw - data.unserved_kw)
    if served > 1:
        burnt = sum(result.energy_kwh[item.name] for item in study.generator)
        assert result.lcoe == pytest.approx(result.annual_cost / (served + yearly(sold)))
        assert result.renewable_fraction == pytest.approx(1 - (burnt + yearly(bought)) / served)
    assert (
        min(other.objective for other in result.controllers.values()) >= result.lower_bound - 1e-6
    )


def test_a_saved_result_loads_whole(sand_point, tmp_path):
    sand_point.save(tmp_path / "plan.nc")
    loaded = hybridgrid.load_result(tmp_path / "plan.nc")
    assert loaded.to_dict() == sand_point.to_dict()
    assert loaded.base_case == sand_point.base_case
    assert loaded.study["wind"][0]["hub_height_m"] == 37
    assert loaded.hybridgrid_version == hybridgrid.__version__
    for name in ("hourly", "yearly", "cash_flows", "cells", "weather"):
        xr.testing.assert_identical(getattr(loaded, name), getattr(sand_point, name))


def test_a_failed_save_leaves_the_earlier_file(sand_point, tmp_path, monkeypatch):
    def fail(_, path, **__):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.nc").write_text("earlier")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(InputError, match="No space"):
        sand_point.save(tmp_path / "plan.nc")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_foreign_and_newer_files_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("not NetCDF")
    attrs = {"hybridgrid_result": "plan", "format_version": 99, "summary": "{}"}
    xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "newer.nc")
    for name, words in (("text.nc", "not a hybridgrid result"), ("newer.nc", "Upgrade")):
        with pytest.raises(InputError, match=words):
            hybridgrid.load_result(tmp_path / name)


def test_a_design_that_misses_its_targets_is_replayed_with_a_warning():
    study = study_of(
        [15, 5] * 12,
        generator=[genset()],
        economics={"unserved_cost_per_kwh": 0},
        targets={"max_unserved_fraction": 0.01},
    )
    result = hybridgrid.simulate(study, {"diesel": 1})
    assert result.unserved_fraction == pytest.approx(0.25)
    assert not result.targets["max_unserved_fraction"].met
    assert any("misses targets.max_unserved_fraction" in text for text in result.warnings)
    lost = result.reliability
    assert (lost.lost_load_hours_per_year, lost.longest_outage_hours, lost.worst_quarter) == (
        4380,
        1,
        1,
    )


@pytest.mark.parametrize(
    ("units", "words"), [("pvv=1", "Did you mean 'pv'"), ("pv=-1", "whole number"), ("pv", "pv=12")]
)
def test_bad_units_are_refused(starter_path, run_command, units, words):
    outcome = run_command("simulate", starter_path, "--units", units)
    assert outcome.code == 2
    assert words in outcome.stderr


def test_seasons_covered_twice_count_once():
    year = np.where(np.arange(8760) < 4344, 20.0, 5.0)  # January to June, and the rest
    study = study_of(np.concatenate([year, year[:4344]]), generator=[genset()])
    assert hybridgrid.plan(study).energy_kwh["diesel"] == pytest.approx(year.sum())


def test_an_outage_file_leaves_the_battery_to_carry_the_load():
    grid = {"import_price_per_kwh": 0.1, "availability": hourly([1] * 20 + [0] * 4)}
    study = study_of([10] * 24, battery=[battery(round_trip_efficiency=1)], grid=grid)
    assert hybridgrid.plan(study).units == {"battery": 2}


def test_defaults_are_stated_and_zero_load_has_no_cost_of_energy():
    result = hybridgrid.plan(study_of([0] * 24, solar=[source([1] * 24)], economics={}))
    assert (result.objective, result.lcoe, result.status) == (0, None, "optimal")
    for words in (
        "discount_rate = 0.06",
        "all load must be served",
        "lasts the project's 20 years",
    ):
        assert any(words in text for text in result.assumptions)


def test_help_loads_no_heavy_library():
    heavy = "{'numpy', 'pandas', 'pydantic', 'pyomo', 'numba', 'matplotlib'}"
    code = f"import sys, hybridgrid.cli; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
