"""Net load as a Markov chain: for each hour of the day, levels and the chances of the next hour's.

A net load between two levels counts towards both, in proportion, which keeps its mean (Kushner and
Dupuis's approximation). Levels are closer near the top, where gensets start and load is lost.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats

NODES = 16
_PLACES = 1 - np.linspace(1, 0, NODES) ** 1.3
_HEADROOM = 0.1  # above the highest net load seen, as a share of its distance from the mean
_BORROWED = 5.0  # the most moves that a level takes from others
_NEARNESS = 0.02 ** np.abs(np.arange(NODES)[:, None] - np.arange(NODES))


class Chain(NamedTuple):
    net_kw: Floats  # (hour, node)
    chance: Floats  # (hour, node, node in the next hour)


def chain_of(net_kw: Floats, leads_on: np.ndarray) -> Chain:
    """From net loads by (day, hour), and whether each day is followed by the next."""
    low_kw, high_kw = net_kw.min(axis=0), net_kw.max(axis=0)
    high_kw += _HEADROOM * (high_kw - net_kw.mean(axis=0))
    levels_kw = low_kw[:, None] + np.maximum(high_kw - low_kw, 1e-3)[:, None] * _PLACES
    counts = _count_moves(net_kw, leads_on, levels_kw)
    # Few days leave holes, which the hours on either side fill, or else the levels.
    counts += _borrowed(np.roll(counts, 1, axis=0) + np.roll(counts, -1, axis=0))
    counts += _borrowed(_NEARNESS @ counts)
    return Chain(levels_kw, counts / counts.sum(axis=2, keepdims=True))


def _borrowed(counts: Floats) -> Floats:
    return counts * (_BORROWED / (counts.sum(axis=2, keepdims=True) + 3 * _BORROWED))


@njit(cache=True, nogil=True, error_model="numpy", inline="always")
def _between(levels_kw: Floats, row: int, net_kw: float) -> tuple[int, float]:
    """The level below, and the share of the way to the next."""
    below = 0
    for node in range(1, levels_kw.shape[1] - 1):
        below += levels_kw[row, node] <= net_kw
    share = (net_kw - levels_kw[row, below]) / (levels_kw[row, below + 1] - levels_kw[row, below])
    return below, min(max(share, 0.0), 1.0)


@njit(cache=True, nogil=True, error_model="numpy")
def _count_moves(net_kw: Floats, leads_on: np.ndarray, levels_kw: Floats) -> Floats:
    counts, last, last_share = np.zeros((24, levels_kw.shape[1], levels_kw.shape[1])), 0, 0.0
    for day in range(net_kw.shape[0]):
        for hour in range(24):
            node, share = _between(levels_kw, hour, net_kw[day, hour])
            if hour or (day and leads_on[day - 1]):
                for origin, weight in ((last, 1 - last_share), (last + 1, last_share)):
                    counts[hour - 1, origin, node] += weight * (1 - share)
                    counts[hour - 1, origin, node + 1] += weight * share
            last, last_share = node, share
    return counts


@njit(cache=True, nogil=True, error_model="numpy")
def locate(levels_kw: Floats, rows: np.ndarray, net_kw: Floats) -> tuple[np.ndarray, Floats]:
    """For net loads that each have a row of levels: the level below, and the share to the next."""
    nodes, shares = np.empty(rows.size, np.int64), np.empty(rows.size)
    for step in range(rows.size):
        nodes[step], shares[step] = _between(levels_kw, rows[step], net_kw[step])
    return nodes, shares
