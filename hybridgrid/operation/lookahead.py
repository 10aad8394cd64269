"""Going through the hours in order, taking in each the action with the least cost now plus after.

What comes after is read from a table of the cost to go. With one row for each hour, made from the
hours to come, this is unit commitment with perfect foresight. With rows by time of day and net
load, it is the predictive controller. No step reads a later step's conditions.
"""

from typing import NamedTuple

import numpy as np

from hybridgrid.common.arrays import Floats, Integers
from hybridgrid.operation.bellman import LEVELS, NEVER, Stages, in_place, list_pieces, may_run
from hybridgrid.operation.duties import update_limits
from hybridgrid.operation.kernel import KernelStore, retained
from hybridgrid.operation.lineups import Lineups

_NOISE_KW = 1e-9


class Outlook(NamedTuple):
    """Each step's cost to go is that of its row, with a share of the next row's."""

    cost_to_go: np.ndarray  # (row, lineup that ran, level)
    row: Integers
    next_share: Floats
    tie_price: float  # on a kWh left out of store, to break ties
    sheds_by_choice: bool


class Ratchet(NamedTuple):
    """A supply that is paid for up to the month's peak so far. The next supply is its remainder."""

    supply: int = -1
    month: Integers = np.empty(0, np.int64)


class Followers(NamedTuple):
    """Stores that the table does not steer. They take what is left of a surplus."""

    limits: Floats = np.empty((0, 6))  # rows of the first six fields of a `StoreForm`
    draw_kw: Floats = np.empty((0, 0))  # (store, step)
    last_resort: int = 0  # this many, at the end, give energy only as the last of the supplies


class Walk(NamedTuple):
    running: Floats  # (bank, step)
    output_kw: Floats
    supply_kw: Floats  # (supply, step)
    charge_kw: Floats  # (store, step), with the steered store first
    stored_kwh: Floats
    unserved_kw: Floats
    spilled_kw: Floats


def walk(
    stages: Stages,
    store: KernelStore,
    lineups: Lineups,
    outlook: Outlook,
    level_kwh: Floats,
    first_step: int = 0,
    ratchet: Ratchet = Ratchet(),  # noqa: B008
    followers: Followers = Followers(),  # noqa: B008
) -> Walk:
    """Run from `first_step` on. `level_kwh` is each store's charge, and is left at the last."""
    supplies, steps = stages.price.shape
    sizes = [len(lineups.banks)] * 2 + [supplies] + [level_kwh.size] * 2
    *rows, at_bus = np.split(np.zeros((sum(sizes) + 2, steps)), np.cumsum(sizes))
    found = Walk(*rows, *at_bus)  # type: ignore[call-arg]
    pieces = np.empty((len(lineups.segments) * (supplies + 3), 5))
    limits = np.array([*[lineups.counts[-1]] * 2, np.full(len(lineups.banks), NEVER)])
    if ratchet.supply >= 0 or followers.last_resort:
        stages = stages._replace(capacity_kw=stages.capacity_kw.copy())
    parts = stages, store, lineups, outlook, ratchet, followers
    _walk(*parts, level_kwh, first_step, pieces, limits, np.empty(LEVELS), found)
    return found


