"""A sweep's results as figures, pages and the terminal look at them. No matplotlib here."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from hybridgrid.common.errors import InputError, suggest
from hybridgrid.report.words import significant
from hybridgrid.results.sweep import FIGURE_UNITS, OPTIONAL_UNITS, TEXTS

FIGURE_NAMES = {
    "objective": "Yearly cost with lost load",
    "annual_cost": "Yearly cost",
    "npc": "Net present cost",
    "capital_cost": "Capital cost",
    "lcoe": "Cost of energy",
    "unserved_fraction": "Unserved share of the load",
    "renewable_fraction": "Renewable share",
    "fuel_l": "Fuel",
    "co2_tonnes": "CO₂",
    "load_kwh": "Load",
}


def checked(results: Any, kind: str = "sweep") -> xr.Dataset:
    if not isinstance(results, xr.Dataset) or results.attrs.get("hybridgrid_result") != kind:
        verbs = "sweep or tradeoff" if kind == "sweep" else kind
        raise InputError(f"This needs the Dataset that {verbs} returns, or a selection from it.")
    return results


def figure_of(results: xr.Dataset, figure: str) -> xr.DataArray:
    if figure not in FIGURE_NAMES:
        raise InputError(f"figure: '{figure}' is unknown. {suggest(figure, FIGURE_NAMES)}")
    return results[figure]


def run_dims(results: xr.Dataset) -> list[str]:
    return [str(dim) for dim in results["status"].dims]


def grid_keys(results: xr.Dataset) -> list[str]:
    return [dim for dim in run_dims(results) if dim not in {"site", "sample"}]


def sampled_keys(results: xr.Dataset) -> list[str]:
    return [str(name) for name, coord in results.coords.items() if "low" in coord.attrs]


def label_text(value: Any) -> str:
    """A key's value, as short as it can be."""
    if isinstance(value, np.ndarray | xr.DataArray):
        value = value.item()
    if not isinstance(value, Real):
        return str(value)
    text = significant(float(value), 4) if abs(float(value)) >= 1e-3 else f"{value:.3g}"
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def as_table(results: xr.Dataset) -> pd.DataFrame:
    """A row for each run: what was varied, the figures, the unit counts, and the texts."""
    if results.attrs.get("hybridgrid_result") == "near_optimal":
        return _ends_table(results)
    status = checked(results)["status"]

    def flat(values: xr.DataArray) -> np.ndarray:
        return values.broadcast_like(status).transpose(*status.dims).to_numpy().ravel()

    varied = [str(name) for name in status.coords]
    ordered = dict.fromkeys([*run_dims(results), *varied])
    figures = [*FIGURE_UNITS, *(name for name in OPTIONAL_UNITS if name in results)]
    columns: dict[str, Any] = {name: flat(results[name]) for name in (*ordered, *figures)}
    for name in results["equipment"].values:
        columns[f"units.{name}"] = pd.array(flat(results["units"].sel(equipment=name)), "Int64")
    return pd.DataFrame(columns | {name: flat(results[name]) for name in TEXTS})


def _ends_table(results: xr.Dataset) -> pd.DataFrame:
    table = results.drop_dims("item").to_dataframe(["equipment", "end"]).reset_index()
    for name in results["item"].values:
        table[f"units.{name}"] = results["design_units"].sel(item=name).to_numpy().ravel()
    return table


def reference(results: xr.Dataset) -> dict[str, int] | None:
    """The position of the solved run nearest to the study's own values. None if all failed.

    Among sites it is the first, and among samples the nearest to the middle of the ranges.
    """
    dims = run_dims(results)
    distance = xr.where(results["status"] == "failed", np.inf, 0.0)
    for dim in dims:
        distance = distance + xr.DataArray(_distances(results, dim), dims=dim)
    values = distance.transpose(*dims).to_numpy()
    if not np.isfinite(values).any():
        return None
    return dict(zip(dims, map(int, np.unravel_index(values.argmin(), values.shape)), strict=True))


def _distances(results: xr.Dataset, dim: str) -> np.ndarray:
    labels, own = results[dim].to_numpy(), results[dim].attrs.get("study_value")
    if dim == "sample":
        return np.abs(_centred(results)).max(axis=1)
    if own is None:
        middle = len(labels) // 2 if labels.dtype.kind in "if" else 0
        return np.abs(np.arange(len(labels)) - middle) / len(labels)
    if labels.dtype.kind in "if":
        return np.abs(labels - own) / (np.ptp(labels) or 1)
    return (labels != str(own)).astype(float)


def _centred(results: xr.Dataset) -> np.ndarray:
    """The sampled keys by (sample, key), from -1 at the low end to 1 at the high."""
    coords = [results[key] for key in sampled_keys(results)]
    return np.array([2 * (c.to_numpy() - c.low) / (c.high - c.low) - 1 for c in coords]).T


