"""A memetic algorithm for projects, in which tasks share pools or need several machines (RCPSP and its kin).

Activity lists are crossed at two points (Hartmann, 1998), with each task taking its mode along, and each
child is justified: generated backwards and forwards in turn (Valls, Ballestin and Quintanilla, 2005). Ours
keeps the members a least distance apart, which falls to 0 over a round, and repairs the budgets before it
generates.
"""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy, memset

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport below, clipped, coin, uniform

# More of each keeps the population diverse for longer, and makes it converge later.
cdef double POPULATION = 0.06  # times the root of a round's length
cdef double APART = 2          # the members' least distance at first, in typical times per task
cdef double MUTATIONS = 3      # per child, at most
cdef double REPICKS = 2        # likewise, of the picks

cdef double HEEDING = 0.3       # of the backward passes where there is no makespan: those that heed the terms
cdef double TRYING = 0.1        # the chance that a task tries another mode as it is placed
cdef double REPAIR_SAMPLES = 6  # picks, of which the one that mends most for its load is taken
cdef double LOAD_WEIGHT = 0.3   # of the modes' load beside the objective, which it gives a slope
cdef double VIOLATION_WEIGHT = 10  # of a unit of time, as a multiple of its typical cost

cdef enum:
    FEWEST_MEMBERS = 2
    MOST_MEMBERS = 400
    MOST_CELLS = 1_000_000  # members times tasks
    BATCH_PLACEMENTS = 10_000
    MOST_HOLDS = 12         # passes that are repeated for maximum lags


ctypedef struct Population:
    int wanted  # its full size
    int members
    int drawn   # in this round, to fill the population
    double load_weight
    double fittest


