"""Resource-constrained shortest paths through a row's automaton, by dynamic programming.

One resource is kept exactly. Further constraints are relaxed with Lagrange multipliers, and then enforced
greedily on the forward pass.
"""

cimport cython
from libc.math cimport INFINITY, fabs

import numpy as np

cdef extern from * nogil:
    """
    /* Fixed lengths, so that the compiler keeps the lanes in vector registers. */
    typedef struct { float lane[8]; } Lanes;

    static inline Lanes infinite_lanes(void) {
        Lanes lanes;
        for (int k = 0; k < 8; k++) lanes.lane[k] = INFINITY;
        return lanes;
    }

    static inline void lower_lanes(Lanes *restrict lanes, const float *restrict to_go, float cost) {
    #pragma GCC unroll 2
        for (int k = 0; k < 8; k++) {
            float total = to_go[k] + cost;
            lanes->lane[k] = lanes->lane[k] < total ? lanes->lane[k] : total;
        }
    }
    """
    ctypedef struct Lanes:
        pass
    Lanes infinite_lanes()
    void lower_lanes(Lanes* lanes, const float* to_go, float cost)

cdef enum:
    LANES = 8

cdef double ROUNDING = 1e-9      # a constraint that is exceeded by less counts as kept
cdef double LARGEST_COST = 1e30  # an arc holds its cost as a float

# Larger changes let a side constraint's multiplier settle in fewer paths, and make it overshoot more.
cdef double MULTIPLIER_STEP = 0.3   # it rises by this share of what it cost to be blocked by the constraint
cdef double MULTIPLIER_DECAY = 0.8  # and shrinks to this share where the constraint had slack


