"""Rule-based control that knows only the present hour: load following and cycle charging.

Each hour, a surplus charges the stores in order of priority, and is then exported or spilled. A
deficit is met by the stores, then by the cheaper of the grid and the gensets. Under cycle charging
a started genset runs flat out, and cheap imports are bought, until the stores reach a setpoint.
Sets that must run, or that a spinning reserve needs, run first and at no less than minimum load.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from hybridgrid.common.arrays import Floats
from hybridgrid.components.forms import Connection, StoreForm, SwitchedUnits
from hybridgrid.components.hours import Period
from hybridgrid.components.system import System
from hybridgrid.operation.dispatch import Dispatch
from hybridgrid.operation.duties import Duties, duties_of, has_duties, update_limits
from hybridgrid.operation.kernel import retained

_NOISE_KW = 1e-9
_WARM_UP_HOURS = 336
_TRIES = 6


# Equipment goes in as tuples, not arrays: numba then compiles for the number of types, which is
# twice as fast. It cannot type an empty tuple, so a study without any gets one of no size.
_Numbers = tuple[float, ...]


class _Stores(NamedTuple):
    energy_kwh: _Numbers
    charge_kw: _Numbers
    discharge_kw: _Numbers
    charge_efficiency: _Numbers
    discharge_efficiency: _Numbers
    retention: _Numbers
    setpoint_kwh: _Numbers  # below 0 for a store that takes only surplus


class _Gensets(NamedTuple):
    units: _Numbers
    unit_kw: _Numbers
    least_kw: _Numbers
    price_per_hour: _Numbers
    price_per_kwh: _Numbers
    merit_order: tuple[int, ...]


class _Conditions(NamedTuple):
    net_kw: Floats  # demand less wind and sun
    import_limit_kw: Floats
    export_limit_kw: Floats
    grid_before_gensets: np.ndarray
    grid_charges: np.ndarray
    duration_hours: Floats


def run_controller(
    system: System,
    period: Period,
    units: Floats,
    cycle_charging: bool,
    start_kwh: Floats | None = None,
) -> Dispatch:
    """Simulate a period. Without `start_kwh`, stores start with a charge that they regain."""
    prices, setpoint = system.operating_prices(period), system.study.controller.setpoint_soc
    forms = {each.name: each.form(units, period, prices, setpoint) for each in system.components}

    def of_form(kind: type) -> dict[str, Any]:
        return {name: form for name, form in forms.items() if isinstance(form, kind)}

    stores = dict(sorted(of_form(StoreForm).items(), key=lambda each: each[1].priority))
    banks, grids = of_form(SwitchedUnits), of_form(Connection)
    limits, gensets = _stores(list(stores.values())), _gensets(list(banks.values()))
    net_kw = system.demand_kw(units, period) - system.free_kw(units, period)
    conditions = _conditions(
        net_kw, next(iter(grids.values()), None), gensets, cycle_charging, period
    )
    duties = None
    if any(map(has_duties, banks.values())):
        spins = any(bank.spins for bank in banks.values())
        reserve_kw = system.uncovered_kw(units, period) if spins else 0 * net_kw
        duties = duties_of(list(banks.values()), period.steps), reserve_kw
    draw_kw = None
    if any(store.draw_kw is not None for store in stores.values()):
        draw_kw = np.array(
            [0 * net_kw if s.draw_kw is None else s.draw_kw for s in stores.values()]
        )

    def run(start: Floats, first_step: int) -> tuple[Dispatch, Floats]:
        """The dispatch, and the stores' charge at its end."""
        level = start.copy() if stores else np.zeros(1)
        output_kw, running, charge_kw, stored_kwh, import_kw, *at_bus = _simulate(
            conditions, limits, draw_kw, gensets, duties, cycle_charging, level, first_step
        )
        flows = {c.name: c.idle(period) for c in system.components if forms[c.name] is None}
        for row, name in enumerate(stores):
            flows[name] = {"charge_kw": charge_kw[row], "stored_kwh": stored_kwh[row]}
            flows[name]["start_kwh"] = start[row : row + 1]
        for row, name in enumerate(banks):
            flows[name] = {"output_kw": output_kw[row], "running_units": running[row]}
        flows |= {name: {"import_kw": import_kw} for name in grids}
        return Dispatch(flows, *at_bus), level[: len(stores)]

    if start_kwh is not None:
        return run(start_kwh, 0)[0]
    is_seasonal = any(store.setpoint_kwh is None and store.energy_kwh for store in stores.values())
    return settle_charge(run, np.array(limits.energy_kwh[: len(stores)]), period.steps, is_seasonal)


