"""The chance of surviving an outage, in a sentence and in a table."""

import math

from hybridgrid.common.notes import counted
from hybridgrid.report.page import TextTable
from hybridgrid.report.words import MONTHS, listed, percent
from hybridgrid.results.plan import PlanResult

SHOWN_HOURS = (1, 4, 12, 24, 48, 72, 168)


def chance(probability: float) -> str:
    """Near certainty, the nines are what matters, so two digits of the rest are kept."""
    if probability > 1 - 1e-8:
        return "100%"
    nines = -math.floor(math.log10(1 - probability) + 1e-6)
    return percent(probability, min(max(nines - 1, 1), 5))


def survival_sentence(result: PlanResult) -> str:
    if (found := result.resilience) is None:
        return ""
    lengths = [found.outage_hours] if found.outage_hours else [4, 24, 72]
    chances = listed(
        f"{chance(found.survival_by_hours[hours - 1])} for {counted(hours, 'hour')}"
        for hours in lengths
    )
    load = "the whole load"
    if found.critical_fraction < 1:
        load = f"the critical {100 * found.critical_fraction:.4g}% of the load"
    text = f"In an outage that may start at any hour, the chance of serving {load} is {chances}"
    if target := result.targets.get("survival_probability"):
        text += (
            f", which {'meets' if target.met else 'misses'} the target of {chance(target.limit)}"
        )
    kept = [
        f"{share:.0%} of {name}" for name, share in found.outage_reserve_fraction.items() if share
    ]
    return f"{text}." + f" That needs {listed(kept)} kept back for outages." * bool(kept)


def survival_table(result: PlanResult) -> TextTable:
    assert result.survival is not None and result.resilience
    target = result.resilience.outage_hours
    lengths, rows = sorted({*SHOWN_HOURS, target or 1}), []
    for hours in lengths:
        own = result.survival.sel(outage_hours=hours)
        by_month = own["probability_by_start"].mean("hour")
        month = f" ({MONTHS[int(by_month.idxmin()) - 1]})" * bool(by_month.std() > 1e-9)
        rows.append(
            (
                counted(hours, "hour"),
                chance(float(own["probability"])),
                chance(float(by_month.min())) + month,
                chance(float(own["worst_start_probability"])),
            )
        )
    return TextTable(
        "The chance of survival",
        ("Outage", "From any start", "In the worst month", "From the worst start"),
        rows,
        strong_rows=[lengths.index(target)] if target else [],
    )