def along(results: xr.Dataset, *dims: str) -> xr.Dataset:
    """The runs over these dimensions, with the others at the reference run."""
    at = reference(results) or dict.fromkeys(run_dims(results), 0)
    return results.isel({dim: place for dim, place in at.items() if dim not in dims})


def held_text(results: xr.Dataset, *free: str) -> str:
    """Where `along` holds the other dimensions, as a sentence."""
    view = along(results, *free)
    held = [dim for dim in run_dims(results) if dim not in free]
    parts = ", ".join(f"{dim} = {label_text(view[dim])}" for dim in held)
    return f"At {parts}." if parts else ""


@dataclass(frozen=True)
class Swing:
    """The least and the greatest change that one key makes to a figure, and at which values."""

    key: str
    least: float
    least_at: str
    greatest: float
    greatest_at: str
    explained: float | None = None  # for a sampled key: the share of variance that the fit holds


def swings(results: xr.Dataset, figure: str = "objective") -> list[Swing]:
    """Each key's effect with the others at the reference run, the largest first."""
    figure_of(results, figure)
    if (at := reference(results)) is None:
        return []
    centre, found = float(results[figure].isel(at)), []
    for key in grid_keys(results):
        change = along(results, key)[figure].to_numpy() - centre
        if np.isfinite(change).sum() > 1:
            found.append(_swing(key, results[key].to_numpy(), change))
    if "sample" in at:
        found += _fitted_swings(along(results, "sample"), figure)
    return sorted(found, key=lambda swing: swing.least - swing.greatest)


def _swing(key: str, labels: Any, change: np.ndarray, explained: float | None = None) -> Swing:
    low, high = np.nanargmin(change), np.nanargmax(change)
    ends = float(change[low]), label_text(labels[low]), float(change[high])
    return Swing(key, *ends, label_text(labels[high]), explained)


def _fitted_swings(samples: xr.Dataset, figure: str) -> list[Swing]:
    """No two samples differ in one key alone, so a line or a parabola is fitted to each."""
    solved = np.isfinite(samples[figure].to_numpy())
    points, values = _centred(samples)[solved], samples[figure].to_numpy()[solved]
    count, keys = points.shape
    if count < keys + 2:
        return []
    powers = [1, 2] if count >= 4 * keys + 2 else [1]
    terms = np.hstack([np.ones((count, 1)), *(points**power for power in powers)])
    weights = np.linalg.lstsq(terms, values, rcond=None)[0]
    explained = float(1 - np.var(values - terms @ weights) / (np.var(values) or 1))
    found = []
    for place, key in enumerate(sampled_keys(samples)):
        # Not beyond the samples that were solved, save for the width of a stratum.
        margin = 4 / samples.sizes["sample"]
        low, high = points[:, place].min() - margin, points[:, place].max() + margin
        steps = np.linspace(max(low, -1), min(high, 1), 21)
        change = steps[:, None] ** powers @ weights[1 + place :: keys]
        labels = np.interp(steps, (-1, 1), (samples[key].low, samples[key].high))
        # A parabola through a curve that levels off turns back a little, which means nothing.
        shown = [0, -1] if abs(change[-1] - change[0]) > 0.6 * np.ptp(change) else slice(None)
        found.append(_swing(key, labels[shown], change[shown], explained))
    return found


def map_keys(results: xr.Dataset) -> list[str]:
    """The two dimensions, or sampled keys, that a map shows: those that move the cost most."""
    ranked = [swing.key for swing in swings(results)]
    for keys in (grid_keys(results), sampled_keys(results) if "sample" in results.dims else []):
        varied = [key for key in dict.fromkeys(ranked + keys) if key in keys]
        if len(varied := [key for key in varied if results[key].size > 1]) > 1:
            return varied[:2]
    keys = [key for key in grid_keys(results) if results.sizes[key] > 1]
    return [keys[0], "site"] if keys and 1 < results.sizes.get("site", 0) <= 30 else []


def ranked_sites(results: xr.Dataset, figure: str = "lcoe") -> xr.Dataset:
    """The sites at the reference run's other values, the lowest figure first and failures last."""
    view = along(results, "site")
    return view.isel(site=np.argsort(figure_of(view, figure).to_numpy(), kind="stable"))


def design_text(units: xr.DataArray) -> str:
    """One design's counts: turbine 7, pv 81."""
    names = units[units.dims[0]].to_numpy()
    counts = [f"{name}\u00a0{n:,.0f}" for name, n in zip(names, units.values, strict=True) if n > 0]
    return ", ".join(counts) or "nothing"