@cython.final
cdef class Memetic(SerialSgs):
    cdef const int64_t* tails     # per task, how urgent it is
    cdef const int32_t* choosers  # per choice, a task that depends on it
    cdef const int32_t* open_choices  # those with several picks
    cdef int open_count
    cdef double heeding  # the share of the backward passes that heed the terms beside the makespan

    cdef Population* state
    cdef int room
    cdef double* member_fitness   # lower is better
    cdef int64_t* member_starts
    cdef int32_t* member_orders   # for each, one per direction
    cdef int32_t* member_picks

    cdef int32_t* order           # the child's, likewise
    cdef int32_t* marks

    def __init__(self, Chain chain not None, dict layout, scope, project):
        super().__init__(chain, "memetic", layout, scope, project)
        cdef int count = self.count
        self.tails = <int64_t*>self.table("tails", project.tails)
        self.choosers = <int32_t*>self.table("choosers", project.choosers)
        self.open_choices = <int32_t*>self.table("open choices", project.open_choices)
        self.open_count, self.heeding = len(project.open_choices), HEEDING * project.terms_share
        self.trying = <uint32_t>(TRYING * 0xFFFFFFFFU) if self.open_count else 0

        self.state = <Population*>self.buffers.block("population", sizeof(Population))
        self.room = <int>clipped(MOST_CELLS // count, FEWEST_MEMBERS, MOST_MEMBERS)
        self.member_fitness = self.buffers.doubles("fitness", self.room)
        self.member_starts = self.buffers.longs("starts", self.room * count)
        self.member_orders = self.buffers.ints("orders", 2 * self.room * count)
        self.member_picks = self.buffers.ints("member picks", self.room * self.network.choices)
        self.order = self.tables.ints("order", 2 * count)
        self.marks = self.tables.ints("marks", max(count, self.room))
        self.shortest_round = 500
        self.patience = min(1000.0 * count, 100_000)

    cdef void adopt(self) noexcept nogil:
        cdef int task
        self.adopt_picks()
        for task in range(self.count):
            self.keys[task] = self.best_start(task)
        self._order_by_keys()
        self._justify(FORWARDS, 1, 0)

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        self.state.wanted = <int>clipped(POPULATION * sqrt(length), FEWEST_MEMBERS, self.room)
        self.state.members = self.state.drawn = 0
        self.state.fittest = INFINITY
        if warm or length < 100.0 * self.count:
            self.adopt()

    cdef int64_t search(self, double progress, int64_t wanted, int64_t most) noexcept nogil:
        cdef int64_t apart = <int64_t>(APART * self.typical * self.count * (1 - progress))
        cdef int64_t passes = 0
        cdef int way
        while passes < wanted and passes * self.count < BATCH_PLACEMENTS:
            way = FORWARDS
            if self.state.drawn < self.state.wanted:
                self.state.drawn += 1
                self._draw()
            else:
                way = coin(self.random) if passes + 1 < most else FORWARDS
                self._cross(way)
                self._mutate(way)
            self._repair()
            passes += self._justify(way, most - passes, apart)
        return passes

    cdef void _draw(self) noexcept nogil:
        """Tasks with long tails tend to come first, and modes with little load tend to be taken."""
        cdef double noise = uniform(self.random) * self.typical * sqrt(self.count) * 2
        cdef int _, k, task, choice, pick, picks
        for task in range(self.count):
            self.keys[task] = <int64_t>(noise * uniform(self.random)) - self.tails[task]
        self._order_by_keys()
        for k in range(self.open_count):
            choice = self.open_choices[k]
            picks = pick_count(&self.network, choice)
            set_pick(&self.network, choice, below(self.random, picks))
            for _ in range(2 * picks if self._is_own(choice) else 0):
                if self._added_load(choice, pick := below(self.random, picks)) < 0:
                    set_pick(&self.network, choice, pick)

    cdef inline bint _is_own(self, int choice) noexcept nogil:
        return self.network.own_choices[self.choosers[choice]] == choice

    cdef inline double _added_load(self, int choice, int pick) noexcept nogil:
        """By another pick, with its cost, in the objective's unit. Shared choices count their cost alone."""
        cdef const Network* network = &self.network
        cdef int task = self.choosers[choice]
        cdef double load = 0
        if self._is_own(choice):
            load = self.mode_loads[mode_with(network, task, pick)] - self.mode_loads[mode_of(network, task)]
        load *= self.unit / self.typical
        return load + pick_cost(network, choice, pick) - pick_cost(network, choice, network.picks[choice])

    cdef void _order_by_keys(self) noexcept nogil:
        memset(self.order, 0, self.count * sizeof(int32_t))
        self.sort_by_keys(FORWARDS, self.order)

    cdef void _cross(self, int way) noexcept nogil:
        """One parent's order, with a segment in the middle filled from the other's."""
        cdef int k, count = self.count, size = 0, outer_next = 0, inner_next = 0
        cdef int first = below(self.random, count), last = below(self.random, count)
        cdef int mother = below(self.random, self.state.members)
        cdef int father = below(self.random, self.state.members)
        cdef const int32_t* outer = self.member_orders + (2 * mother + way) * count
        cdef const int32_t* inner = self.member_orders + (2 * father + way) * count
        cdef int32_t* order = self.order + way * count
        first, last = min(first, last), max(first, last)
        memset(self.marks, 0, count * sizeof(int32_t))
        outer_next = size = first
        for k in range(size):
            order[k] = outer[k]
            self.marks[outer[k]] = 1
        while size < last:
            order[size] = k = inner[inner_next]
            size += 1 - self.marks[k]
            self.marks[k] = 1
            inner_next += 1
        while size < count:
            order[size] = k = outer[outer_next]
            size += 1 - self.marks[k]
            outer_next += 1
        if self.open_count:
            memset(self.marks, 0, count * sizeof(int32_t))
            for k in range(first, last):
                self.marks[order[k]] = 1
            self._inherit_picks(mother, father)

    cdef void _inherit_picks(self, int mother, int father) noexcept nogil:
        """The marked tasks' are the father's."""
        cdef int k, choice, parent
        for k in range(self.open_count):
            choice = self.open_choices[k]
            parent = father if self.marks[self.choosers[choice]] else mother
            set_pick(&self.network, choice, self.member_picks[parent * self.network.choices + choice])

    cdef void _mutate(self, int way) noexcept nogil:
        """A few tasks go some way along the order, as far as their arcs allow, and a few picks change."""
        cdef int32_t* order = self.order + way * self.count
        cdef const Direction* arcs
        cdef int _, arc, task, place, step, limit, choice
        for _ in range(below(self.random, <int>MUTATIONS + 1)):
            place, step = below(self.random, self.count), 1 if coin(self.random) else -1
            task, arcs = order[place], &self.directions[way if step > 0 else 1 - way]
            memset(self.marks, 0, self.count * sizeof(int32_t))
            for arc in range(arcs.first_successor[task], arcs.first_successor[task + 1]):
                self.marks[arcs.successors[arc].task] = 1
            limit = place
            while 0 <= limit + step < self.count and not self.marks[order[limit + step]]:
                limit += step
            limit -= step * below(self.random, step * (limit - place))
            while place != limit:
                order[place] = order[place + step]
                place += step
            order[place] = task
        for _ in range(below(self.random, <int>REPICKS + 1) if self.open_count else 0):
            choice = self.open_choices[below(self.random, self.open_count)]
            set_pick(&self.network, choice, other_pick(&self.network, self.random, choice))

    cdef void _repair(self) noexcept nogil:
        """Changes picks until the budgets hold, or until it has tried for long enough."""
        cdef Network* network = &self.network
        cdef int choice, pick, best_choice, best_pick = 0, found, tries = 8 * self.open_count
        cdef double violation, gain, worth, best
        while network.totals.broken and tries > 0:
            violation, best, best_choice, found = network.totals.cost.violation, INFINITY, 0, 0
            while found < REPAIR_SAMPLES and tries > 0:
                tries -= 1
                choice = self.open_choices[below(self.random, self.open_count)]
                pick = other_pick(network, self.random, choice)
                if (gain := -violation_change(network, choice, pick)) > 1e-9 * violation:
                    found += 1
                    if (worth := self._added_load(choice, pick) / gain) < best:
                        best, best_choice, best_pick = worth, choice, pick
            if best_choice:
                set_pick(network, best_choice, best_pick)
                tries += 2 * <int>REPAIR_SAMPLES

    cdef int _justify(self, int way, int64_t most, int64_t apart) noexcept nogil:
        """Turn the child's order for one direction into a schedule. Returns the passes that it took."""
        cdef int passes = 0, count = self.count
        cdef int32_t* order
        cdef double fitness, last_fitness = INFINITY
        cdef bint is_promising, is_justified = way == BACKWARDS
        self.read_modes()
        while True:
            order = self.order + way * count
            if way == BACKWARDS:
                self.generate(way, order)
                passes, is_justified = passes + 1, True
            else:
                passes += self._generate_forwards(most - passes, &fitness)
            self.order_for(1 - way, order, self.order + (1 - way) * count)
            if way == FORWARDS:
                # Small costs must not rule out a child whose makespan equals the best.
                is_promising = self.state.fittest + self.weight / 2 >= fitness < last_fitness
                if passes + 2 > most or (is_justified and not is_promising):
                    break
                last_fitness = fitness
                self.set_deadlines(uniform(self.random) < self.heeding)
            way = 1 - way
        self._admit(fitness, apart)
        return passes

    cdef int _generate_forwards(self, int64_t most, double* fitness) noexcept nogil:
        """Returns the passes that it took."""
        cdef int task, passes = 0
        cdef int64_t overdue = 1
        self.reset_releases()
        while overdue and passes < min(most, <int64_t>MOST_HOLDS):
            self.generate(FORWARDS, self.order)
            passes, overdue = passes + 1, self.hold_back()
        cdef Cost cost = cost_of(&self.network, self.times(), 0)
        cost.objective += self.setup_cost()
        cost.violation += overdue
        self.record(cost, self.times())
        cdef double time = VIOLATION_WEIGHT * cost.violation + (self.typical if cost.violation else 0)
        for task in range(self.count if self.open_count and self.weight else 0):
            time += LOAD_WEIGHT * self.mode_loads[self.present[task]]
        fitness[0] = cost.objective + time * self.unit / self.typical
        self.state.fittest = min(self.state.fittest, fitness[0])
        return passes

    cdef void _admit(self, double fitness, int64_t apart) noexcept nogil:
        """The child takes the place of the members near it if none is better, or else of the worst."""
        cdef int member, worst = 0, near = 0
        if self.state.wanted == 0:  # the first schedule is adopted before there is a population
            return
        for member in range(self.state.members):
            worst = member if self.member_fitness[member] > self.member_fitness[worst] else worst
        if self.state.members == self.state.wanted and fitness > self.member_fitness[worst]:
            return
        for member in range(self.state.members):
            if self._is_near(member, apart):
                if self.member_fitness[member] < fitness:
                    return
                self.marks[near] = member
                near += 1
        if near == 0 and self.state.members == self.state.wanted:
            self._remove(worst)
        for member in reversed(range(near)):
            self._remove(self.marks[member])
        self._store(self.state.members, fitness, self.starts, self.order, self.network.picks)
        self.state.members += 1
        self.run.accepted += 1

    cdef void _store(
        self, int member, double fitness, const int64_t* starts, const int32_t* orders, const int32_t* picks
    ) noexcept nogil:
        cdef int count = self.count, choices = self.network.choices
        self.member_fitness[member] = fitness
        memcpy(self.member_starts + member * count, starts, count * sizeof(int64_t))
        memcpy(self.member_orders + 2 * member * count, orders, 2 * count * sizeof(int32_t))
        memcpy(self.member_picks + member * choices, picks, choices * sizeof(int32_t))

    cdef inline bint _is_near(self, int member, int64_t apart) noexcept nogil:
        cdef const int64_t* starts = self.member_starts + member * self.count
        cdef int task
        for task in range(self.count):
            apart -= llabs(starts[task] - self.starts[task])
            if apart < 0:
                return False
        return True

    cdef void _remove(self, int member) noexcept nogil:
        cdef int count = self.count, last = self.state.members - 1
        self.state.members = last
        if member < last:
            self._store(
                member, self.member_fitness[last], self.member_starts + last * count,
                self.member_orders + 2 * last * count, self.member_picks + last * self.network.choices,
            )