def _layers(rows, margin):
    """The table of Layers, and the room that the costs to go need."""
    tables, first, room = [], 0, 0
    for row in rows:
        counts, low, high = np.bincount(row.automaton.layer), row.resource.low, row.resource.high
        stride = ((high - low) // LANES + 1) * LANES + margin
        ends = margin + np.cumsum(counts * stride)
        tables.append([first + np.cumsum(counts) - counts, low, high, stride, ends - counts * stride])
        first, room = first + counts.sum(), max(room, ends[len(ends) - 1])
    return np.vstack([*map(np.transpose, tables), [first, 0, 0, 0, 0]]), room


def _arcs(automaton):
    first = np.searchsorted(automaton.layer, automaton.layer[automaton.target])
    arcs = np.column_stack([automaton.value, automaton.target - first, automaton.value]).astype(np.int32)
    arcs[:, 2] = automaton.cost.clip(-LARGEST_COST, LARGEST_COST).astype(np.float32).view(np.int32)
    return arcs


@cython.final
cdef class ResourceShortestPath:
    """shortest_path.pxd states the contract. `memory` is where the chain keeps what it must remember."""

    def __init__(self, model, Buffers memory not None, str name):
        rows, tables = model.rows, Buffers()
        self.tables = tables
        _, self.length, self.width = model.unary.shape
        self.margin = max([row.resource.steps.max() for row in rows]) + LANES
        layers, room = _layers(rows, self.margin)
        self.layers = <Layer*>tables.copy_of("layers", layers, "int32")
        leaving = [np.bincount(row.automaton.source, minlength=len(row.automaton.layer)) for row in rows]
        self.first_arc = <int32_t*>tables.copy_of("first arc", np.hstack([0, *leaving]).cumsum(), "int32")
        self.arcs = <Arc*>tables.copy_of("arcs", np.vstack([_arcs(row.automaton) for row in rows]), "int32")
        self.steps = <int32_t*>tables.copy_of("steps", [row.resource.steps for row in rows], "int32")
        finals = [row.resource.final_cost for row in rows]
        self.first_final = <int32_t*>tables.copy_of("first final", np.cumsum([0, *map(len, finals)]), "int32")
        self.final_cost = <double*>tables.copy_of("finals", np.concatenate(finals), "float64")

        sides = [row.side_constraints for row in rows]
        counts = [len(side.base) for side in sides]
        self.first_side = <int32_t*>tables.copy_of("first side", np.cumsum([0, *counts]), "int32")
        columns = zip(*[(side.base, side.weight, side.least_to_come) for side in sides])
        base, weight, least = map(np.hstack, columns)
        self.base = <double*>tables.copy_of("base", base, "float64")
        self.weight = <double*>tables.copy_of("weight", weight, "float64")
        amounts = np.dstack([side.amounts for side in sides]).transpose(2, 0, 1)
        self.amounts = <double*>tables.copy_of("amounts", amounts, "float64")
        self.least = <double*>tables.copy_of("least", least.T, "float64")
        self.multipliers = memory.doubles(f"{name}.own prices", sum(counts))

        self.costs = tables.doubles("costs", self.length * self.width)
        self.path = tables.ints("path", self.length)
        self.adjusted = <float*>tables.block("adjusted", self.length * self.width * sizeof(float))
        self.to_go = <float*>tables.block("to go", (room + LANES) * sizeof(float))
        self.levels = tables.doubles("levels", max(counts))
        self.regrets = tables.doubles("regrets", max(counts))

    cdef bint find(self, int row, double typical_cost) noexcept nogil:
        cdef int side, slot, slots = self.length * self.width
        for slot in range(slots):
            self.adjusted[slot] = self.costs[slot]
        for side in range(self.first_side[row], self.first_side[row + 1]):
            for slot in range(slots if self.multipliers[side] else 0):
                self.adjusted[slot] += self.multipliers[side] * self.amounts[side * slots + slot]
        self.work = slots // 2
        self._backward_pass(row)
        return self._forward_pass(row, typical_cost)

    cdef void _backward_pass(self, int row) noexcept nogil:
        """Bellman's recursion, for several values of the resource at once."""
        cdef const Layer* layer = &self.layers[row * (self.length + 1) + self.length]
        cdef const Layer* after
        cdef const Arc* arc
        cdef const int32_t* steps
        cdef const float* adjusted
        cdef const float* ahead
        cdef float* own
        cdef Lanes lanes
        cdef int position, state, group, groups, k, target
        for k in range((layer.offset + layer.stride) // LANES + 1):
            (<Lanes*>self.to_go)[k] = infinite_lanes()
        for k in range(layer.high - layer.low + 1):
            self.to_go[layer.offset + k] = self.final_cost[self.first_final[row] + k]
        for position in range(self.length - 1, -1, -1):
            after = layer
            layer -= 1
            steps = self.steps + (row * self.length + position) * self.width
            adjusted = self.adjusted + position * self.width
            own, groups = self.to_go + layer.offset, (layer.stride - self.margin) // LANES
            for state in range(layer.first_state, after.first_state):
                for group in range(groups):
                    ahead = self.to_go + after.offset + layer.low - after.low + group * LANES
                    lanes = infinite_lanes()
                    for k in range(self.first_arc[state], self.first_arc[state + 1]):
                        arc = &self.arcs[k]
                        target = arc.target * after.stride + steps[arc.value]
                        lower_lanes(&lanes, ahead + target, adjusted[arc.value] + arc.cost)
                    (<Lanes*>own)[group] = lanes
                own += layer.stride
            self.work += (self.first_arc[after.first_state] - self.first_arc[layer.first_state]) * groups // 3

    cdef bint _forward_pass(self, int row, double typical_cost) noexcept nogil:
        """Follows the costs to go, around arcs that side constraints block, and updates the multipliers."""
        cdef const Layer* layer = &self.layers[row * (self.length + 1)]
        cdef const Arc* arc
        cdef const Arc* chosen = NULL
        cdef const int32_t* steps = self.steps + row * self.length * self.width
        cdef int first = self.first_side[row], sides = self.first_side[row + 1] - first
        cdef int slots = self.length * self.width, state = layer.first_state, used = 0
        cdef int position, k, side, slot, wanted = 0, blocking, wanted_blocking = -1
        cdef double free, cost, least_free, least_cost = 0, chosen_free = 0, level, rise
        for side in range(sides):
            self.levels[side], self.regrets[side] = self.base[first + side], 0
        for position in range(self.length):
            layer += 1
            least_free = least_cost = INFINITY
            for k in range(self.first_arc[state], self.first_arc[state + 1]):
                arc = &self.arcs[k]
                slot = position * self.width + arc.value
                cost = free = (
                    self.adjusted[slot] + arc.cost
                    + self.to_go[layer.offset + arc.target * layer.stride + used + steps[slot] - layer.low]
                )
                blocking = -1
                for side in range(sides):
                    level = self.levels[side] + self.amounts[(first + side) * slots + slot]
                    rise = self._sure_cost(first + side, level, position + 1)
                    if rise > 0:
                        cost, blocking = cost + rise, side
                if free < least_free:
                    least_free, wanted, wanted_blocking = free, slot, blocking
                if cost < least_cost:
                    least_cost, chosen_free, chosen = cost, free, arc
            if wanted_blocking >= 0 and least_free < INFINITY:
                rise = fabs(self.amounts[(first + wanted_blocking) * slots + wanted])
                cost = chosen_free - least_free if least_cost < INFINITY else INFINITY
                self.regrets[wanted_blocking] += min(cost, typical_cost) / (rise if rise else 1)
            if least_cost == INFINITY:
                break
            slot = position * self.width + chosen.value
            self.path[position] = chosen.value
            state, used = layer.first_state + chosen.target, used + steps[slot]
            for side in range(sides):
                self.levels[side] += self.amounts[(first + side) * slots + slot]
        for side in range(sides):
            if self.regrets[side] > 0:
                self.multipliers[first + side] += MULTIPLIER_STEP * self.regrets[side]
            elif least_cost < INFINITY and self.levels[side] < 0:
                self.multipliers[first + side] *= MULTIPLIER_DECAY
        return least_cost < INFINITY

    cdef double _sure_cost(self, int side, double level, int position) noexcept nogil:
        """What a side constraint will cost at least, given its level before a position."""
        level += self.least[side * (self.length + 1) + position]
        return self.weight[side] * level if level > ROUNDING else 0

    cdef double own_cost(self, int row, const int32_t* values) noexcept nogil:
        cdef const Layer* layer = &self.layers[row * (self.length + 1)]
        cdef int position, side, k, state = layer.first_state, used = 0, slots = self.length * self.width
        cdef double level, cost = 0
        for position in range(self.length):
            k = self.first_arc[state]
            while k < self.first_arc[state + 1] and self.arcs[k].value != values[position]:
                k += 1
            if k == self.first_arc[state + 1]:
                return INFINITY
            layer += 1
            cost += self.arcs[k].cost
            state = layer.first_state + self.arcs[k].target
            used += self.steps[row * slots + position * self.width + values[position]]
        if not layer.low <= used <= layer.high:
            return INFINITY
        for side in range(self.first_side[row], self.first_side[row + 1]):
            level = self.base[side]
            for position in range(self.length):
                level += self.amounts[side * slots + position * self.width + values[position]]
            cost += self._sure_cost(side, level, self.length)
        return cost + self.final_cost[self.first_final[row] + used - layer.low]
