"""Searches a very wide box through windows: smaller boxes whose size follows that of the best point.

Every search takes its steps, temperatures and tolerances from the box, so in a box of 1e20 none can see
a value of 3.7. Here each is run anew in a window, which is a trust region for the whole search.
"""

from libc.math cimport INFINITY, copysign, fabs, floor, log10, pow
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport (
    CONVERGED, REAL, RUNNING, Buffers, Method, Run, Score, Space, clipped, is_better, is_clearly_better,
    is_feasible
)

import numpy as np

# A cell's anchor is its value nearest to 0, and its unit is the anchor's size or 1, whichever is more.
# Its magnitude is its distance from the anchor, but at least its unit.
cdef enum Stage:
    OWN     # each cell's window follows its own magnitude
    FULL    # the box itself, as far as FARTHEST
    LARGER  # in these two, every window is a multiple of the largest magnitude
    LARGEST
    LAST    # the trials are over, and this stage has the rest of the budget

# Smaller windows resolve the answer sooner, and larger ones need fewer steps to reach a far one.
cdef double REACH = 10           # a window's radius, in magnitudes
cdef double ENLARGEMENT = 30     # from one stage to the next larger
cdef double FARTHEST = 1e30      # few functions overflow within this
cdef double KINSHIP = 10         # in the last stage, how far other cells may enlarge a cell's window
# When the window is given up or moved. Each move restarts the search, and a late one wastes it.
cdef double MOST_FILL = 0.03     # a point fills the box if one magnitude is this share of its range,
cdef double LEAST_FILL = 1e-4    # and none is less than this
cdef double EDGE = 0.01          # the share of a window's width in which a point counts as held back by it
cdef double SHRINKAGE = 1e-5     # of a magnitude, after which its window is far too large
# Longer trials find the right scale more surely, and leave less for the search at that scale.
cdef double TRIALS_SHARE = 0.3   # of the budget, for all trials
cdef double TRIAL_SHARE = 0.05   # and for one
cdef double TRIAL_CALLS = 150    # per free cell in the first trials; each cycle of stages doubles them
cdef double COMPILED_FACTOR = 20
cdef double FIRST_WAIT = 0.2     # of a trial; a search that leaves sooner may settle on a far plateau
cdef int MOST_RISES = 2          # in a row, after which a scan turns back


ctypedef struct WindowState:
    Stage stage
    int cycles
    int growths         # windows in a row that have held the best point back
    int false_alarms    # windows that seemed to, but a cell at the edge made no difference
    bint has_centre
    bint fills_box      # the best point is of the bounds' own size, so the window is the box itself
    bint is_misplaced   # the best point calls for another window
    int64_t checked     # the best point's evaluation when that was decided
    int64_t began       # the evaluations before the present window
    Score mark          # the best when the cycle's first stage ended