def settle_charge(
    run: Callable[[Floats, int], tuple[Dispatch, Floats]],
    full_kwh: Floats,
    steps: int,
    is_seasonal: bool,
) -> Dispatch:
    """A run that repeats exactly or, failing that, one that has no energy for nothing.

    `run` takes the stores' charge and a step to begin at, and also gives their charge at the end.
    """
    _, start = run(full_kwh, max(steps - _WARM_UP_HOURS, 0))

    def settled(start: Floats, tries: int) -> Dispatch | None:
        gaining = None
        for _ in range(tries):
            dispatch, end = run(start, 0)
            if (np.abs(end - start) <= 1e-7).all():
                return dispatch
            gaining, start = dispatch if (end >= start).all() else gaining, end
        return gaining

    # A store that lasts for seasons takes a few years to fill from empty.
    found = settled(start, _TRIES) or settled(0 * start, _TRIES if is_seasonal else 1)
    assert found
    return found


def _conditions(
    net_kw: Floats, grid: Connection | None, gensets: _Gensets, cycle_charging: bool, period: Period
) -> _Conditions:
    duration_hours = period.hours.duration_hours
    if grid is None:
        none, never = np.zeros(net_kw.size), np.zeros(net_kw.size, np.bool_)
        return _Conditions(net_kw, none, none, never, never, duration_hours)
    full_load = np.divide(gensets.price_per_hour, gensets.unit_kw) + gensets.price_per_kwh
    before = grid.price_per_kwh <= full_load[np.array(gensets.units) > 0].min(initial=np.inf)
    charges = before & grid.is_off_peak & cycle_charging
    return _Conditions(net_kw, *grid[:2], before, charges, duration_hours)


def _stores(forms: list[StoreForm]) -> _Stores:
    rows = [(*each[:6], -1 if each.setpoint_kwh is None else each.setpoint_kwh) for each in forms]
    columns = np.array(rows or [(0, 0, 0, 1, 1, 1, 0)], float).T
    return _Stores(*map(tuple, columns.tolist()))


def _gensets(forms: list[SwitchedUnits]) -> _Gensets:
    columns = np.array([each[:5] for each in forms] or [(0, 1, 0, 0, 0)], float).T
    return _Gensets(*map(tuple, [*columns.tolist(), np.argsort(columns[-1]).tolist()]))


