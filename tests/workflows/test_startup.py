"""The command, in a process of its own, leaves out the libraries that it has no use for."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd

PROGRAM = """
import atexit, json, sys
from hybridgrid.cli import main
atexit.register(lambda: print(json.dumps([name for name, found in sys.modules.items() if found])))
main()
"""
PROFILE_STUDY = """
load = { file = "series.csv", column = "load_kw" }
solar = [{ unit_kw = 1, capex_per_unit = 900, profile = { file = "series.csv", column = "pv_pu" } }]
"""
NEVER = {"dask", "matplotlib", "netCDF4", "openpyxl", "pyomo.environ", "scipy.stats"}


def modules_after(*arguments):
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM, *arguments])
    return set(json.loads(printed.splitlines()[-1]))


def test_a_plan_from_profiles_loads_no_weather_library(tmp_path):
    time = pd.date_range("2001", periods=8760, freq="h", name="time")
    pd.DataFrame({"load_kw": 5 + time.hour, "pv_pu": 0.5}, time).to_csv(tmp_path / "series.csv")
    (tmp_path / "study.toml").write_text(PROFILE_STUDY)
    modules = modules_after("plan", tmp_path / "study.toml", "--json")
    assert "pyomo.core" in modules
    assert not modules & (NEVER | {"pvlib", "scipy.optimize", "scipy.special"})


def test_a_plan_from_weather_loads_no_library_for_reports_or_statistics():
    modules = modules_after("plan", Path(__file__).parents[2] / "examples/island-town/study.toml")
    assert "pvlib" in modules
    assert not modules & NEVER
