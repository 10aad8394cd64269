"""The chance that a design serves the critical load through an outage, from its components' forms.

An outage may start in any hour, with the charge and fuel that a dispatch has then. The grid gives
nothing, no fuel arrives and no set is mended. Where it matters how fuel and stores are shared out,
a few fixed rules are tried, and the one that does best over all starts counts.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import product

import numpy as np

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.components.forms import StoreForm, SwitchedUnits
from hybridgrid.components.hours import Period
from hybridgrid.components.system import System
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.operation.survival_kernel import NEGLIGIBLE, Chain, Reservoirs, chance_of_loss
from hybridgrid.study.study import Study

_BINS = (1, 24, 12, 8, 4, 4, 4, 2)  # of each reservoir, by how many there are
# Each batch of starts takes every 13th hour, so that it samples all times of day and of year.
_BATCHES = 13


def curve_hours(study: Study) -> int:
    """The longest outage that is worked out: a week, or well past the target."""
    return max(168, 24 * math.ceil((study.targets.survive_outage_hours or 0) / 16))


class Survival:
    """One design in the weather years of one project year.

    Parameters
    ----------
    dispatch_of
        By period. If absent, every outage starts with full stores and tanks.
    """

    def __init__(
        self,
        system: System,
        units: Floats,
        year_index: int,
        dispatch_of: Callable[[int], Dispatch] | None = None,
    ) -> None:
        self._cycles = [
            _Cycle(system, units, period, dispatch_of(index) if dispatch_of else None)
            for index, period in enumerate(system.periods)
            if period.year_index == year_index
        ]
        self._total_weight = sum(cycle.weight.sum() for cycle in self._cycles)
        self.steps_run = 0

    def chance(self, hours: int) -> float:
        """Over all starts."""
        return max(1 - sum(self._losses(rule, hours)) for rule in self._cycles[0].rules)

    def reaches(self, hours: int, chance: float, may_guess: bool) -> bool:
        """Whether it has this chance. The answer `may_guess` can come from a clear sample of the
        starts; the opposite answer is always exact."""
        allowed = 1 - chance
        for rule in self._cycles[0].rules:
            losses = []
            for loss in self._losses(rule, hours):
                losses.append(loss)
                if sum(losses) > allowed:
                    break
                if len(losses) > 1:
                    excess = _BATCHES * np.mean(losses) - allowed
                    doubt = (3 * _BATCHES * np.ptp(losses) + 0.05 * allowed) / len(losses)
                    if may_guess and excess < -doubt and any(losses):
                        return True
                    if not may_guess and excess > doubt:
                        break
            else:
                return True
        return False

    def _losses(self, rule: float, hours: int) -> Iterator[float]:
        """What each batch of starts adds to the chance of losing load."""
        for batch in range(_BATCHES):
            runs = self._runs(batch, rule, hours)
            lost = sum(float(cycle.weight[at] @ each.sum(axis=1)) for cycle, at, each in runs)
            yield lost / self._total_weight

    def curves(self, hours: int) -> tuple[Floats, Floats, Floats]:
        """By length from 1 hour: the chance over all starts, from the worst start, and by the
        start's (month, hour of the day)."""
        weight = np.zeros(12 * 24)
        for cycle in self._cycles:
            weight += np.bincount(cycle.cell, cycle.weight, weight.size)
        rules = self._cycles[0].rules
        by_cell, worst = np.zeros((len(rules), weight.size, hours)), np.zeros((len(rules), hours))
        for (index, rule), batch in product(enumerate(rules), range(_BATCHES)):
            for cycle, starts, lost in self._runs(batch, rule, hours):
                lost = lost.cumsum(axis=1)
                np.add.at(by_cell[index], cycle.cell[starts], cycle.weight[starts, None] * lost)
                worst[index] = np.maximum(worst[index], lost.max(axis=0))
        mean = by_cell.sum(axis=1) / self._total_weight
        best, length = mean.argmin(axis=0), np.arange(hours)
        by_start = by_cell[best, :, length].T / np.where(weight > 0, weight, np.nan)[:, None]
        losses = mean[best, length], worst[best, length], by_start.reshape(12, 24, hours)
        overall, lowest, by_start = ((1 - each).round(12).clip(0) + 0.0 for each in losses)
        return overall, lowest, by_start

    def _runs(
        self, batch: int, rule: float, hours: int
    ) -> Iterator[tuple["_Cycle", Integers, Floats]]:
        for cycle in self._cycles:
            starts = np.arange(batch, cycle.weight.size, _BATCHES)
            if starts.size and not cycle.is_sure:
                lost, steps = chance_of_loss(
                    cycle.net_kw, cycle.opening, starts, *cycle.equipment, rule, hours
                )
                self.steps_run += steps
                yield cycle, starts, lost


