"""The lineups of running gensets that a dynamic programme chooses from, and what each costs.

A lineup's cost for an hour is convex and piecewise linear in its output: flat up to its minimum
load, and then each type's slope in merit order. If one hour's lineup does not bear on the next,
only the segments on the lower envelope of all lineups are kept.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.components.forms import SwitchedUnits
from hybridgrid.operation.duties import has_duties

_MOST_LINEUPS, _MOST_LINEUPS_APART = 120, 64
_ENDLESS_KW = 1e15


class Lineups(NamedTuple):
    """Segments come in groups: one for each lineup if they must be told apart, else one in all."""

    counts: Floats  # (lineup, bank)
    banks: Floats  # rows of: a unit's least and most kW, its slope, and the bank next in merit
    segments: Floats  # rows of: least kW, most kW, an hour's cost at the least, slope, lineup
    group_starts: Integers
    spinning_kw: Floats  # by group
    start_cost: Floats  # (group that ran last, group), or one row if starting is free
    are_apart: bool


def lineups_of(banks: Sequence[SwitchedUnits], shed_price: float, sheds_by_choice: bool) -> Lineups:
    """Unless it `sheds_by_choice`, load is shed only with every unit running that may."""
    are_apart = any(b.installed and (has_duties(b) or b.price_per_start) for b in banks)
    table = np.array([bank[:6] for bank in banks], float).reshape(-1, 6)
    _, unit_kw, least_kw, per_hour, per_kwh, per_start = table.T
    merit = np.argsort(per_kwh, kind="stable")
    counts = _counts(banks, are_apart)
    headroom_kw = (counts * (unit_kw - least_kw))[:, merit]
    widths = np.column_stack([counts @ least_kw, headroom_kw, np.full(len(counts), _ENDLESS_KW)])
    slopes = np.r_[0.0, per_kwh[merit], max(shed_price, per_kwh.max(initial=0.0))]
    is_kept = widths > 0
    is_kept[:, 0] = True
    if not (sheds_by_choice or are_apart):
        is_kept[:-1, -1] = False
    before = np.column_stack([np.zeros(len(counts)), widths[:, :-1]])
    low_kw = before.cumsum(axis=1)
    cost = (before * np.r_[0.0, slopes[:-1]]).cumsum(axis=1)
    cost += (counts @ (per_hour + per_kwh * least_kw))[:, None]
    lineup, place = np.nonzero(is_kept)
    segments = np.c_[
        low_kw[is_kept],
        np.minimum(low_kw + widths, _ENDLESS_KW)[is_kept],
        cost[is_kept],
        slopes[place],
        lineup,
    ]
    by_bank = np.array([least_kw, unit_kw, per_kwh, merit], float).T.copy()
    if not are_apart:
        segments = _lower_envelope(segments)
        starts = np.array([0, len(segments)])
        return Lineups(counts, by_bank, segments, starts, np.zeros(1), np.zeros((1, 1)), False)
    # A start commits a unit to idle through hours that may not need it: about half of its run.
    min_run_hours = np.array([bank.min_run_hours for bank in banks])
    per_start = per_start + (min_run_hours - 1) / 2 * per_hour
    start_cost = np.maximum(counts - counts[:, None], 0.0) @ per_start
    return Lineups(
        counts,
        by_bank,
        segments,
        np.searchsorted(lineup, np.arange(len(counts) + 1)),
        counts @ (unit_kw * [bank.spins for bank in banks]),
        start_cost if start_cost.any() else start_cost[:1],
        True,
    )


def _counts(banks: Sequence[SwitchedUnits], are_apart: bool) -> Floats:
    """Every lineup, or if too many, those that start one type after another. The last has all.

    Duties can put any type first or last, so with them each type takes a turn at both.
    """
    options, most = [], _MOST_LINEUPS_APART if are_apart else _MOST_LINEUPS
    for bank in banks:
        installed = int(bank.installed)
        costs_to_run = bank.least_kw or bank.price_per_hour or bank.price_per_start
        fewest = min(int(bank.must_run), installed) if bank.may_run is None else 0
        options.append(
            range(fewest if costs_to_run or has_duties(bank) else installed, installed + 1)
        )
    if np.prod([float(len(each)) for each in options]) <= most:
        return np.array(list(itertools.product(*options)), float)
    merit = np.argsort([b.price_per_kwh + b.price_per_hour / b.unit_kw for b in banks]).tolist()
    orders = [merit]
    for moved in merit if are_apart else ():
        rest = [index for index in merit if index != moved]
        orders += [[moved, *rest], [*rest, moved]]
    lineups = []
    for order in orders:
        running = [each[0] for each in options]
        lineups.append(running.copy())
        for index in order:
            first, last = options[index][0], options[index][-1]
            for count in np.linspace(first, last, min(last - first, most // len(banks)) + 1)[1:]:
                running[index] = round(count)
                lineups.append(running.copy())
    return np.unique(np.array(lineups, float), axis=0)


def _lower_envelope(segments: Floats) -> Floats:
    """Each segment, trimmed to the outputs at which it may be the cheapest."""
    low_kw, high_kw, cost, slope, _ = segments.T[:, :, None]
    edges = np.unique(segments[:, :2])
    left, right = np.r_[0.0, edges[:-1]], edges  # the first span is no output at all
    covers = (low_kw <= left) & (right <= high_kw)
    wins = np.zeros(covers.shape, bool)
    for output_kw in (left, np.minimum(right, edges[-2] + 1)):
        at_end = np.where(covers, cost + slope * (output_kw - low_kw), np.inf)
        wins[(at_end <= at_end.min(axis=0) * (1 + 1e-12)).argmax(axis=0), np.arange(edges.size)] = 1
    trimmed = segments.copy()
    trimmed[:, 0] = np.where(wins, left, np.inf).min(axis=1)
    trimmed[:, 1] = np.where(wins, right, 0.0).max(axis=1)
    trimmed, original = trimmed[wins.any(axis=1)], segments[wins.any(axis=1)]
    trimmed[:, 2] += trimmed[:, 3] * (trimmed[:, 0] - original[:, 0])
    return trimmed
