"""The assumptions and warnings that go with a chance of surviving an outage."""

import math

from hybridgrid.common.notes import Notes
from hybridgrid.components.forms import SwitchedUnits
from hybridgrid.results.plan import BaseCase
from hybridgrid.results.remarks import keys_by_name
from hybridgrid.results.resilience import reserve_fractions
from hybridgrid.sizing.limits import SURVIVAL
from hybridgrid.sizing.problem import Problem
from hybridgrid.sizing.replay import Replay
from hybridgrid.study.study import Study


def note_survival_keys(problem: Problem, notes: Notes) -> None:
    """What the study leaves unsaid, whatever the design."""
    study, system = problem.study, problem.system
    if not (study.survival_keys and study.load):
        return
    notes.assume(
        "Survival: an outage is as likely to start in any hour, and finds the charge and fuel that "
        "the dispatch has then. The switch-over is instant, only gensets fail, and none is mended."
    )
    if not study.load.given("critical_fraction"):
        notes.assume("Survival: the whole load is critical (load.critical_fraction = 1).")
    elif not system.hours.is_up.all():
        notes.assume(
            "load.critical_fraction bears only on survival. In the record's own outages, all load "
            "that is not served counts as lost."
        )
    if study.targets.survive_outage_hours and not study.targets.survival_probability:
        notes.assume("Survival must be certain from every start (survival_probability = 1).")
    if system.hours.added_load_kw is not None:
        notes.assume("Survival: flexible loads are not critical, and stop in the outage.")
    if study.grid is None:
        notes.assume(
            "The site has no grid, so an outage is a spell in which no fuel or repair reaches it."
        )
    if len(system.ages) > 1:
        notes.assume("Survival is that of the project's first or last year, whichever is lower.")
    if study.risk.reliable_year_fraction and any(each.is_alternative for each in system.stores):
        notes.assume(
            "With risk.reliable_year_fraction, no charge is kept back for outages unless "
            "outage_reserve_fraction is set."
        )


def note_survival_of(design: Replay, stated: Study, notes: Notes) -> None:
    """What this design's chance rests on."""
    problem, places = design.problem, keys_by_name(stated)
    period, target = problem.system.periods[0], problem.targets.get(SURVIVAL)
    for component in problem.system.components:
        bank = component.form(design.units, period, problem.prices[0], 0.0)
        if not (isinstance(bank, SwitchedUnits) and bank.installed + bank.spare):
            continue
        place, given = places[component.name], component.section.given
        never = {"start_failure_probability": "start", "mean_hours_to_failure": "run"}
        if left := [key for key in never if not given(key)]:
            ways = " or to ".join(never[key] for key in left)
            notes.warn(
                f"{place}: is taken never to fail to {ways} in an outage, which overstates "
                f"survival. Set {' and '.join(left)}."
            )
        if not bank.fuel:
            notes.warn(
                f"{place}: is taken never to run out of fuel in an outage. Set fuel_storage_l, "
                "unless its fuel is piped."
            )
        wears = math.isfinite(bank.mean_hours_to_failure)
        if wears:
            notes.assume(f"{place}: every set may fail in each hour of an outage, even if idle.")
        if target == 1 and (wears or bank.start_failure_probability):
            notes.warn(
                f"{place}: can fail, so a survival_probability of 1 takes stores that need no "
                "genset, or sets enough to leave one chance in 100 million. Set one such as 0.99."
            )
    for name, share in reserve_fractions(design).items():
        place = places[name]
        if not stated.technologies[place].given("outage_reserve_fraction"):
            (notes.warn if share else notes.assume)(
                f"{place}: survival counts on {share:.0%} of its usable energy being kept back for "
                "outages. Run it so, or set outage_reserve_fraction."
                if share
                else f"{place}: keeps nothing back for outages (outage_reserve_fraction = 0)."
            )
        if share and not problem.system.hours.is_up.all():
            notes.warn(
                f"{place}: the record's own outages do not draw on what is kept back, so their "
                "lost load and its cost may be overstated."
            )
        if share and getattr(stated.technologies[place], "self_discharge_per_day", 0):
            notes.warn(f"{place}: what is kept back is taken not to self-discharge.")
    built = [each for each in problem.system.components if each.is_built(design.units)]
    if any(each.is_variable for each in built) and not set(built) & set(problem.system.stores):
        notes.warn(
            "Survival counts wind and sun in an outage with no battery, even when no genset runs. "
            "Ordinary inverters then give nothing: this takes grid-forming ones."
        )


def note_survival_of_base_case(design: Replay, base: BaseCase, notes: Notes) -> None:
    if (SURVIVAL in base.missed_targets) != (SURVIVAL in design.misses):
        which = "this design" if SURVIVAL in design.misses else "the base case"
        notes.warn(f"The saving compares unequal service: only {which} misses the survival target.")
    elif SURVIVAL in design.problem.targets and SURVIVAL not in design.misses:
        notes.assume("The base case meets the survival target too.")
