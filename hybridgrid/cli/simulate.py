from enum import Enum
from typing import Annotated, Any

import typer

from hybridgrid.cli.running import RiskYears, StudyFile, progress_line, show
from hybridgrid.cli.terminal import JsonFlag, OutFolder
from hybridgrid.common.errors import InputError


class Rule(Enum):
    optimal = "optimal"
    load_following = "load-following"
    predictive = "predictive"
    cycle_charging = "cycle-charging"


def simulate(
    study: StudyFile,
    units: Annotated[
        list[str] | None, typer.Option(metavar="NAME=N", help="A count. Repeat for each item.")
    ] = None,
    dispatch: Annotated[
        Rule | None, typer.Option(help="How it is run. The study's controller if absent.")
    ] = None,
    risk_years: RiskYears = None,
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay a given design hour by hour."""
    counts = _counts(units or [])
    with progress_line() as progress:
        from hybridgrid.workflows.plan import simulate

        rule: Any = dispatch.value if dispatch else None
        result = simulate(study, counts, dispatch=rule, risk_years=risk_years, progress=progress)
    show(result, as_json, out)


def _counts(pairs: list[str]) -> dict[str, int]:
    counts = {}
    for pair in pairs:
        name, _, count = pair.rpartition("=")
        if not name or not count.strip().isdecimal():
            raise InputError(f"--units {pair}: write a name and a whole number, such as pv=12.")
        if name in counts:
            raise InputError(f"--units {pair}: '{name}' is given twice. Keep one.")
        counts[name] = int(count)
    return counts
