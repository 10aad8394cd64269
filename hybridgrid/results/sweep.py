"""The Dataset that a sweep or a range of near-optimal designs returns."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hybridgrid.common.notes import Notes
from hybridgrid.common.store import FORMAT_VERSION
from hybridgrid.study.record import recorded
from hybridgrid.study.study import Study
from hybridgrid.version import __version__

FIGURE_UNITS = {
    "objective": "{}/year",
    "lower_bound": "{}/year",
    "gap": "1",
    "annual_cost": "{}/year",
    "npc": "{}",
    "capital_cost": "{}",
    "lcoe": "{}/kWh",
    "unserved_fraction": "1",
    "renewable_fraction": "1",
    "fuel_l": "l/year",
    "co2_tonnes": "t/year",
    "load_kwh": "kWh/year",
    "solve_seconds": "s",
}
OPTIONAL_UNITS = {"survival_probability": "1"}  # of figures that only some studies have
TEXTS = ("system_type", "status", "error", "warnings")


def equipment_coords(kinds: Mapping[str, str]) -> dict[str, Any]:
    return {
        "equipment": np.array(list(kinds), object),
        "kind": ("equipment", np.array(list(kinds.values()), object)),
    }


def result_attrs(kind: str, study: Study, notes: Notes) -> dict[str, Any]:
    """Attributes that NetCDF can hold: the notes a line each, and the study as JSON."""
    return {
        "hybridgrid_result": kind,
        "format_version": FORMAT_VERSION,
        "hybridgrid_version": __version__,
        "name": study.site.name or "",
        "currency": study.economics.currency,
        **notes.as_attrs(),
        "study": json.dumps(recorded(study)),
    }


def notes_of(results: xr.Dataset, kind: str, most: int | None = None) -> list[str]:
    """The warnings, assumptions or notes on data quality, or a digest of them in `most` lines."""
    texts = results.attrs[kind].splitlines()
    if most is None or len(texts) <= most:
        return texts
    # Hundreds of sites give hundreds of notes that differ only in a figure or a file's name.
    alike: dict[str, list[str]] = {}
    for text in texts:
        alike.setdefault(re.sub(r"\S*(\d|\.\w{2,4}:)\S*", "", text), []).append(text)
    lines = [
        first + f" ({len(rest):,} more like it)" * bool(rest) for first, *rest in alike.values()
    ]
    if left_out := sum(len(group) for group in list(alike.values())[most:]):
        lines[most:] = [f"{left_out:,} more are in result.nc, and in --json."]
    return lines


def causes(results: xr.Dataset) -> list[tuple[str, int]]:
    """Why runs failed, and how many for each cause, the commonest first."""
    return Counter(text for text in results["error"].values.ravel() if text).most_common()


def save_netcdf(results: xr.Dataset, path: Path) -> None:
    """A flat file that `xarray.open_dataset` opens. NetCDF forbids a slash in a name."""
    legal = {name: str(name).replace("/", "_") for name in results.coords if "/" in str(name)}
    results.rename(legal).drop_encoding().to_netcdf(path, engine="netcdf4")
