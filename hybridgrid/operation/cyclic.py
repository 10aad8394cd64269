"""Optimal dispatch in which the battery ends with the charge it began with.

The kernel needs a known charge to start from. An hour at which the battery is surely empty or full
gives one, and the dual prices then show whether another would be cheaper. Failing that, the cost
is convex in the starting charge, and is minimised by intersecting tangents.
"""

import numpy as np

from hybridgrid.operation.kernel import KernelStore, Market, Sweep, sweep

_WINDOW_HOURS = 336
_MOST_STEPS = 60


def dispatch_cyclic(market: Market, store: KernelStore, is_shown: bool = False) -> Sweep:
    """The cheapest cyclic dispatch, with dual prices that match its cost.

    One that `is_shown` may take another sweep, to break ties across the seam.
    """
    hours = market.demand_kw.size
    missing_price = _missing_price(market, store)
    first, end_kwh = 0, 0.0
    if store.energy_kwh > 0 and hours > 4 * _WINDOW_HOURS:
        # Cut the circle where the battery is surely empty or full, and one sweep is enough.
        opening = Market(*(np.ascontiguousarray(part[..., :_WINDOW_HOURS]) for part in market))
        first, end_kwh = _firmest_hour(sweep(opening, store, 0, 0.0, missing_price), store, 0)
    for _ in range(2):
        found = sweep(market, store, first, end_kwh, missing_price)
        if _seam_gap(found, store, end_kwh) <= _tolerance(found):
            full = _cut_when_full(market, store, found, first, missing_price) if is_shown else None
            return full or found
        first, end_kwh = _firmest_hour(found, store, first)
    return _search_end_charge(market, store, missing_price)


def _cut_when_full(
    market: Market, store: KernelStore, found: Sweep, first: int, missing_price: float
) -> Sweep | None:
    """An equally cheap dispatch, for one that emptied the battery only to meet its seam."""
    energy_kwh, tolerance = store.energy_kwh, _tolerance(found)
    if found.stored_kwh[first - 1] >= energy_kwh or abs(found.end_slope) * energy_kwh > tolerance:
        return None
    fullest = int(found.stored_kwh.argmax())
    has_surplus = found.stored_value[first - 1] * energy_kwh <= tolerance
    if not has_surplus and found.stored_kwh[fullest] < (1 - 1e-9) * energy_kwh:
        return None
    full = sweep(market, store, (fullest + 1) % found.stored_kwh.size, energy_kwh, missing_price)
    return full if _seam_gap(full, store, energy_kwh) <= tolerance else None


def _missing_price(market: Market, store: KernelStore) -> float:
    """A price on ending short of charge that no dispatch would choose to pay."""
    per_kwh = market.price.max() / market.duration_hours.min()
    dearest = per_kwh / store.efficiency + market.shortage_price.sum()
    leak = 1 - store.retention ** market.duration_hours.sum()
    return 2 * dearest / leak if leak > 0 and store.power_kw > 0 else dearest


def _firmest_hour(found: Sweep, store: KernelStore, first: int) -> tuple[int, float]:
    """The hour, far from the sweep's ends, before which the value of charge jumps most."""
    hours = found.stored_kwh.size
    middle = (first + np.arange(hours // 4, hours - hours // 4)) % hours
    stored = found.stored_kwh[middle - 1]
    at_limit = np.minimum(stored, store.energy_kwh - stored) <= 1e-9 * store.energy_kwh
    jump = np.abs(found.stored_value[middle] - found.stored_value[middle - 1])
    best = int(np.argmax(np.where(at_limit, jump, -1.0)))
    return int(middle[best]), store.energy_kwh if stored[best] > store.energy_kwh / 2 else 0.0


def _seam_gap(found: Sweep, store: KernelStore, end_kwh: float) -> float:
    """The most that another starting charge could save."""
    if found.missing_kwh:
        return np.inf
    return max(found.end_slope * end_kwh, -found.end_slope * (store.energy_kwh - end_kwh))


def _tolerance(found: Sweep) -> float:
    return 1e-10 * abs(found.cost) + 1e-7


def _search_end_charge(market: Market, store: KernelStore, missing_price: float) -> Sweep:
    """Minimise the cost, convex in the starting charge, by intersecting tangents."""
    low_kwh, high_kwh = 0.0, store.energy_kwh
    low = sweep(market, store, 0, low_kwh, missing_price)
    if low.end_slope >= 0:
        return low
    high = sweep(market, store, 0, high_kwh, missing_price)
    if high.end_slope <= 0 and not high.missing_kwh:
        return high
    best = low
    for _ in range(_MOST_STEPS):
        rise = high.cost - low.cost - high.end_slope * (high_kwh - low_kwh)
        end_kwh = low_kwh + rise / min(low.end_slope - high.end_slope, -1e-300)
        end_kwh = min(max(end_kwh, low_kwh), high_kwh)
        if best.cost - low.cost - low.end_slope * (end_kwh - low_kwh) <= _tolerance(best):
            break
        found = sweep(market, store, 0, end_kwh, missing_price)
        if found.cost < best.cost and not found.missing_kwh:
            best = found
        if found.end_slope < 0:
            low, low_kwh = found, end_kwh
        else:
            high, high_kwh = found, end_kwh
    # The blend of the two sides' prices whose slopes cancel proves the optimum.
    share = min(max(high.end_slope / max(high.end_slope - low.end_slope, 1e-300), 0.0), 1.0)
    return best._replace(
        bus_price=share * low.bus_price + (1 - share) * high.bus_price,
        stored_value=share * low.stored_value + (1 - share) * high.stored_value,
        reserve_value=share * low.reserve_value + (1 - share) * high.reserve_value,
    )