class _Cycle:
    """A period's hours, whose end joins its start, and the equipment as the kernel takes it."""

    def __init__(
        self, system: System, units: Floats, period: Period, dispatch: Dispatch | None
    ) -> None:
        hours, load, prices = period.hours, system.study.load, system.operating_prices(period)
        assert load
        self._hours, first = hours, hours.first_steps
        self.weight = period.share * np.add.reduceat(hours.weight, first)
        critical_kw = load.critical_fraction * period.load_scale * hours.load_kw
        self.net_kw = (critical_kw - system.free_kw(units, period))[first]
        stores: list[tuple[StoreForm, Floats]] = []
        tanks: list[tuple[SwitchedUnits, Floats]] = []
        unlimited: list[SwitchedUnits] = []
        reserves_kwh = {each.name: each.outage_reserve_kwh(units) for each in system.stores}
        for component in system.components:
            form = component.form(units, period, prices, 0.0)
            flows = dispatch.flows[component.name] if dispatch else None
            if isinstance(form, StoreForm) and form.draw_kw is None:
                held_kwh = reserves_kwh.get(component.name, 0.0)
                level = np.full(period.steps, form.energy_kwh)
                if flows:
                    level = np.r_[flows["start_kwh"], flows["stored_kwh"][:-1]]
                if full_kwh := form.energy_kwh + held_kwh:
                    stores.append((form._replace(energy_kwh=full_kwh), level + held_kwh))
            elif isinstance(form, SwitchedUnits) and form.installed + form.spare:
                if form.fuel and (form.l_per_hour or form.l_per_kwh):
                    level = np.full(period.steps, form.fuel.storage_l)
                    if flows:
                        level = np.minimum(level, form.fuel.left_l(form.burnt_l(flows, period)))
                    tanks.append((form, level))
                else:
                    unlimited.append(form)
        stores.sort(key=lambda each: (each[0].priority, -each[0].charge_efficiency))
        tanks.sort(key=lambda each: each[0].l_per_kwh + each[0].l_per_hour / each[0].unit_kw)
        levels = np.reshape([level for _, level in [*stores, *tanks]], (-1, period.steps))
        self.opening = np.ascontiguousarray(np.maximum(levels[:, first].T, 0.0))
        banks, peak_kw = [bank for bank, _ in tanks], float(self.net_kw.max())
        # From the load alone, so that every weather year has the same chain and rules.
        chain = _chain(unlimited, banks, float(critical_kw.max()), curve_hours(system.study))
        self.equipment = chain, _reservoirs([store for store, _ in stores], banks)
        self.is_sure = chain.firm_kw[0] >= peak_kw
        # The share of the stores that fuel keeps full. At 1, the first store is also used last.
        self.rules = (0.0, 1.0, 0.5) if stores and tanks else (0.0, 1.0)[: max(len(stores), 1)]

    @cached_property
    def cell(self) -> Integers:
        time = self._hours.time[self._hours.first_steps]
        return np.asarray((time.month - 1) * 24 + time.hour)


def _reservoirs(stores: Sequence[StoreForm], banks: Sequence[SwitchedUnits]) -> Reservoirs:
    sizes = [each.energy_kwh for each in stores] + [b.fuel.storage_l for b in banks if b.fuel]
    bins = _BINS[min(len(sizes), len(_BINS) - 1)]
    tanks = [(each.unit_kw, each.least_kw, each.l_per_hour, each.l_per_kwh) for each in banks]
    return Reservoirs(
        bins / np.array(sizes, float),
        bins,
        np.array([each[:6] for each in stores], float).reshape(-1, 6),
        np.array(tanks, float).reshape(-1, 4),
    )


def _chain(
    unlimited: list[SwitchedUnits], tanks: list[SwitchedUnits], peak_kw: float, hours: int
) -> Chain:
    """Types fail apart, so their joint chain is the product of theirs, less its unlikely states."""
    banks = [*unlimited, *tanks]
    counts, by_hour, moves = np.zeros((1, 0)), np.ones((1, hours + 1)), np.ones((1, 1))
    for bank in banks:
        own_counts, own_by_hour, own_moves = _chain_of_one_type(bank, peak_kw, hours)
        is_likely = (by_hour[:, None] * own_by_hour).max(axis=2) >= NEGLIGIBLE
        is_likely[0, 0] = True
        old, new = np.nonzero(is_likely)
        counts, by_hour = np.c_[counts[old], own_counts[new]], by_hour[old] * own_by_hour[new]
        moves = moves[np.ix_(old, old)] * own_moves[np.ix_(new, new)]
    first_chance = by_hour[:, 0].copy()
    first_chance[0] = max(1 - first_chance[1:].sum(), 0.0)
    moves[:, 0] = np.maximum(1 - moves[:, 1:].sum(axis=1), 0.0)
    order = np.argsort(-moves, axis=1, kind="stable")
    return Chain(
        counts[:, : len(unlimited)] @ np.array([bank.unit_kw for bank in unlimited], float),
        np.ascontiguousarray(counts[:, len(unlimited) :]),
        first_chance,
        order,
        np.take_along_axis(moves, order, axis=1),
    )


def _chain_of_one_type(
    bank: SwitchedUnits, peak_kw: float, hours: int
) -> tuple[Floats, Floats, Floats]:
    """Counts of working sets from the fewest, their chances by hour, and an hour's transitions."""
    count, lasts = bank.installed + bank.spare, math.exp(-1 / bank.mean_hours_to_failure)
    works = (1 - bank.start_failure_probability) * lasts ** np.arange(hours + 1)
    counts = np.array([count])
    if works[-1] < 1:
        counts = np.arange(count + 1)
        sure = counts[_binomial(counts, count, works[-1]).cumsum() >= NEGLIGIBLE][0]
        if sure * bank.unit_kw >= peak_kw:  # so many that failures cannot matter
            counts = np.array([sure])
    if counts.size == 1:
        return counts, np.ones((1, hours + 1)), np.ones((1, 1))
    by_hour = _binomial(counts[:, None], count, works)
    is_likely = (by_hour.max(axis=1) >= NEGLIGIBLE) | (counts == 0)
    counts = counts[is_likely]
    return counts, by_hour[is_likely], _binomial(counts, counts[:, None], lasts)


def _binomial(working: Floats, count: Floats | float, chance: Floats | float) -> Floats:
    from scipy.special import gammaln, xlog1py, xlogy

    failed = np.maximum(count - working, 0)
    ways = gammaln(count + 1) - gammaln(working + 1) - gammaln(failed + 1)
    logs = ways + xlogy(working, chance) + xlog1py(failed, -chance)
    return np.exp(np.where(working <= count, logs, -np.inf))
