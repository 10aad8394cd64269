"""A design's chance of surviving outages, as figures and as a dataset."""

import numpy as np
import xarray as xr

from hybridgrid.components.storage import SizedStore
from hybridgrid.operation.survival import curve_hours
from hybridgrid.results.plan import Resilience
from hybridgrid.sizing.replay import Replay


def resilience_of(design: Replay) -> tuple[Resilience, xr.Dataset]:
    study = design.problem.study
    assert study.load
    hours = study.targets.survive_outage_hours
    by_year = {year: each.curves(curve_hours(study)) for year, each in design.survivals().items()}
    # The harder year: at the target's length, or else over all lengths.
    judged = slice(hours - 1, hours) if hours else slice(None)
    year = min(by_year, key=lambda each: by_year[each][0][judged].sum())
    overall, worst, by_start = by_year[year]
    figures = Resilience(
        critical_fraction=study.load.critical_fraction,
        project_year=year + 1,
        outage_reserve_fraction=reserve_fractions(design),
        outage_hours=hours,
        survival_probability=float(overall[hours - 1]) if hours else None,
        worst_start_probability=float(worst[hours - 1]) if hours else None,
        survival_by_hours=overall.tolist(),
    )
    share = {"units": "1"}
    data = {
        "probability": ("outage_hours", overall, share),
        "worst_start_probability": ("outage_hours", worst, share),
        "probability_by_start": (("month", "hour", "outage_hours"), by_start, share),
    }
    labels = {
        "outage_hours": np.arange(1, overall.size + 1),
        "month": np.arange(1, 13),
        "hour": np.arange(24),
    }
    return figures, xr.Dataset(data, labels)


def reserve_fractions(design: Replay) -> dict[str, float]:
    return {
        store.name: store.section.outage_reserve_fraction or 0.0
        for store in design.problem.system.stores
        if isinstance(store, SizedStore) and store.is_built(design.units)
    }