@njit(
    cache=True,
    nogil=True,
    error_model="numpy",
    fastmath={"nnan", "ninf", "nsz", "contract", "arcp"},
)
def _simulate(
    conditions: _Conditions,
    limits: _Stores,
    draw_kw: Floats | None,
    gensets: _Gensets,
    duties: tuple[Duties, Floats] | None,
    cycle_charging: bool,
    level: Floats,
    first_hour: int,
) -> tuple:
    net_kw, import_limit_kw, export_limit_kw, grid_before_gensets, grid_charges, duration = (
        conditions
    )
    energy_kwh, in_kw, out_kw, efficiency_in, efficiency_out, retention, setpoint_kwh = limits
    units, unit_kw, unit_least_kw, price_per_hour, price_per_kwh, merit_order = gensets
    hours, kinds, stores = net_kw.size, len(unit_kw), len(in_kw)
    # One block, which the allocator keeps between calls. Separate arrays cost a third more.
    rows = np.empty((2 * kinds + 2 * stores + 3, hours))
    rows[: 2 * kinds] = 0
    generator_kw, running = rows[:kinds], rows[kinds : 2 * kinds]
    charge_kw, stored_kwh = rows[2 * kinds : -stores - 3], rows[-stores - 3 : -3]
    import_kw, unserved_kw, spilled_kw = rows[-3], rows[-2], rows[-1]
    loss_in, loss_out = 1 / np.array(efficiency_in), 1 / np.array(efficiency_out)
    was_running, allowed = False, np.empty((3, kinds))
    for kind in range(kinds):
        allowed[1, kind], allowed[2, kind] = units[kind], 1e30

    # Nested, since numba would count references to each array passed to a function, every hour.
    def start_units(needed_kw: float, hour: int) -> tuple[float, float]:
        """Start the cheapest units for the job until it is covered: their least and most kW."""
        least_kw = most_kw = 0.0
        while needed_kw - most_kw > _NOISE_KW:
            left_kw = needed_kw - most_kw
            best, best_price = -1, 0.0
            for kind in range(kinds):
                if running[kind, hour] < allowed[1, kind]:
                    useful_kw = min(left_kw, unit_kw[kind])
                    burnt = price_per_kwh[kind] * max(useful_kw, unit_least_kw[kind])
                    price = (price_per_hour[kind] + burnt) / useful_kw
                    if best < 0 or price < best_price:
                        best, best_price = kind, price
            if best < 0:
                break
            # With a choice of types, a last part load may suit another better.
            count = left_kw / unit_kw[best]
            count = np.ceil(count - 1e-12) if kinds == 1 else max(np.floor(count), 1.0)
            count = min(count, allowed[1, best] - running[best, hour])
            running[best, hour] += count
            least_kw += count * unit_least_kw[best]
            most_kw += count * unit_kw[best]
        return least_kw, most_kw

    for hour in range(first_hour, hours):
        net, span = net_kw[hour], duration[hour]
        per_hour = 1 / span
        least = most = 0.0
        if duties is not None:
            update_limits(duties[0], running, generator_kw, duration, hour, allowed)
            for kind in range(kinds):
                running[kind, hour] = allowed[0, kind]
                least += allowed[0, kind] * unit_least_kw[kind]
                most += allowed[0, kind] * unit_kw[kind]
            short_kw = duties[1][hour] - most  # of spinning reserve
            for store in range(stores):
                draw = 0.0 if draw_kw is None else draw_kw[store, hour]
                short_kw -= min(out_kw[store] + draw, level[store] * efficiency_out[store])
            more_least, more_most = start_units(short_kw, hour)
            least, most = least + more_least, most + more_most
        ready = room = ready_above_setpoint = room_to_setpoint = 0.0
        for store in range(stores):
            if retention[store] < 1:
                level[store] *= retained(retention[store], span)
            draw = 0.0 if draw_kw is None else draw_kw[store, hour]
            most_in, most_out = in_kw[store] - draw, out_kw[store] + draw
            kw_out, kw_in = efficiency_out[store] * per_hour, loss_in[store] * per_hour  # of a kWh
            ready += min(most_out, level[store] * kw_out)
            if cycle_charging:
                above = level[store] - max(setpoint_kwh[store], 0.0)
                ready_above_setpoint += min(most_out, max(above, 0.0) * kw_out)
                room_to_setpoint += min(most_in, max(-above, 0.0) * kw_in)
                if setpoint_kwh[store] >= 0:
                    room += min(most_in, (energy_kwh[store] - level[store]) * kw_in)

        bought = generated = unserved = 0.0
        is_needed = False
        if net > 0 or most > 0:
            limit = import_limit_kw[hour]
            if grid_before_gensets[hour]:
                before_grid = ready_above_setpoint if grid_charges[hour] else ready
                bought = min(max(net - before_grid, 0.0), limit)
            keeps_charging = was_running and room_to_setpoint > _NOISE_KW and net > limit
            is_needed = net - ready - bought > _NOISE_KW or keeps_charging
            if is_needed or most > 0:
                charges = cycle_charging and is_needed
                wanted = net - bought if charges else net - ready - bought
                more_least, more_most = start_units(wanted - most, hour)
                least, most = least + more_least, most + more_most
                generated = min(max(wanted + room if charges else wanted, least), most)
                above_least = generated - least
                for kind in merit_order:
                    count = running[kind, hour]
                    extra = min(above_least, count * (unit_kw[kind] - unit_least_kw[kind]))
                    generator_kw[kind, hour] = count * unit_least_kw[kind] + extra
                    above_least -= extra
                missing = max(net - ready - bought - generated, 0.0)
                topped_up = min(missing, limit - bought)
                bought += topped_up
                unserved = missing - topped_up if missing - topped_up > _NOISE_KW else 0.0
                bought -= min(bought, max(generated + bought - net, 0.0))
        was_running = cycle_charging and is_needed and generated > 0

        surplus = generated + bought + unserved - net
        if grid_charges[hour] and surplus >= 0:
            extra = max(min(import_limit_kw[hour] - bought, room_to_setpoint - surplus), 0.0)
            bought += extra
            surplus += extra
        if generated > 0 and surplus <= _NOISE_KW - ready:
            # The stores give all they can. Apart, so the next hour need not wait on the gensets.
            for store in range(stores):
                draw = 0.0 if draw_kw is None else draw_kw[store, hour]
                flow = -min(out_kw[store] + draw, level[store] * (efficiency_out[store] * per_hour))
                level[store] = max(level[store] + flow * (loss_out[store] * span), 0.0)
                charge_kw[store, hour], stored_kwh[store, hour] = flow, level[store]
            import_kw[hour], unserved_kw[hour], spilled_kw[hour] = bought, unserved, 0.0
            continue
        for store in range(stores):
            draw = 0.0 if draw_kw is None else draw_kw[store, hour]
            if surplus >= 0:
                space_kw = (energy_kwh[store] - level[store]) * (loss_in[store] * per_hour)
                flow = min(surplus, in_kw[store] - draw, space_kw)
                gained_kwh = flow * (efficiency_in[store] * span)
                level[store] = min(level[store] + gained_kwh, energy_kwh[store])
            else:
                left_kw = level[store] * (efficiency_out[store] * per_hour)
                flow = -min(-surplus, out_kw[store] + draw, left_kw)
                level[store] = max(level[store] + flow * (loss_out[store] * span), 0.0)
            surplus -= flow
            charge_kw[store, hour], stored_kwh[store, hour] = flow, level[store]
        surplus = max(surplus, 0.0)
        sold = min(surplus, export_limit_kw[hour])
        import_kw[hour], unserved_kw[hour], spilled_kw[hour] = (
            bought - sold,
            unserved,
            surplus - sold,
        )
    return generator_kw, running, charge_kw, stored_kwh, import_kw, unserved_kw, spilled_kw
