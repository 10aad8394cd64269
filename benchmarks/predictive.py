"""Designs sized for each real controller, against the bound that perfect foresight sets.

The study is the shared `real-island` with each site's weather, without its growth, PV ageing and
reserve. It is run with its two sizes of genset, and with the catalogue's 100 kW set alone. No hour
is run by a table that was learnt from it.
"""

import time
from typing import Any

from common import case_study, print_table
from probabilistic import SET_ASIDE, TUNED_ON, site_of

import hybridgrid

ONE_YEAR = {
    "load.growth_per_year": None,
    "solar.degradation_per_year": None,
    "solar.tilt_deg": None,
    "targets": {},
}
RULES = ("predictive", "load-following", "cycle-charging")


def above_the_bound(study: hybridgrid.Study) -> tuple[list[str], float]:
    """Each controller's own design against the bound, and the predictive plan's seconds."""
    results, seconds = [], []
    for rule in RULES:
        began = time.perf_counter()
        results.append(
            hybridgrid.plan(study.with_changes({"controller.dispatch": rule}), risk_years=0)
        )
        seconds.append(time.perf_counter() - began)
    bound = results[0].lower_bound
    assert bound
    return [f"{each.objective / bound - 1:+.1%}" for each in results], seconds[0]


def island_seconds() -> float:
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        hybridgrid.plan(case_study("island"))
        seconds.append(time.perf_counter() - began)
    return sorted(seconds)[2]


def row(name: str, study: hybridgrid.Study, *others: hybridgrid.Study) -> list[Any]:
    figures, seconds = above_the_bound(study)
    more = [figure for other in others for figure in above_the_bound(other)[0]]
    return [name, *figures, f"{seconds / island_seconds():.0f}×", *more]


def main() -> None:
    island = hybridgrid.load_study(case_study("real-island")).with_changes(ONE_YEAR)
    small = [{"model": "diesel-100kw", "fuel_price_per_l": 1.5}]
    hybridgrid.plan(island.with_changes({"controller.dispatch": "predictive"}))  # compiles
    rules = ["Load following", "Cycle charging"]
    for title, sites in (("Tuned on", TUNED_ON), ("Set aside", SET_ASIDE)):
        rows = []
        for name, keys in sites.items():
            study = island.with_changes({"site": site_of(keys)})
            rows.append(row(name, study, study.with_changes({"generator": small})))
        print_table(
            [title, "Two sizes: predictive", *rules, "Time", "One size: predictive", *rules], rows
        )
    grid = hybridgrid.load_study(case_study("real-grid"))
    rows = [row("As it is (tuned on)", grid)]
    for name in ("Cleveland", "Blythe", "Berlin, ERA5"):
        rows.append(row(name, grid.with_changes({"site": site_of(SET_ASIDE[name])})))
    print_table(["`real-grid`", "Predictive", *rules, "Time"], rows)


if __name__ == "__main__":
    main()
