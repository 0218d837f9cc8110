"""The best insertion of some tasks into a partial schedule, by depth-first branch and bound.

It is the job insertion problem of Groeflin and Klinkert (2007), for any temporal network. Each task in turn
tries the gaps of its machines, the most promising first. A branch ends at a cycle, or where it can no longer
beat the best insertion so far. Ours gives up after a number of branches.
"""

cimport cython
from libc.math cimport INFINITY, floor
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.string cimport memcpy

from mixanneal.kernel.core cimport clipped, uniform

cdef enum:
    MOST_INSERTED = 48  # tasks at once; events.py keeps the jobs this small
    MOST_GAPS = 48      # that one task tries

# Branches per task. More find better insertions, and leave time for fewer.
cdef double BRANCHES = 12
cdef double BRANCHES_PER_ROOT = 3  # under each gap of the first task, so that all its gaps get their turn
cdef double NOISE = 0.1            # in the order of the gaps, as a share of the typical time


ctypedef struct Gap:
    double key
    int64_t length  # of the longest path through the task there
    int32_t pick
    int32_t before  # or -1 for a mode that needs no machine


cdef class Insertion(Flattening):
    cdef const int32_t* tasks  # that are being inserted
    cdef int size
    cdef Gap chosen[MOST_INSERTED]
    cdef Gap best[MOST_INSERTED]
    cdef Gap* gaps             # for each depth
    cdef Wait* best_waits
    cdef int old_waits         # how many there were before
    cdef int new_waits
    cdef double allowed        # energy
    cdef double least_energy   # but for the makespan
    cdef int64_t least_span
    cdef bint has_found
    cdef int64_t branches
    cdef int64_t last_branch

    def __init__(self, Chain chain not None, str name, dict layout, scope, events):
        super().__init__(chain, name, layout, scope, events)
        self.best_waits = <Wait*>self.tables.block("best waits", self.net.wait_room * sizeof(Wait))
        self.gaps = <Gap*>self.tables.block("gaps", MOST_INSERTED * MOST_GAPS * sizeof(Gap))

    @cython.final
    cdef bint insert(self, const int32_t* tasks, int size, double allowed, int64_t most) noexcept nogil:
        """Puts the tasks in if a way is found, within `most` branches, that keeps to the allowed energy.

        The heads must be up to date, and are so afterwards. It adds to `branches`.
        """
        cdef TemporalNetwork* net = &self.net
        cdef int k, task
        cdef int64_t span = self.derive_tails()
        cdef double energy = self._picks_energy() + self.setup_cost()
        self.tasks, self.size, self.allowed, self.has_found = tasks, size, allowed, False
        self.least_energy = energy + self.terms_energy()
        self.least_span = span if self.has_other_costs else ABSENT
        if self.least_energy + self.weight * span > allowed and not self.has_other_costs:
            return False
        self._set_limit()
        # Other terms than the makespan have no tails, so they need all times at every step.
        net.now = Mark(0, 0, INT64_MAX if self.network.terms > self.first_term else ABSENT, ABSENT)
        for k in range(size):
            task = tasks[k]
            net.events[net.anchors[task].start].settled = net.events[net.anchors[task].end].settled = ABSENT
        self.last_branch, self.old_waits = self.branches + most, net.first_wait[self.count + 1]
        self._branch(0, energy)
        if not self.has_found:
            return False
        net.limit = UNLIMITED
        for k in range(size):
            if not self.put(tasks[k], self.best[k].pick, self.best[k].before):
                return False
        cdef bint holds = propagate_to(net, INT64_MAX)
        for k in range(self.new_waits):
            holds = holds and add_wait(net, self.best_waits[k])
        return holds

    @cython.final
    cdef double _picks_energy(self) noexcept nogil:
        """Open choices count with their cheapest pick. The budgets are judged once all are in."""
        cdef const Network* network = &self.network
        cdef double energy = 0
        cdef int choice
        for choice in range(1, network.choices):
            if self.is_out[self.owners[choice]]:
                energy += self.least_pick_costs[choice]
            else:
                energy += pick_cost(network, choice, network.picks[choice])
        return energy

    @cython.final
    cdef inline void _set_limit(self) noexcept nogil:
        cdef double room = (self.allowed - self.least_energy) / self.weight if self.weight else INFINITY
        self.net.limit = <int64_t>floor(clipped(room, -UNLIMITED, UNLIMITED))

    @cython.final
    cdef inline double _energy(self, double fixed) noexcept nogil:
        """Without other costs, the path through the tasks counts, even if it is not the longest."""
        cdef double energy = fixed + self.weight * max(self.least_span, self.net.now.longest)
        return energy + self.terms_energy() if self.network.terms > self.first_term else energy

    @cython.final
    cdef void _branch(self, int depth, double fixed) noexcept nogil:
        """`fixed` is the energy of the picks and the changeovers."""
        cdef TemporalNetwork* net = &self.net
        cdef Gap* gaps = self.gaps + depth * MOST_GAPS
        cdef int k, task = self.tasks[depth], old_pick = self.network.picks[self.network.own_choices[task]]
        cdef int64_t last_branch = self.last_branch
        cdef Mark mark = net.now
        cdef double rise
        for k in range(self._list_gaps(task, gaps)):
            if self.branches >= last_branch:
                break
            if gaps[k].length > net.limit or mark.longest > net.limit:
                continue
            self.branches += 1
            self.chosen[depth], rise = gaps[k], self._rise(task, gaps[k].pick, gaps[k].before)
            if depth == 0:
                self.last_branch = min(last_branch, self.branches + <int64_t>(BRANCHES_PER_ROOT * self.size))
            if self.put(task, gaps[k].pick, gaps[k].before):
                net.now.longest = max(net.now.longest, gaps[k].length)
                if depth + 1 == self.size:
                    self._complete(fixed + rise)
                elif self._energy(fixed + rise) <= self.allowed:
                    self._branch(depth + 1, fixed + rise)
            self.lift(task, mark)
        set_pick(&self.network, self.network.own_choices[task], old_pick)

    @cython.final
    cdef void _complete(self, double fixed) noexcept nogil:
        fixed += self.records.penalty * self.network.totals.cost.violation
        if self._energy(fixed) > self.allowed or not propagate_to(&self.net, INT64_MAX):
            return
        if self.pools and (self._energy(fixed) > self.allowed or not self.flatten(False)):
            return
        cdef double energy = self._energy(fixed)
        if energy <= self.allowed:
            memcpy(self.best, self.chosen, self.size * sizeof(Gap))
            self.new_waits = self.net.first_wait[self.count + 1] - self.old_waits
            memcpy(self.best_waits, self.net.waits + self.old_waits, self.new_waits * sizeof(Wait))
            self.has_found, self.allowed = True, energy - 1e-6 * self.unit / self.typical
            self._set_limit()

    @cython.final
    cdef inline double _rise(self, int task, int pick, int before) noexcept nogil:
        cdef const Network* network = &self.network
        cdef int after, choice = self.network.own_choices[task]
        cdef double rise = pick_cost(network, choice, pick) - self.least_pick_costs[choice]
        if network.changeover_costs == NULL or before < 0:
            return rise
        cdef const Family* family = &network.modes[mode_with(network, task, pick)].family
        rise += changeover_cost(network, family_of(&self.net, before), family)
        if (after := self.net.places[before].after) < self.count:
            rise += changeover_cost(network, family, &self.net.modes[after].family)
            rise -= changeover_cost(network, family_of(&self.net, before), &self.net.modes[after].family)
        return rise

    @cython.final
    cdef int _list_gaps(self, int task, Gap* gaps) noexcept nogil:
        """In order. Returns how many there are."""
        cdef const TemporalNetwork* net = &self.net
        cdef const Network* network = &self.network
        cdef const Anchors* anchors = &net.anchors[task]
        cdef const Mode* mode
        cdef int pick, before, after, count = 0, choice = self.network.own_choices[task]
        cdef int64_t start, end, length, earliest = start_time(net, task), least_end = end_time(net, task)
        cdef int64_t start_tail = net.events[anchors.start].tail - anchors.start_offset
        cdef int64_t end_tail = net.events[anchors.end].tail - anchors.end_offset
        cdef double key, overspent
        for pick in range(pick_count(network, choice)):
            mode = &network.modes[mode_with(network, task, pick)]
            overspent = violation_change(&self.network, choice, pick) if network.budgets else 0
            before = self.count + 1 + mode.machine if mode.machine >= 0 else -1
            while True:
                after = net.places[before].after if before >= 0 else self.count
                start = max(earliest, free_after(net, before, &mode.family)) if before >= 0 else earliest
                end = max(start + mode.work, least_end)
                length = max(start + start_tail, end + end_tail)
                if length > net.limit and start > earliest + 2 * self.typical:
                    # Later gaps are worse still, unless a shorter changeover makes up for them.
                    break
                length = max(length, end + tail_before(net, &mode.family, after))
                if length <= net.limit:
                    key = length if self.first_term else end + 2 * self._push(end, &mode.family, after)
                    if self.has_other_costs:
                        key += self._rise(task, pick, before) * self.typical / self.unit
                    key += overspent * self.records.penalty * self.typical / self.unit
                    key += NOISE * self.typical * uniform(self.random)
                    count = _listed(gaps, count, Gap(key, length, pick, before))
                if after >= self.count:
                    break
                before = after
        return count

    @cython.final
    cdef inline int64_t _push(self, int64_t end, const Family* family, int after) noexcept nogil:
        """By how much a task that ends then delays the next."""
        if after >= self.count:
            return 0
        end += changeover(&self.network, family, &self.net.modes[after].family)
        return max(0, end - start_time(&self.net, after))


cdef inline int _listed(Gap* gaps, int count, Gap gap) noexcept nogil:
    """Insertion into a sorted list, from which the worst drops once it is full."""
    cdef int k = count
    if count == MOST_GAPS:
        if gap.key >= gaps[count - 1].key:
            return count
        k -= 1
    while k and gaps[k - 1].key > gap.key:
        gaps[k] = gaps[k - 1]
        k -= 1
    gaps[k] = gap
    return min(count + 1, <int>MOST_GAPS)