@in_place
def _walk(
    stages: Stages,
    store: KernelStore,
    lineups: Lineups,
    outlook: Outlook,
    ratchet: Ratchet,
    followers: Followers,
    level_kwh: Floats,
    first_step: int,
    pieces: Floats,
    limits: Floats,
    ahead: Floats,
    found: Walk,
) -> None:
    capacity_kw, duration, (supplies, steps) = stages[1], stages[5], stages.price.shape
    others, last_group, peak_kw = followers.limits.shape[0], 0, 0.0
    for step in range(first_step, steps):
        span = duration[step]
        if ratchet.supply >= 0:
            paid = ratchet.supply
            peak_kw *= step > 0 and ratchet.month[step] == ratchet.month[step - 1]
            raised_kw = min(max(peak_kw - capacity_kw[paid, step], 0), capacity_kw[paid + 1, step])
            capacity_kw[paid, step] += raised_kw
            capacity_kw[paid + 1, step] -= raised_kw
        if lineups.are_apart:
            update_limits(stages.duties, found.running, found.output_kw, duration, step, limits)

        # Followers meet what the site itself lacks, and never what it could export.
        wanted_kw, reserve_kw = stages.wanted_kw[step], stages.reserve_kw[step]
        lacking_kw = followers.draw_kw[others, step] if others else 0.0
        for other in range(others):
            own, draw_kw = followers.limits[other], followers.draw_kw[other, step]
            reserve_kw -= min(own[2] + draw_kw, level_kwh[other + 1] * own[4])
            level_kwh[other + 1] *= retained(own[5], span)
            given_kw = min(own[2] + draw_kw, level_kwh[other + 1] * own[4] / span)
            given_kw = min(given_kw, max(lacking_kw, 0.0))
            found.charge_kw[other + 1, step], lacking_kw = -given_kw, lacking_kw - given_kw
            if other < others - followers.last_resort:
                wanted_kw -= given_kw
            else:
                capacity_kw[supplies - 1, step] += given_kw

        reserve_kw -= min(store.power_kw, level_kwh[0] * store.efficiency)
        kept_kwh = level_kwh[0] * retained(store.retention, span)
        segment, level_kwh[0] = _best_move(
            stages, store, lineups, outlook, step, wanted_kw, reserve_kw, kept_kwh, last_group,
            limits, pieces, ahead,
        )  # fmt: skip
        moved_kw = (level_kwh[0] - kept_kwh) / span
        charge_kw = moved_kw / store.efficiency if moved_kw > 0 else moved_kw * store.efficiency
        found.charge_kw[0, step], found.stored_kwh[0, step] = charge_kw, level_kwh[0]
        lineup = int(lineups.segments[segment, 4]) if segment >= 0 else lineups.counts.shape[0] - 1
        last_group = min(lineup, lineups.start_cost.shape[0] - 1)
        for bank in range(lineups.banks.shape[0]):
            count = lineups.counts[lineup, bank]
            found.running[bank, step] = count if segment >= 0 else limits[1, bank]
        surplus_kw = _share_out(stages, lineups, step, wanted_kw + charge_kw, found)

        if others:
            surplus_kw = _settle(stages, followers, step, surplus_kw, level_kwh, found)
        found.spilled_kw[step] = surplus_kw if surplus_kw > _NOISE_KW else 0.0
        if ratchet.supply >= 0:
            bought_kw = found.supply_kw[ratchet.supply, step]
            peak_kw = max(peak_kw, bought_kw + found.supply_kw[ratchet.supply + 1, step])


@in_place
def _best_move(
    stages: Stages,
    store: KernelStore,
    lineups: Lineups,
    outlook: Outlook,
    step: int,
    wanted_kw: float,
    reserve_kw: float,
    kept_kwh: float,
    last_group: int,
    limits: Floats,
    pieces: Floats,
    ahead: Floats,
) -> tuple[int, float]:
    """The segment to run and the charge to leave. The segment is -1 if all is not enough."""
    table, row, share = outlook.cost_to_go, outlook.row[step], outlook.next_share[step]
    energy_kwh, span = store.energy_kwh, stages.duration_hours[step]
    per_kwh = (LEVELS - 1) / energy_kwh if energy_kwh > 0 else 0.0
    best, best_segment, level_kwh = NEVER, -1, energy_kwh / (LEVELS - 1)
    best_kwh = deepest_kwh = max(kept_kwh - store.power_kw * span / store.efficiency, 0.0)
    for group in range(lineups.spinning_kw.size):
        if lineups.are_apart and not may_run(lineups.counts, group, limits[0], limits[1]):
            continue
        first, last = lineups.group_starts[group], lineups.group_starts[group + 1]
        last -= not outlook.sheds_by_choice  # a group's last segment is lost load
        count = list_pieces(stages, step, wanted_kw, store, lineups.segments, first, last, pieces)
        state, next_row = min(group, table.shape[1] - 1), row + (share > 0)
        for level in range(np.uint64(ahead.size)):
            here = table[row, state, level]
            ahead[level] = here + share * (table[next_row, state, level] - here)
        short_kw = reserve_kw - lineups.spinning_kw[group]
        fixed = lineups.start_cost[last_group, group]
        if lineups.are_apart and short_kw > _NOISE_KW:
            fixed += stages.shortage_price * span * short_kw
        for piece in range(count):
            start = kept_kwh + pieces[piece, 0]
            low, high = max(start, 0.0), min(kept_kwh + pieces[piece, 1], energy_kwh)
            if low > high:
                continue
            slope = pieces[piece, 3] - outlook.tie_price
            at_empty = fixed + pieces[piece, 2] - pieces[piece, 3] * start
            at_high = _at_level(ahead, high * per_kwh)
            # Less charge never costs less later, so most pieces are settled by their top.
            if at_empty + min(slope * low, slope * high) + at_high >= best:
                continue
            least, least_kwh = slope * high + at_high, high
            if low <= deepest_kwh + 1e-9:  # any other piece's bottom is the top of one more
                at_low = slope * low + _at_level(ahead, low * per_kwh)
                if at_low < least:
                    least, least_kwh = at_low, low
            level = int(low * per_kwh) + 1
            while level <= min(high * per_kwh, LEVELS - 1):
                if slope * (level * level_kwh) + ahead[level] < least:
                    least_kwh = level * level_kwh
                    least = slope * least_kwh + ahead[level]
                level += 1
            if at_empty + least < best - 1e-12 * abs(best):
                best, best_kwh = at_empty + least, min(max(least_kwh, low), high)
                best_segment = int(pieces[piece, 4])
    if best_segment < 0:  # the store gives no more than is missing
        missing_kw = wanted_kw
        for supply in range(stages.price.shape[0]):
            missing_kw -= stages.capacity_kw[supply, step]
        for bank in range(lineups.banks.shape[0]):
            missing_kw -= limits[1, bank] * lineups.banks[bank, 1]
        best_kwh = max(best_kwh, kept_kwh - max(missing_kw, 0.0) * span / store.efficiency)
    return best_segment, best_kwh


