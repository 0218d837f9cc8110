"""Lays a network out in the arrays that the structs of kernel/sequencing/network.pxd point at."""

from typing import Any

import numpy as np

from mixanneal.analysis.arrays import distinct_pairs, joined, totals
from mixanneal.compiler.lowering.formulas import Integers, Numbers
from mixanneal.compiler.lowering.rows import starts_of
from mixanneal.heuristics.sequencing.calendars import calendar_tables
from mixanneal.heuristics.sequencing.choices import Choices, Table
from mixanneal.heuristics.sequencing.network import Arcs, Changeovers, Network
from mixanneal.heuristics.sequencing.objective import Objective, lower_bound

Layout = dict[str, Any]


def laid_out(network: Network, objective: Objective) -> Layout:
    """The terms must be in the order that `objective.ordered` gives them."""
    choices, outputs = network.choices, np.column_stack(network.outputs)
    is_first = np.zeros(len(outputs), bool)
    is_first[np.unique(network.outputs.task, return_index=True)[1]] = True
    cells = choices.cells[np.argsort(choices.choice_of[choices.cells], kind="stable")]
    return {
        **_modes(network),
        **_arcs_and_terms(network),
        **_budgets(network, objective.typical),
        **calendar_tables(network),
        "own_choices": words(network.own_choices),
        "releases": network.release,
        "ready": network.ready,
        "outputs": outputs[np.lexsort((network.outputs.task, ~is_first))],
        "duration_cells": words(network.duration_cells),
        "chosen_cells": words(cells, choices.choice_of[cells], choices.first_value[cells]),
        "cell_values": choices.values,
        "first_pick": words(choices.first_pick),
        "pick_costs": network.pick_costs,
        "bound": lower_bound(network, objective),
        "weight": objective.weight,
        "typical": objective.typical,
        "unit": objective.unit,
    }


def words(*columns: Numbers) -> Numbers:
    """Rows of 32-bit integers."""
    return np.column_stack(columns).astype(np.int32)


def structs(**columns: Numbers) -> Numbers:
    """Rows whose fields have the columns' own types. Wider fields come first, so that C adds no padding."""
    fields = [(name, column.dtype, column.shape[1:]) for name, column in columns.items()]
    rows = np.zeros(len(next(iter(columns.values()))), fields)
    for name, column in columns.items():
        rows[name] = column
    return rows


def families(network: Network) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """The Family of each use and of each machine's first state, and the tables of their times and costs."""
    (row, column, initial, times), (cost_row, cost_column, initial_cost, costs) = (
        _changeovers(each, network.uses.resource) for each in (network.changeovers, network.changeover_costs)
    )
    none = np.zeros_like(initial)
    first = words(initial, none, initial_cost, none)
    return words(row, column, cost_row, cost_column), first, times.astype(np.int64), costs.astype(np.float64)


def _changeovers(
    changeovers: Changeovers, resource: Integers
) -> tuple[Integers, Integers, Integers, Numbers]:
    """Each use's row and column, each machine's initial row, and all tables end to end.

    Row 0 and column 0 hold zeros, and stand for no task or for no table.
    """
    tables = changeovers.distinct_tables
    parts = [np.zeros(1 + max((table.shape[1] for table in tables), default=0), np.int64)]
    places = {id(None): (0, 0)}
    for table in tables:
        places[id(table)] = (sum(map(len, parts)), table.shape[1])
        parts.append(np.pad(table, ((0, 0), (1, 0))).ravel())
    first, width = np.array([places[id(table)] for table in (*changeovers.tables, None)]).T

    def offsets(machine: Integers, rows: Integers) -> Integers:
        return np.where((rows >= 0) & (width[machine] > 0), first[machine] + rows * (width[machine] + 1), 0)

    machine = resource.clip(max=len(changeovers.tables))
    column = np.where(width[machine] > 0, 1 + changeovers.row % width[machine].clip(1), 0)
    initial = offsets(np.arange(len(changeovers.tables)), changeovers.initial)
    return offsets(machine, changeovers.row), column, initial, np.concatenate(parts)


def _modes(network: Network) -> Layout:
    modes, uses = network.modes, network.uses
    of_uses, initial, times, costs = families(network)
    family, on_machine = np.zeros((len(modes.most), 4), np.int32), uses.resource < network.machines
    family[uses.mode[on_machine]] = of_uses[on_machine]
    pause, avoid = (np.where(rows >= 0, 2 * rows, -1) for rows in (modes.pause, modes.avoid))
    rest = words(network.machine, pause, avoid, family, np.zeros_like(pause))
    return {
        "task_modes": _lookups(modes.work, network.choices),
        "modes": structs(work=modes.work.values, most=modes.most, rest=rest),
        "initial": initial,
        "changeovers": times,
        "changeover_costs": costs,
    }


def _lookups(table: Table, choices: Choices) -> Numbers:
    sizes = choices.sizes[table.choices]
    return words(table.first[:-1], table.choices, sizes.cumprod(axis=1) // sizes)


def _arcs_and_terms(network: Network) -> Layout:
    terms, curves, count = network.terms, network.terms.curves, network.count
    arcs = Arcs.joined([network.arcs, terms.members])
    source = arcs.source % (count + 1)
    # A search that counts lags from ends must hear of a change in the work of a task whose start is read.
    of_source = np.pad(network.modes.work.choices, ((0, 1), (0, 0)))[source] * ~arcs.from_end[:, None]
    slots = np.vstack([np.hstack([arcs.lag.choices, of_source]), np.tile(terms.curve.choices, 2)])
    choice, dependent = distinct_pairs(slots[slots > 0], np.nonzero(slots)[0])
    ends = curves.first[1:]
    pieces = structs(
        begin=np.insert(curves.begin, ends, np.iinfo(np.int64).max),
        value=np.insert(curves.value, ends, 0),
        slope=np.insert(curves.slope, ends, 0),
    )
    return {
        "arcs": words(source, arcs.from_end, arcs.target, arcs.to_end),
        "arc_lags": _lookups(arcs.lag, network.choices),
        "lag_table": arcs.lag.values,
        "first_member": words(len(network.arcs.source) + starts_of(terms.members.target, len(terms.is_hard)))[
            :, 0
        ],
        "first_hard": int(np.count_nonzero(~terms.is_hard)),
        "term_curves": _lookups(terms.curve, network.choices),
        "curve_table": words(curves.first[terms.curve.values] + terms.curve.values),
        "pieces": pieces,
        "first_dependent": words(starts_of(choice, len(network.choices.sizes))),
        "dependents": words(dependent),
    }


def _budgets(network: Network, typical: float) -> Layout:
    """A budget's weight makes its usual amount count as much as a typical stretch of time."""
    entries, limit = network.budgets
    entries = entries.take(np.argsort(entries.cell, kind="stable"))
    counts = np.bincount(entries.owner, minlength=len(limit))
    usual = totals(entries.owner, np.abs(entries.amount), len(limit)) / counts.clip(1)
    return {
        "first_spending": words(starts_of(entries.cell, len(network.pick_costs))),
        "spendings": structs(budget=joined([entries.owner]), amount=entries.amount.astype(np.float64)),
        "limits": limit,
        "budget_weights": typical / np.where(usual > 0, usual, 1),
    }
