"""Coordinate search from the best point, which pays where variables are independent.

Each line search follows Brent-STEP (Baudis and Posik, 2015): it tries the vertex of any parabola that
promises a gain, or else the gap that could most easily hide a lower point. Ours begins with
heavy-tailed jumps.
"""

from libc.math cimport NAN, exp, isnan, sqrt
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport REAL, RUNNING, Score, compare_feasibility, uniform

# More trials find a line's lowest dip more surely, and delay the other coordinates.
cdef enum:
    FEWEST_TRIALS = 10  # on a line; each sweep doubles them, and after the most it begins again
    DOUBLINGS = 3
    MOST_POINTS = (FEWEST_TRIALS << DOUBLINGS) + 1
    TURN_TRIALS = 40
    POLISH_ITERATIONS = 30

cdef double JUMP_SPAN = 14        # e-folds from the shortest jump to the longest, which is the whole range
# Smaller values refine the lowest dip for longer, and larger ones look for others sooner.
cdef double LEAST_PROMISE = 1e-6  # of a parabola, as a share of the line's relief
cdef double SOUGHT_GAIN = 1e-3    # in a gap, likewise
cdef double NEED = 12             # calls per cell, with fewer of which a sweep would not finish


ctypedef struct Sweep:
    int64_t count
    int line     # the next
    bint gained


cdef class CoordinateSearch(BlackBoxHeuristic):
    cdef Sweep* sweep
    cdef int i                          # the present line's coordinate
    cdef int count                      # its points so far, in rising order of position
    cdef double positions[MOST_POINTS]
    cdef Score scores[MOST_POINTS]
    cdef double rises[MOST_POINTS]      # above the lowest, as a share of the highest

    def __init__(self, BlackBox box not None, double share):
        super().__init__(box, "lines", share, NEED * box.size)
        self.sweep = <Sweep*>self.buffers.block("sweep", sizeof(Sweep))

    cdef int64_t advance(self, double progress) except -1 nogil:
        cdef Sweep* sweep = self.sweep
        cdef int64_t work = 0, trials = 0
        self.box.go_to_best()
        cdef Score before = self.box.score()[0]
        while trials < max(<int>TURN_TRIALS, self.box.size) and sweep.line < self.box.size:
            self._search(sweep.line, FEWEST_TRIALS << sweep.count % (DOUBLINGS + 1))
            sweep.line += 1
            trials += self.count
            work += self.count * self.count
        sweep.gained = sweep.gained or improves_on(self.box.score(), &before)
        if sweep.line == self.box.size:
            if sweep.gained:
                self.box.polish(POLISH_ITERATIONS)
            sweep[0] = Sweep(sweep.count + 1, 0, False)
        return work

    cdef int _search(self, int i, int trials) except -1 nogil:
        cdef double position, here = self.box.at(i), width = self.box.upper[i] - self.box.lower[i]
        cdef double reach = width * exp(-JUMP_SPAN * uniform(self.box.random) ** 2)
        cdef int trial
        self.i, self.count = i, 1
        self.positions[0], self.scores[0] = here, self.box.score()[0]
        if self.box.kind[i] != REAL:
            reach = max(reach, 1)
        self._add(self.box.nearest(i, here + reach))
        self._add(self.box.nearest(i, here - reach))
        for trial in range(self.count - 1, trials):
            self._measure_rises()
            position = self._lowest_vertex() if trial % 4 else NAN
            if isnan(position):
                position = self._in_easiest_gap()
            if isnan(position) or self.box.run.halt != RUNNING:
                break
            self._add(position)
        return 0

    cdef int _add(self, double position) except -1 nogil:
        cdef int k, place = 0
        while place < self.count and self.positions[place] < position:
            place += 1
        if place < self.count and self.positions[place] == position:
            return 0
        for k in range(self.count, place, -1):
            self.positions[k], self.scores[k] = self.positions[k - 1], self.scores[k - 1]
        self.count += 1
        self.positions[place] = position
        return self.box.shift(self.i, position, &self.scores[place])

    cdef void _measure_rises(self) noexcept nogil:
        """A point that is less feasible than the lowest counts as the highest."""
        cdef const Score* lowest = self.box.score()
        cdef double relief = 1e-300
        cdef int k
        for k in range(self.count):
            if compare_feasibility(&self.scores[k], lowest) == 0:
                relief = max(relief, self.scores[k].objective[0] - lowest.objective[0])
        for k in range(self.count):
            if compare_feasibility(&self.scores[k], lowest) == 0:
                self.rises[k] = max(0, self.scores[k].objective[0] - lowest.objective[0]) / relief
            else:
                self.rises[k] = 1

    cdef double _lowest_vertex(self) noexcept nogil:
        """Among the parabolas through each dip and its neighbours; NaN if none promises a gain."""
        cdef const double* x = self.positions
        cdef const double* y = self.rises
        cdef double left, right, bend, slope, vertex, depth, chosen = NAN, lowest = -LEAST_PROMISE
        cdef int k
        for k in range(1, self.count - 1):
            if y[k] > y[k - 1] or y[k] > y[k + 1]:
                continue
            left, right = (y[k] - y[k - 1]) / (x[k] - x[k - 1]), (y[k + 1] - y[k]) / (x[k + 1] - x[k])
            bend = (right - left) / (x[k + 1] - x[k - 1])
            if not bend > 0:
                continue
            slope = left + bend * (x[k] - x[k - 1])
            vertex = self.box.nearest(self.i, x[k] - slope / (2 * bend))
            depth = y[k] + (slope + bend * (vertex - x[k])) * (vertex - x[k])
            if depth < lowest and x[k - 1] < vertex < x[k + 1]:
                chosen, lowest = vertex, depth
        return chosen

    cdef double _in_easiest_gap(self) noexcept nogil:
        """The gap in which the gentlest parabola would dip below the lowest point; NaN if none is left."""
        cdef double lower = self.box.lower[self.i], upper = self.box.upper[self.i]
        cdef double grain = 0 if self.box.kind[self.i] == REAL else 1
        cdef double left = lower - grain, right, ease, begin = NAN, end = NAN, easiest = 0
        cdef double depth, open_end, last_depth = 0
        cdef int k
        for k in range(self.count + 1):
            right = self.positions[k] if k < self.count else upper + grain
            depth = sqrt(self.rises[k] + SOUGHT_GAIN) if k < self.count else 0
            open_end = 0.5 if k == 0 or k == self.count else 0  # a bound counts as of middling height
            ease = (right - left) / (depth + last_depth + open_end)
            if ease > easiest and right - left > grain:
                begin, end, easiest = left, right, ease
            left, last_depth = right, depth
        if easiest == 0:
            return NAN
        # Off the middle, or every sweep would try the same points.
        return self.box.nearest(self.i, begin + (end - begin) * (0.3 + 0.4 * uniform(self.box.random)))
