"""The predictive controller's table as a dataset, for a site controller to hold."""

from typing import Any

import numpy as np
import xarray as xr

from hybridgrid.common.notes import Notes
from hybridgrid.components.storage import SizedStore
from hybridgrid.operation.predictive.experience import alternating, experience_of
from hybridgrid.sizing.controlled import Predictive, years_of_a_table
from hybridgrid.sizing.replay import Replay


def controller_table(design: Replay, notes: Notes) -> xr.Dataset | None:
    """For the project's first year, learnt from the whole record. None without a battery."""
    system, controller = design.problem.system, Predictive(design.problem, design.units)
    store = next((each for each in system.stores if each.name == controller.store), None)
    if not isinstance(store, SizedStore):
        return None
    if not all(experience_of(system, half) for half in (0, 1)):
        notes.assume("The record is too short for the predictive controller to learn anything.")
        return None
    table, money = controller.table(system.periods[0], None), system.study.economics.currency
    _note(design, controller, notes)
    cost_to_go, energy_kwh = table.cost_to_go, store.store(design.units).energy_kwh
    dims = "quarter", "hour", "grid", "net_load_level", "lineup", "charge_kwh"
    _, _, grids, _, lineups, levels = cost_to_go.shape
    data: dict[str, Any] = {
        "net_load_kw": ((*dims[:2], dims[3]), table.net_kw, {"units": "kW"}),
        "worth": (dims, cost_to_go[..., :1, :1] - cost_to_go, {"units": money}),
    }
    labels: dict[str, Any] = {
        "quarter": np.arange(1, 5),
        "hour": np.arange(24),
        "grid": ["up", "down"][:grids],
        "charge_kwh": store.outage_reserve_kwh(design.units) + np.linspace(0, energy_kwh, levels),
    }
    if system.peak_limits_kw(system.periods[0]).size:
        data["import_threshold_kw"] = "quarter", table.threshold_kw, {"units": "kW"}
    if lineups > 1:
        data["running_units"] = ("generator", "lineup"), np.array(list(table.lineups.values()))
        labels["generator"] = list(table.lineups)
    attrs = {"battery": store.name, "wear_price_per_kwh": table.wear_price}
    return xr.Dataset(data, labels, attrs).squeeze(
        drop=True, dim=["grid"] * (grids == 1) + ["lineup"] * (lineups == 1)
    )


def _note(design: Replay, controller: Predictive, notes: Notes) -> None:
    system = design.problem.system
    spans = alternating(system.hours.time)
    again = f", and learns again every {years_of_a_table(system)} years" * (len(system.ages) > 1)
    notes.assume(
        f"The predictive controller runs alternate {spans} by what it learnt from the others"
        f"{again}. It guards against lost load as if a kWh cost {controller.shortfall_price:.3g}."
    )
    others = [
        c.name for c in system.stores if c.is_built(design.units) and c.name != controller.store
    ]
    if others:
        notes.assume(
            f"The predictive controller steers {controller.store}. By rule, {' and '.join(others)} "
            "meet what is lacking and take what is left of a surplus."
        )
