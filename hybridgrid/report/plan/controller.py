"""The predictive controller's table: its picture, and its rows for a site controller."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from hybridgrid.report.page import Chart
from hybridgrid.report.quarters import short_names
from hybridgrid.report.style import MUTED, NothingToPlot, panels, plain, ramp, styled
from hybridgrid.results.plan import PlanResult

_SHOWN_LEVELS = {"Low net load": 3, "High net load": 11}


def table_chart(result: PlanResult) -> Chart:
    return Chart(
        "The predictive controller's table",
        partial(stored_energy_value, result),
        "What one more kWh in the battery is worth at the end of each hour. The controller "
        "charges from any supply that costs less than this, and discharges in place of any that "
        "costs more. controller_table.csv has every net load.",
    )


@styled
def stored_energy_value(result: PlanResult, ax: Axes | None = None) -> list[Axes]:
    """What the predictive controller takes a stored kWh to be worth [currency/kWh].

    It is by quarter, hour and charge, at a low and a high net load for that hour, with the grid up.

    Parameters
    ----------
    result : PlanResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    list of matplotlib.axes.Axes

    Examples
    --------
    >>> study = {"load": {"shape": "village", "annual_kwh": 100_000},
    ...          "grid": {"import_price_per_kwh": [0.1] * 18 + [0.4] * 6},
    ...          "battery": [{"model": "lithium-10kwh", "units": 4}]}
    >>> len(hybridgrid.plots.stored_energy_value(hybridgrid.simulate(study)))
    8
    """
    if (table := result.controller_table) is None:
        raise NothingToPlot("This result has no battery for a predictive controller to steer.")
    worth = table["worth"].isel(grid=0, lineup=0, missing_dims="ignore")
    shown = worth.isel(net_load_level=list(_SHOWN_LEVELS.values())).diff("charge_kwh")
    per_kwh = shown.transpose("net_load_level", "quarter", "charge_kwh", "hour").values
    per_kwh = per_kwh.reshape(8, -1, 24) / float(table["charge_kwh"].diff("charge_kwh")[0])
    if not per_kwh.max() > 0:
        raise NothingToPlot("Stored energy saves nothing in this design.")
    # A nearly empty battery guards against lost load, whose price would wash out all the rest.
    most = min(per_kwh.max(), 1.5 * np.quantile(per_kwh[per_kwh > 0], 0.8))
    drawn, names = panels(ax, 2, 4, 3.9, grid=None), short_names(result)
    for index, (each, values) in enumerate(zip(drawn, per_kwh, strict=True)):
        row, quarter = divmod(index, 4)
        image = each.imshow(
            values,
            ramp("battery"),
            aspect="auto",
            vmin=0,
            vmax=most,
            origin="lower",
            extent=(0, 24, 0, 100),
        )
        each.set(xticks=(0, 6, 12, 18), yticks=(0, 50, 100), xlabel="Hour" * row)
        each.set_title(names[quarter] * (1 - row))
        each.set_ylabel(f"{list(_SHOWN_LEVELS)[row]}\nUsable charge (%)" * (not quarter))
        each.tick_params(labelleft=not quarter, labelbottom=bool(row))
    label, extend = (
        f"Worth of a stored kWh ({plain(result.currency)})",
        "max" if most < per_kwh.max() else "neither",
    )
    bar = drawn[0].figure.colorbar(image, ax=drawn, label=label, extend=extend, aspect=30)
    bar.outline.set_visible(False)
    bar.ax.tick_params(colors=MUTED)
    return drawn


def table_rows(table: xr.Dataset) -> pd.DataFrame:
    """A row for each state but the charge, and a column for each charge."""
    worth = table["worth"]
    rows = worth.isel(charge_kwh=0, drop=True)
    index = rows.to_series().index.to_frame(index=False)
    beside = {name: table[name] for name in ("net_load_kw", "import_threshold_kw") if name in table}
    for name in table["generator"].values if "generator" in table else ():
        beside[f"running_units.{name}"] = table["running_units"].sel(generator=name, drop=True)
    columns = {
        name: values.broadcast_like(rows).transpose(*rows.dims).values.ravel().round(3)
        for name, values in beside.items()
    }
    if wear_price := table.attrs["wear_price_per_kwh"]:
        columns["wear_price_per_kwh"] = np.full(len(index), round(wear_price, 5))
    by_charge = worth.values.astype(float).reshape(len(index), -1).T.round(4) + 0.0
    charges = (f"worth_at_{kwh:.6g}_kwh" for kwh in table["charge_kwh"].values)
    return index.assign(**columns, **dict(zip(charges, by_charge, strict=True)))
