"""The base class of the sequencing searches."""

from libc.math cimport INFINITY, fabs, pow
from libc.string cimport memcpy

from mixanneal.kernel.core cimport EXHAUSTED, HOPEFUL, LEADING, RUNNING, UNABLE, Outlook, clipped, is_feasible

import numpy as np

cdef enum:
    BATCHES_PER_ROUND = 200  # more follow the cooling more closely, and cost more
    MOST_BROKEN_ROUNDS = 4   # in a row, for a search that gives up: more waste time where a pool binds

    # What one `advance` does at the least, in terms. Where showing a schedule costs more, it shows fewer.
    ADVANCE_WORK = 4000
    ADVANCE_WORK_PER_TASK = 20

# The penalty of a unit of time, as a multiple of its typical cost. It settles where the search keeps the
# deadlines and budgets for two thirds of the time; a lower one crosses them more freely, and returns less.
cdef double LEAST_PENALTY = 0.02
cdef double PENALTY_RISE = 1.04
cdef double PENALTY_FALL = 1.02
# Its cap rises late in a round. Before that, a high one would freeze the search short of a feasible schedule.
cdef double FIRST_CAP = 3
cdef double LAST_CAP = 1e5


cdef class Sequencer(Heuristic):
    """sequencer.pxd states the contract. `layout` and `scope` are from the modules of those names."""

    def __init__(self, Chain chain not None, str name, dict layout, scope):
        super().__init__(chain.run, name, LEADING, scope.shares)
        self.chain, self.random = chain, &chain.run.random
        self._read_network(layout)
        self.count = self.network.count
        self.bound, self.weight = layout["bound"], layout["weight"]
        self.typical, self.unit = layout["typical"], layout["unit"]

        self.remainder, self.gives_up, self.only_repairs = scope.remainder, scope.gives_up, scope.only_repairs
        self.held_count, self.other_count = len(scope.held_cells), len(scope.other_cells)
        self.held_cells = <int32_t*>self.tables.copy_of("held cells", scope.held_cells, "int32")
        self.held_values = <double*>self.tables.copy_of("held values", scope.held_values, "float64")
        self.other_cells = <int32_t*>self.tables.copy_of("other cells", scope.other_cells, "int32")
        self.changes = <Changes*>self.buffers.block("changes", sizeof(Changes))

        self.records = <Records*>self.buffers.block("records", sizeof(Records))
        self.records.best = self.records.shown = Cost(INFINITY, INFINITY)
        self.records.penalty = 2 * self.unit / self.typical
        self.best_point = self.buffers.doubles("best", chain.space.size)
        self.output_count, self.chosen_count = len(layout["outputs"]), len(layout["chosen_cells"])
        self.outputs = <Output*>self.table("outputs", layout["outputs"])
        self.duration_cells = <int32_t*>self.table("duration cells", layout["duration_cells"])
        self.chosen_cells = <ChosenCell*>self.table("chosen cells", layout["chosen_cells"])
        self.cell_values = <int64_t*>self.table("cell values", layout["cell_values"])

    cdef void* table(self, str name, object values) except NULL:
        """A copy of an array whose rows are laid out as some struct is."""
        return self.tables.copy_of(name, np.ascontiguousarray(values).reshape(-1).view(np.uint8), "uint8")

    cdef void _read_network(self, dict layout) except *:
        cdef Network* network = &self.network
        network.count, network.machines = len(layout["releases"]), len(layout["ready"])
        network.releases = <int64_t*>self.table("releases", layout["releases"])
        network.own_choices = <int32_t*>self.table("own choices", layout["own_choices"])
        network.task_modes = <Lookup*>self.table("task modes", layout["task_modes"])
        network.modes = <Mode*>self.table("modes", layout["modes"])
        network.initial = <Family*>self.table("initial", layout["initial"])
        network.ready = <int64_t*>self.table("ready", layout["ready"])
        network.changeovers = <int64_t*>self.table("changeovers", layout["changeovers"])
        if layout["changeover_costs"].any():
            network.changeover_costs = <double*>self.table("changeover costs", layout["changeover_costs"])
        network.has_calendars = layout["has_calendars"]
        network.calendars = Calendars(
            <Calendar*>self.table("calendars", layout["calendars"]),
            <Break*>self.table("breaks", layout["breaks"]),
            <int32_t*>self.table("buckets", layout["buckets"]),
        )

        network.precedences, network.arc_count = layout["first_member"][0], len(layout["arcs"])
        network.arcs = <Arc*>self.table("arcs", layout["arcs"])
        network.arc_lags = <Lookup*>self.table("arc lags", layout["arc_lags"])
        network.lag_table = <int64_t*>self.table("lag table", layout["lag_table"])
        network.lags = self.buffers.longs("lags", network.arc_count)

        network.terms, network.first_hard = len(layout["term_curves"]), layout["first_hard"]
        network.first_member = <int32_t*>self.table("first member", layout["first_member"])
        network.term_curves = <Lookup*>self.table("term curves", layout["term_curves"])
        network.curve_table = <int32_t*>self.table("curve table", layout["curve_table"])
        network.curves = self.buffers.ints("curves", network.terms)
        network.pieces = <Piece*>self.table("pieces", layout["pieces"])

        network.choices, network.budgets = len(layout["first_pick"]) - 1, len(layout["limits"])
        network.first_pick = <int32_t*>self.table("first pick", layout["first_pick"])
        network.picks = self.buffers.ints("picks", network.choices)
        network.first_dependent = <int32_t*>self.table("first dependent", layout["first_dependent"])
        network.dependents = <int32_t*>self.table("dependents", layout["dependents"])
        network.pick_costs = <double*>self.table("pick costs", layout["pick_costs"])
        network.first_spending = <int32_t*>self.table("first spending", layout["first_spending"])
        network.spendings = <Spending*>self.table("spendings", layout["spendings"])
        network.limits = <double*>self.table("limits", layout["limits"])
        network.budget_weights = <double*>self.table("budget weights", layout["budget_weights"])
        network.excess = self.buffers.doubles("excess", network.budgets)
        network.totals = <Totals*>self.buffers.block("totals", sizeof(Totals))
        refresh_all(network)

    def memory(self):
        return self.buffers.arrays | ({} if self.remainder is None else self.remainder.memory())

    cdef Outlook outlook(self) noexcept nogil:
        cdef const Changes* changes = self.changes
        if changes.misleads or changes.broken_rounds >= MOST_BROKEN_ROUNDS or self.records.has_failed:
            return UNABLE
        cdef Cost best = self.records.best
        if best.violation > 0:
            return HOPEFUL
        return UNABLE if self.only_repairs else EXHAUSTED if best.objective <= self.bound else HOPEFUL

    cdef int begin(self, double length, bint warm) except -1 nogil:
        cdef int k
        if not self.records.has_begun:
            self.records.has_begun = True
            memcpy(self.best_point, self.run.best_point(), self.chain.space.size * sizeof(double))
            for k in range(self.held_count):
                self.best_point[self.held_cells[k]] = self.held_values[k]
            self.adopt()
        if self.other_count:
            self.remainder.begin(length)
            if self.run.halt == RUNNING:
                self.run.load(self.best_point)
        self.records.of_round = Cost(INFINITY, INFINITY)
        self.records.batch = <int64_t>clipped(length / BATCHES_PER_ROUND, 8, 1e9)
        self.begin_round(length, warm)
        return 1

    cdef int64_t advance(self, double progress) except -1 nogil:
        if self.run.halt != RUNNING:
            return 0
        cdef int64_t spare = self.run.remaining() - 1  # one evaluation is kept for showing the best
        cdef int64_t evaluated = self.search(progress, min(self.records.batch, spare), spare) if spare else 0
        self.records.owed -= ADVANCE_WORK + ADVANCE_WORK_PER_TASK * self.count
        if is_cheaper(self.records.best, self.records.shown) and self.records.owed <= 0 or evaluated == spare:
            self._show_best()
        if evaluated:
            self.run.count_refused(evaluated)
        return self._adjust_other_cells(evaluated) if self.other_count else 0

    cdef int _adjust_other_cells(self, int64_t evaluated) except -1 nogil:
        """They descend, beside the schedule that was last shown."""
        cdef int k
        self.remainder.adjust(evaluated, 1, 0)
        for k in range(self.other_count):
            self.best_point[self.other_cells[k]] = self.run.evaluator.point[self.other_cells[k]]
        self.changes.objective = self.run.evaluator.current.objective[0]
        return 0

    cdef int end(self) except -1 nogil:
        if is_cheaper(self.records.best, self.records.shown) and self.run.halt == RUNNING:
            self._show_best()
        if self.other_count:
            self._adjust_other_cells(self.records.batch)
            self.remainder.end()
        self.changes.misleads = self.changes.unseen > self.changes.seen
        cdef bint is_broken = self.gives_up and not is_feasible(&self.run.evaluator.current)
        self.changes.broken_rounds = self.changes.broken_rounds + 1 if is_broken else 0
        if not is_cheaper(self.records.best, self.records.of_round):
            self.chain.lowest = self.run.best.objective[0]
        if self.remainder is None and self.outlook() == EXHAUSTED:
            self.most_share = INFINITY  # there is nothing left for other searches to find
        return 0

    cdef int _show_best(self) except -1 nogil:
        cdef int k, cell
        for k in range(self.output_count):
            cell = self.outputs[k].cell
            self.best_point[cell] = clipped(
                self.best_point[cell], self.chain.space.lower[cell], self.chain.space.upper[cell]
            )
        cdef int64_t work = self.run.evaluator.work
        self.run.load(self.best_point)
        self.records.owed = self.run.evaluator.work - work
        cdef double objective = self.run.evaluator.current.objective[0]
        cdef double gain = self.records.shown.objective - self.records.best.objective
        cdef bint knows_objective = self.remainder is None or self.remainder.knows_objective
        if self.records.shown.violation == 0 and not knows_objective:
            self.changes.seen += gain
            self.changes.unseen += fabs(self.changes.objective - objective - gain)
        self.records.shown, self.changes.objective = self.records.best, objective
        return 0

    cdef void adopt_picks(self) noexcept nogil:
        """Each choice takes the pick that agrees with the best point in most cells."""
        cdef const ChosenCell* cells = self.chosen_cells
        cdef int k, pick, choice, end, agreeing, most, first = 0
        cdef int64_t value
        while first < self.chosen_count:
            choice, end, most = cells[first].choice, first, -1
            while end < self.chosen_count and cells[end].choice == choice:
                end += 1
            for pick in range(pick_count(&self.network, choice)):
                agreeing = 0
                for k in range(first, end):
                    value = self.cell_values[cells[k].first_value + pick]
                    agreeing += value == self.best_point[cells[k].cell]
                if agreeing > most:
                    self.network.picks[choice], most = pick, agreeing
            first = end
        refresh_all(&self.network)

    cdef int64_t best_start(self, int task) noexcept nogil:
        return <int64_t>self.best_point[self.outputs[task].cell] - self.outputs[task].offset

    cdef void record(self, Cost cost, Times times) noexcept nogil:
        cdef const ChosenCell* chosen
        cdef int k, cell, pick
        if is_cheaper(cost, self.records.of_round):
            self.records.of_round = cost
        if not is_cheaper(cost, self.records.best):
            return
        self.records.best = cost
        for k in range(self.output_count):
            self.best_point[self.outputs[k].cell] = (
                times.starts[self.outputs[k].task * times.stride] + self.outputs[k].offset
            )
        for k in range(self.count):
            if (cell := self.duration_cells[k]) >= 0:
                self.best_point[cell] = clipped(
                    times.ends[k * times.stride] - times.starts[k * times.stride],
                    self.chain.space.lower[cell], self.chain.space.upper[cell],
                )
        for k in range(self.chosen_count):
            chosen = &self.chosen_cells[k]
            pick = self.network.picks[chosen.choice]
            self.best_point[chosen.cell] = self.cell_values[chosen.first_value + pick]

    cdef void adapt_penalty(self, bint is_violated, double unit, double progress) noexcept nogil:
        cdef double slope = unit / self.typical
        cdef double most = FIRST_CAP * pow(LAST_CAP / FIRST_CAP, pow(progress, 4))
        cdef double factor = PENALTY_RISE if is_violated else 1 / PENALTY_FALL
        self.records.penalty = slope * clipped(factor * self.records.penalty / slope, LEAST_PENALTY, most)

    cdef void adopt(self) noexcept nogil:
        pass

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        pass

    cdef int64_t search(self, double progress, int64_t wanted, int64_t most) noexcept nogil:
        return wanted
