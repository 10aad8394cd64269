"""The section on outages: the survival curve, and when an outage is hardest."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MultipleLocator

from hybridgrid.report.page import Block, Chapter, Chart
from hybridgrid.report.plan.resilience_words import chance, survival_table
from hybridgrid.report.style import (
    COLOURS,
    INK,
    MUTED,
    NothingToPlot,
    axes,
    legend,
    ramp,
    styled,
    thousands,
)
from hybridgrid.report.words import MONTHS
from hybridgrid.results.plan import PlanResult

_NOT_ASKED = "This study does not ask about outages. Set load.critical_fraction."


def resilience_section(result: PlanResult) -> Chapter:
    title = "Surviving an outage"
    if result.survival is None:
        return Chapter(title, [])
    blocks: list[Block] = [
        Chart(
            "The chance of riding through an outage",
            partial(survival_curve, result),
            "An outage is survived if the critical load is wholly served in every hour of it. It "
            "starts with the charge and fuel that the design has at that hour of the record.",
        ),
        survival_table(result),
        Chart("When an outage is hardest", partial(survival_by_start, result)),
    ]
    return Chapter(title, blocks)


@styled
def survival_curve(result: PlanResult, ax: Axes | None = None) -> Axes:
    """The chance [%] of serving the critical load through an outage of each length [h].

    Parameters
    ----------
    result : PlanResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> study = {"load": {"shape": "village", "annual_kwh": 100_000},
    ...          "grid": {"import_price_per_kwh": 0.2},
    ...          "generator": [{"unit_kw": 60, "units": 1, "capex_per_unit": 30_000,
    ...                         "fuel_l_per_kwh": 0.3, "fuel_price_per_l": 1.2,
    ...                         "mean_hours_to_failure": 1000}]}
    >>> ax = hybridgrid.plots.survival_curve(hybridgrid.simulate(study))
    >>> round(float(ax.lines[0].get_ydata()[99]), 1)  # 100 exp(-100/1000)
    90.5
    """
    if (data := result.survival) is None or result.resilience is None:
        raise NothingToPlot(_NOT_ASKED)
    ax, hours, colour = axes(ax), data["outage_hours"].values, COLOURS["battery"]
    by_month = 100 * data["probability_by_start"].mean("hour").dropna("month").values
    ax.plot(hours, 100 * data["probability"].values, color=colour, label="Any start", zorder=3)
    ax.fill_between(
        hours,
        by_month.min(axis=0),
        by_month.max(axis=0),
        color=colour,
        alpha=0.18,
        linewidth=0,
        label="Worst to best month",
    )
    lowest = by_month.min()
    if target := result.targets.get("survival_probability"):
        length, lowest = result.resilience.outage_hours, min(lowest, 100 * target.limit)
        label = f"Target: {chance(target.limit)} at {length} h"
        ax.plot([length], [100 * target.limit], "D", color=INK, markersize=5, label=label, zorder=4)
    span = max(100 - lowest, 0.01) if lowest < 100 else 100
    ax.set_ylim(max(100 - 1.1 * span, -2), 100 + 0.04 * span)
    ax.set(xlim=(0, hours[-1]), xlabel="Length of the outage (hours)", ylabel="Chance (%)")
    ax.xaxis.set_major_locator(MultipleLocator(24 * -(-hours[-1] // 240)))
    thousands(ax.yaxis, 5)
    legend(ax)
    return ax


@styled
def survival_by_start(result: PlanResult, ax: Axes | None = None) -> Axes:
    """The chance [%] of losing critical load in an outage, by the month and hour of its start.

    The outage lasts `targets.survive_outage_hours`, or else 24 hours.

    Parameters
    ----------
    result : PlanResult
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> study = {"load": {"shape": "village", "annual_kwh": 100_000, "critical_fraction": 0.5},
    ...          "grid": {"import_price_per_kwh": 0.2},
    ...          "battery": [{"model": "lithium-10kwh", "units": 16}]}
    >>> hybridgrid.plots.survival_by_start(hybridgrid.simulate(study)).images[0].get_array().shape
    (12, 24)
    """
    if result.survival is None or result.resilience is None:
        raise NothingToPlot(_NOT_ASKED)
    hours = result.resilience.outage_hours or 24
    lost = 100 * (1 - result.survival["probability_by_start"].sel(outage_hours=hours).values)
    if np.nanmax(lost) - np.nanmin(lost) < 1e-4:
        raise NothingToPlot(f"An outage of {hours} hours is as hard whenever it starts.")
    ax = axes(ax, grid=None)
    image = ax.imshow(
        lost, cmap=ramp("unserved"), vmin=0, aspect="auto", extent=(0, 24, 11.5, -0.5)
    )
    ax.set_yticks(range(12), MONTHS)
    ax.set(xticks=range(0, 25, 3), xlabel="Hour at which it starts (local standard time)")
    bar = ax.figure.colorbar(image, ax=ax, label=f"Chance of losing load in {hours} h (%)")
    bar.outline.set_visible(False)
    bar.ax.tick_params(colors=MUTED)
    return ax