@in_place
def _at_level(by_level: Floats, level: float) -> float:
    below = min(np.uint64(level), np.uint64(LEVELS - 2))
    return by_level[below] + (level - below) * (by_level[below + np.uint64(1)] - by_level[below])


@in_place
def _share_out(stages: Stages, lineups: Lineups, step: int, needed_kw: float, found: Walk) -> float:
    """Meet a need in merit order, from the step's running units. Gives what is left over."""
    supplies, banks = stages.price.shape[0], lineups.banks
    for bank in range(banks.shape[0]):
        found.output_kw[bank, step] = found.running[bank, step] * banks[bank, 0]
        needed_kw -= found.output_kw[bank, step]
    place = rank = 0
    while needed_kw > _NOISE_KW and (place < supplies or rank < banks.shape[0]):
        supply = stages.order[step, place] if place < supplies else 0
        bank = int(banks[rank, 3]) if rank < banks.shape[0] else 0
        if place < supplies and (
            rank == banks.shape[0] or stages.price[supply, step] <= banks[bank, 2]
        ):
            found.supply_kw[supply, step] = used_kw = min(
                needed_kw, stages.capacity_kw[supply, step]
            )
            place += 1
        else:
            used_kw = min(needed_kw, found.running[bank, step] * (banks[bank, 1] - banks[bank, 0]))
            found.output_kw[bank, step] += used_kw
            rank += 1
        needed_kw -= used_kw
    found.unserved_kw[step] = needed_kw if needed_kw > 1e-7 else 0.0
    return max(-needed_kw, 0.0)


@in_place
def _settle(
    stages: Stages,
    followers: Followers,
    step: int,
    surplus_kw: float,
    level_kwh: Floats,
    found: Walk,
) -> float:
    """Give the followers their flows: less than they offered, or a share of the surplus."""
    others, span = followers.limits.shape[0], stages.duration_hours[step]
    used_kw = found.supply_kw[stages.price.shape[0] - 1, step] if followers.last_resort else 0.0
    for other in range(others):
        own, flow_kw = followers.limits[other], found.charge_kw[other + 1, step]
        if other >= others - followers.last_resort:
            flow_kw = -min(-flow_kw, used_kw)
            used_kw += flow_kw
        room_kw = (own[0] - level_kwh[other + 1]) / own[3] / span
        room_kw = min(own[1] - followers.draw_kw[other, step], room_kw) - flow_kw
        taken_kw = min(surplus_kw, room_kw)
        flow_kw, surplus_kw = flow_kw + taken_kw, surplus_kw - taken_kw
        level_kwh[other + 1] += flow_kw * span * (own[3] if flow_kw > 0 else 1 / own[4])
        level_kwh[other + 1] = min(max(level_kwh[other + 1], 0.0), own[0])
        found.charge_kw[other + 1, step] = flow_kw
        found.stored_kwh[other + 1, step] = level_kwh[other + 1]
    return surplus_kw