cdef class Windows(Method):
    """Runs `build(start)` again and again, each time with the evaluator's space narrowed along `cells`."""

    cdef object build
    cdef Method method
    cdef dict saved  # a restored memory for the method, until that has been built in the restored window
    cdef Space box
    cdef WindowState* state
    cdef double* began_at  # the seconds before the present window
    cdef double trial_calls

    cdef Buffers tables
    cdef int count
    cdef const int32_t* cells
    cdef const double* anchor  # from here on, one for each cell of the space
    cdef const double* unit
    cdef double* scratch
    cdef double* centre
    cdef double* lower
    cdef double* upper

    def __init__(self, Run run not None, build, cells, start=None):
        super().__init__(run)
        self.build = build
        self.box = run.evaluator.space
        self.state = <WindowState*>self.buffers.block("windows", sizeof(WindowState))
        self.began_at = self.buffers.doubles("window seconds", 1)
        lower, upper = self.box.bounds()
        self.trial_calls = TRIAL_CALLS * np.count_nonzero(lower < upper)
        self.trial_calls *= 1 if run.evaluator.calls_python else COMPILED_FACTOR

        anchor = np.clip(0, lower, upper)
        self.tables = Buffers()
        self.count = len(cells)
        self.cells = <int32_t*>self.tables.copy_of("cells", cells, "int32")
        self.anchor = <double*>self.tables.copy_of("anchor", anchor, "float64")
        self.unit = <double*>self.tables.copy_of("unit", np.maximum(1, np.abs(anchor)), "float64")
        self.scratch = self.tables.doubles("scratch", self.box.size)
        self.centre = <double*>self.buffers.copy_of("centre", anchor if start is None else start, "float64")
        self.lower = <double*>self.buffers.copy_of("lower", lower, "float64")
        self.upper = <double*>self.buffers.copy_of("upper", upper, "float64")
        self.box.check(self.buffers.arrays["centre"])
        self.state.has_centre = start is not None
        self._place_window()
        self._build()

    def memory(self):
        inner = self.method.memory() if self.saved is None else self.saved
        return Method.memory(self) | {f"inner.{name}": array for name, array in inner.items()}

    def make_room(self, sizes):
        inner = [name for name in sizes if name.startswith("inner.")]
        self.saved = {name.removeprefix("inner."): np.zeros(sizes[name], np.uint8) for name in inner}

    def details(self):
        self._take_up_saved()
        return self.method.details()

    cdef int step(self) except -1 nogil:
        cdef WindowState* state = self.state
        if self.saved is not None:
            with gil:
                self._take_up_saved()
        self.method.step()
        if state.checked != self.run.best_evaluation:
            state.checked, state.is_misplaced = self.run.best_evaluation, self._is_misplaced()

        cdef bint has_ended = self.run.halt == CONVERGED
        if self.run.halt != RUNNING and not (has_ended and self._may_go_on()):
            return 0
        cdef double wait = FIRST_WAIT * (pow(2, state.false_alarms) - (state.began > 0))
        cdef bint moves = state.is_misplaced and (has_ended or self._progress() >= wait)
        if not (moves or has_ended or (state.stage != LAST and self._progress() >= 1)):
            return 0
        if state.stage == LAST and not moves and (self.run.is_unlimited or state.fills_box):
            return 0
        self.run.halt = RUNNING
        self._scan()
        self._choose_stage(moves)
        if self.run.halt == RUNNING:
            self._place_window()
            with gil:
                self._build()
        return 0

    cdef bint _may_go_on(self) noexcept nogil:
        """Whether anything is left to do once the method has converged."""
        if self.run.evaluator.ranks == 0 and is_feasible(&self.run.best):
            return False
        return self.run.remaining() > 1 and self.run.seconds < self.run.time_limit

    cdef double _share_spent(self, int64_t evaluations, double seconds) noexcept nogil:
        return max(
            (self.run.evaluations - evaluations) / <double>self.run.max_evaluations,
            (self.run.seconds - seconds) / self.run.time_limit,
        )

    cdef double _progress(self) noexcept nogil:
        """The effort in the present window, in trials."""
        cdef double calls = self.trial_calls * pow(2, self.state.cycles if self.state.stage != LAST else 0)
        cdef double share = self._share_spent(self.state.began, self.began_at[0])
        return max((self.run.evaluations - self.state.began) / calls, share / TRIAL_SHARE)

    cdef double _magnitude(self, int cell, const double* point) noexcept nogil:
        return max(self.unit[cell], fabs(point[cell] - self.anchor[cell]))

    cdef bint _is_misplaced(self) noexcept nogil:
        cdef const double* best = self.run.best_point()
        cdef double width, margin, size
        cdef int k, cell
        for k in range(self.count):
            cell = self.cells[k]
            width = self.upper[cell] - self.lower[cell]
            margin = EDGE * width
            if self.box.lower[cell] < self.lower[cell] and best[cell] <= self.lower[cell] + margin:
                return True
            if self.box.upper[cell] > self.upper[cell] and best[cell] >= self.upper[cell] - margin:
                return True
            size = width / REACH if self.state.stage == LAST else self._magnitude(cell, self.centre)
            if best[cell] != self.anchor[cell] and self._magnitude(cell, best) < SHRINKAGE * size:
                return True
        return False

    cdef void _choose_stage(self, bint moves) noexcept nogil:
        """It also takes the best point as the next window's centre."""
        cdef WindowState* state = self.state
        cdef const double* best = self.run.best_point()
        cdef bint has_gained = is_clearly_better(&self.run.best, &state.mark, self.run.evaluator.ranks, 0)
        cdef bint has_grown = False
        cdef double share, least = INFINITY, most = 0
        cdef int k, cell
        for k in range(self.count):
            cell = self.cells[k]
            has_grown |= self._magnitude(cell, best) > REACH / 2 * self._magnitude(cell, self.centre)
            share = self._magnitude(cell, best) / (self.box.upper[cell] - self.box.lower[cell])
            least, most = min(least, share), max(most, share)
        memcpy(self.centre, best, self.box.size * sizeof(double))
        state.fills_box = least >= LEAST_FILL and most >= MOST_FILL
        state.growths = state.growths + 1 if moves and has_grown else 0
        state.false_alarms += moves and not has_grown
        if moves:
            state.stage = LAST if state.stage == LAST else OWN
        elif state.stage == LAST:  # it has seen all of its window
            state.stage = FULL
        elif state.stage == LARGEST:
            state.cycles += 1
            state.stage = LAST if self.run.is_unlimited and not has_gained else OWN
        else:
            state.mark = self.run.best if state.stage == OWN else state.mark
            state.stage = <Stage>(state.stage + 1)
        if state.fills_box or (state.stage != FULL and self._share_spent(0, 0) >= TRIALS_SHARE):
            state.stage = LAST
        state.has_centre, state.is_misplaced, state.checked = True, False, self.run.best_evaluation
        state.began, self.began_at[0] = self.run.evaluations, self.run.seconds

    cdef void _place_window(self) noexcept nogil:
        cdef Stage stage = self.state.stage
        cdef double radius, largest = 0
        cdef int k, cell
        for k in range(self.count):
            largest = max(largest, self._magnitude(self.cells[k], self.centre))
        for k in range(self.count):
            cell = self.cells[k]
            radius = self._magnitude(cell, self.centre)
            if self.state.fills_box:
                radius = INFINITY
            elif stage == LAST and self.run.evaluator.rule_count and self.centre[cell] == self.anchor[cell]:
                radius = largest  # it may be a quantity that a rule has switched off
            elif stage == LAST:
                radius = min(largest, KINSHIP * radius)
            elif stage == FULL:
                radius = max(largest, FARTHEST)
            elif stage != OWN:
                radius = largest * pow(ENLARGEMENT, stage - FULL)
            # Cells that can only grow together would otherwise gain a single decade in each window.
            radius *= pow(REACH, max(1, self.state.growths - 1))
            radius = radius if self.box.kind[cell] == REAL else floor(radius)
            self.lower[cell] = max(self.box.lower[cell], self.centre[cell] - radius)
            self.upper[cell] = min(self.box.upper[cell], self.centre[cell] + radius)

    cdef int _build(self) except -1:
        arrays = self.buffers.arrays
        self.run.evaluator.space = Space(self.box.blocks, arrays["lower"], arrays["upper"])
        starts_there = self.state.has_centre and (self.state.stage == OWN or self.state.growths > 0)
        self.method = self.build(arrays["centre"].copy() if starts_there else None)
        return 0

    cdef int _take_up_saved(self) except -1:
        if self.saved is None:
            return 0
        self._build()
        self.method.make_room({name: len(array) for name, array in self.saved.items()})
        for name, array in self.method.memory().items():
            np.frombuffer(array, np.uint8)[:] = self.saved[name]
        self.saved = None
        return 0

    cdef int _scan(self) except -1 nogil:
        """Tries each cell at other orders of magnitude, since a window may be too small to show any gain."""
        cdef double* point = self.scratch
        cdef double anchor, unit, outwards
        cdef int k, cell
        # Huge values that cancel each other cannot be brought back one at a time.
        memcpy(point, self.run.best_point(), self.box.size * sizeof(double))
        for k in range(self.count):
            cell = self.cells[k]
            anchor, unit = self.anchor[cell], self.unit[cell]
            point[cell] = clipped(point[cell], anchor - unit, anchor + unit)
        self.run.load(point)
        memcpy(point, self.run.best_point(), self.box.size * sizeof(double))
        if self.run.halt == RUNNING:
            self.run.load(point)
        for k in range(self.count):
            cell = self.cells[k]
            outwards = copysign(1, point[cell] - self.anchor[cell])
            self._scan_cell(cell, -outwards)
            self._scan_cell(cell, outwards)
        return 0

    cdef int _scan_cell(self, int32_t cell, double heading) except -1 nogil:
        """A decade at a time, and faster over level ground. Of two equal points, the smaller is kept."""
        cdef const Score* trial = &self.run.evaluator.trial
        cdef double value = self.run.evaluator.point[cell], offset = value - self.anchor[cell]
        cdef double decades = copysign(log10(1 + fabs(offset) / self.unit[cell]), offset)
        cdef double end = self.box.upper[cell] if heading > 0 else self.box.lower[cell]
        cdef int rises = 0, ties = 0
        while value != end and rises < MOST_RISES and self.run.halt == RUNNING:
            decades += heading * (1 + ties // 4)
            offset = copysign(pow(10, fabs(decades)) - 1, decades) * self.unit[cell]
            value = self.anchor[cell] + (offset if self.box.kind[cell] == REAL else floor(offset + 0.5))
            value = clipped(value, self.box.lower[cell], self.box.upper[cell])
            self.run.propose(1, &cell, &value)
            ties = 0 if self.run.pending_is_best else ties + 1
            rises = rises + 1 if is_better(&self.run.best, trial, min(1, self.run.evaluator.ranks)) else 0
            if not self.run.pending_is_best and self._is_as_good_and_smaller(cell):
                self.run.pending_is_best = True
                self.run._keep_best(trial)
            if self.run.pending_is_best:
                self.run.commit()
            else:
                self.run.revert()
        return 0

    cdef bint _is_as_good_and_smaller(self, int cell) noexcept nogil:
        """Compares the pending point, which is no better, with the best."""
        if is_better(&self.run.best, &self.run.evaluator.trial, self.run.evaluator.ranks):
            return False
        return self._magnitude(cell, self.run.evaluator.point) < self._magnitude(cell, self.run.best_point())
