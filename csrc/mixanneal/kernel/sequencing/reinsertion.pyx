"""Ruin and recreate (Schrimpf and others, 2000) for tied tasks: no waiting, blocking, or maximum lags.

Moving one such task mostly leaves no schedule at all. So a step takes a few jobs out, or stretches of them,
and inserts each again where it is best, as the iterated greedy of Ruiz and Stuetzle (2007) does. Ours draws
the threshold of acceptance first, and uses it as the bound of every insertion.
"""

cimport cython
from libc.math cimport INFINITY, floor, pow, sqrt
from libc.stdint cimport INT64_MAX, int32_t, int64_t
from libc.stdlib cimport llabs
from libc.string cimport memcpy, memset

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport Place, below, coin, exponential, link_run, log_uniform, sort, uniform

# Temperatures in the objective's unit. Hotter leaves deeper valleys, and takes longer to settle.
cdef double FIRST_HEAT = 1.5
cdef double LAST_HEAT = 0.3
cdef double BRANCHES_TO_MELT = 3000  # per task: a shorter round has no time to recover from that much heat
cdef double LONGEST_COOLING = 12_000  # likewise: beyond that, several coolings find more than one
cdef double FREEZING_SHARE = 0.25    # at the end of each, in which the temperature falls to 0

cdef double MOST_JOBS = 5       # in one step. More reach further, and are less often kept.
cdef double WHOLE_JOBS = 0.5    # the share of the steps that take jobs out whole
cdef double NEAR_JOBS = 0.7     # and of those that take jobs which run at the same time
cdef double REPICKING = 0.3     # and of those that change a choice which several tasks share
cdef double SHORTEST_LOCK = 10  # steps per job
cdef double LOCK_RANGE = 30     # the longest as a multiple of that
cdef double FORCED = 1e300      # an energy that allows any step
cdef double BATCH_WORK = 50_000

cdef enum:
    MOST_ATTEMPTS = 50  # at a first schedule
    JOB_SAMPLES = 4


ctypedef struct Recreation:  # the step under way
    double allowed  # energy
    int parts       # each is some tasks of one job
    int inserted
    int attempts
    bint has_schedule
    Cost cost       # of the schedule that was last kept
    int64_t span
    int waits
    int locked      # a shared choice, or 0
    int64_t locked_steps
    double unit     # of the objective, in this round
    double coolings
    double hot
    double cold


@cython.final
cdef class Reinsertion(Insertion):
    cdef Recreation* step
    cdef int32_t* removed     # the parts' tasks
    cdef int32_t* first_removed
    cdef Place* kept_places
    cdef int32_t* kept_picks
    cdef Wait* kept_waits

    cdef int jobs
    cdef const int32_t* first_of_job  # the tasks are numbered job by job, each along its arcs
    cdef const int32_t* job_of
    cdef const int32_t* shared        # the choices that several tasks share
    cdef int shared_count
    cdef int32_t* order

    def __init__(self, Chain chain not None, dict layout, scope, events):
        super().__init__(chain, "reinsertion", layout, scope, events)
        cdef int count = self.count
        self.step = <Recreation*>self.buffers.block("step", sizeof(Recreation))
        self.removed = self.buffers.ints("removed", count)
        self.first_removed = self.buffers.ints("first removed", count + 1)
        self.kept_places = <Place*>self.buffers.block("kept places", self._places_size())
        self.kept_picks = self.buffers.ints("kept picks", self.network.choices)
        self.kept_waits = <Wait*>self.buffers.block("kept waits", self.net.wait_room * sizeof(Wait))
        self.jobs, self.shared_count = len(events.first_of_job) - 1, len(events.shared)
        self.first_of_job = <int32_t*>self.table("first of job", events.first_of_job)
        self.job_of = <int32_t*>self.table("job of", events.job_of)
        self.shared = <int32_t*>self.table("shared", events.shared)
        self.order = self.tables.ints("order", count)
        self.shortest_round = 200.0 * count
        self.patience = min(20_000.0 * count, 4e6)

    cdef inline size_t _places_size(self) noexcept nogil:
        return (self.count + 1 + self.network.machines) * sizeof(Place)

    cdef void adopt(self) noexcept nogil:
        """At first it also inserts the jobs one by one, since the point's orders may allow no times."""
        cdef int k, task, machine
        self.adopt_picks()
        self.take_all_out()
        for task in range(self.count):
            self.kept_starts[task] = self.starts[task] = self.best_start(task)
            self.ends[task] = self.starts[task] + self.network.modes[mode_of(&self.network, task)].work
            self.kept_ends[task] = self.ends[task]
        self.drop_waits_of_absent()
        memset(self.order, 0, self.count * sizeof(int32_t))
        sort(self.order, self.count, self.starts, self.ends)
        for k in range(self.count):
            task = self.order[k]
            self.is_out[task], machine = False, self.network.modes[mode_of(&self.network, task)].machine
            if machine >= 0:
                link_run(self.net.places, task, task, self.net.places[self.count + 1 + machine].before)
        self.read_modes()
        self.sort_events()
        self.step.parts = self.step.inserted = 0
        if self.derive_heads() and self.flatten(True):
            self._keep(self.recorded())
        elif self.step.has_schedule:
            self._restore()
        if not self.step.attempts:
            self._start_afresh()

    cdef void begin_round(self, double length, bint warm) noexcept nogil:
        cdef double share = min(1, sqrt(length / (BRANCHES_TO_MELT * self.count)))
        if self.step.has_schedule and self.step.allowed < INFINITY:
            self.adopt()
        cdef double unit = max(self.unit, self.weight * self.typical + self._delay_cost())
        self.step.unit, self.step.coolings = unit, max(1, floor(length / (LONGEST_COOLING * self.count)))
        self.step.cold = share * unit * LAST_HEAT
        self.step.hot = 2 * self.step.cold if warm else share * unit * FIRST_HEAT

    cdef double _delay_cost(self) noexcept nogil:
        """What a typical delay adds to a term of the kept schedule, on average over those that it adds to."""
        cdef int term, count = 0
        cdef int64_t time
        cdef double rise, total = 0
        for term in range(self.first_term, self.network.first_hard):
            time = term_time(&self.network, Times(self.kept_starts, self.kept_ends, 1), term)
            rise = term_value(&self.network, term, time + <int64_t>self.typical)
            rise -= term_value(&self.network, term, time)
            total, count = total + rise, count + (rise > 0)
        return total / max(1, count)

    cdef int64_t search(self, double progress, int64_t wanted, int64_t most) noexcept nogil:
        cdef Recreation* step = self.step
        cdef int64_t branches
        progress = min(progress, 0.999999) * step.coolings % 1
        self.run.temperature = step.hot * pow(step.cold / step.hot, progress)
        self.run.temperature *= min(1, (1 - progress) / FREEZING_SHARE)
        self.branches = self.net.work = 0
        self.read_modes()
        while self.branches < wanted and self.net.work < BATCH_WORK and not self.records.has_failed:
            branches = self.branches
            if step.inserted == step.parts:
                if self.network.first_hard < self.network.terms or self.network.budgets:
                    self.adapt_penalty(step.cost.violation > 0, step.unit, progress)
                self._ruin(self.run.temperature * exponential(self.random))
            else:
                self._recreate(most - branches)
            self.branches = max(self.branches, branches + 1)
        return max(1, self.branches)

    cdef void _start_afresh(self) noexcept nogil:
        """With the jobs in the order of their starts at first, and at random after a failure."""
        cdef int k, job, choice
        clear_queue(&self.net)
        self.take_all_out()
        for job in range(self.jobs):
            self.starts[job] = self.kept_starts[self.first_of_job[job]]
            if self.step.attempts:
                self.starts[job] = below(self.random, 1 << 30)
        memset(self.order, 0, self.jobs * sizeof(int32_t))
        sort(self.order, self.jobs, self.starts, self.starts)
        self.step.parts = self.step.inserted = 0
        self.step.allowed = INFINITY
        for k in range(self.jobs):
            self._add_part(self.first_of_job[self.order[k]], self.first_of_job[self.order[k] + 1])
        for k in range(self.shared_count if self.step.attempts else 0):
            choice = self.shared[k]
            if coin(self.random):
                set_pick(&self.network, choice, other_pick(&self.network, self.random, choice))
        self.step.attempts += 1
        self.drop_waits_of_absent()
        self.read_modes()
        cdef bint may_succeed = self.derive_heads() or self.shared_count
        self.records.has_failed = not may_succeed or self.step.attempts > MOST_ATTEMPTS
        self.sort_events()

    cdef void _add_part(self, int first, int end) noexcept nogil:
        """Of these tasks, those that are in no part yet. They are taken out."""
        cdef int task, size = self.first_removed[self.step.parts]
        for task in range(first, end):
            if not self.is_out[task] or self.step.allowed == INFINITY:
                self.take_out(task)
                self.removed[size] = task
                size += 1
        if size > self.first_removed[self.step.parts]:
            self.step.parts += 1
            self.first_removed[self.step.parts] = size

    cdef void _ruin(self, double threshold) noexcept nogil:
        cdef Recreation* step = self.step
        step.allowed = self._kept_energy() + threshold
        step.parts = step.inserted = 0
        cdef int _, choice, seed = below(self.random, self.count)
        cdef bint is_whole = uniform(self.random) < WHOLE_JOBS, is_near = uniform(self.random) < NEAR_JOBS
        cdef int64_t time = self.kept_starts[seed]
        cdef int jobs = 1 + below(self.random, <int>MOST_JOBS)
        step.locked_steps -= 1
        if self.shared_count and step.locked_steps < 0 and self._locks():
            time, jobs, step.allowed = self._repick(step.locked), 0, FORCED
        elif self.shared_count and uniform(self.random) < REPICKING:
            for _ in range(1 + coin(self.random)):
                if (choice := self.shared[below(self.random, self.shared_count)]) != step.locked:
                    time, jobs = self._repick(choice), jobs // 2
        for _ in range(jobs):
            self._take_around(self._task_near(time, is_near or not is_whole), is_whole)
        self.read_modes()
        if self.pools:
            self.drop_waits_of_absent()
        if not (self.derive_heads() and self.flatten(True)):
            self._restore()

    cdef bint _locks(self) noexcept nogil:
        """Begins a spell in which one shared choice, or none, is forced to another pick and stays there.

        A job that was left out, say, may pay only once the others have adjusted to it.
        """
        self.step.locked_steps = <int64_t>(self.jobs * SHORTEST_LOCK * log_uniform(self.random, LOCK_RANGE))
        self.step.locked = self.shared[below(self.random, self.shared_count)] if coin(self.random) else 0
        return self.step.locked > 0

    cdef int64_t _repick(self, int choice) noexcept nogil:
        """Takes out the jobs that depend on a shared choice, and returns a time at which they ran."""
        cdef int task, slot
        cdef int64_t time = 0
        set_pick(&self.network, choice, other_pick(&self.network, self.random, choice))
        for task in range(self.count):
            for slot in range(SLOTS):
                if self.network.task_modes[task].choice[slot] == choice and not self.is_out[task]:
                    self._take_around(task, True)
                    time = self.kept_starts[task]
        return time

    cdef int _task_near(self, int64_t time, bint is_near) noexcept nogil:
        """Of a few random jobs' tasks that are still in, the one that starts nearest to a time."""
        cdef int _, task, job, nearest = below(self.random, self.count)
        cdef int64_t distance, least = INT64_MAX
        for _ in range(max(JOB_SAMPLES, self.jobs // JOB_SAMPLES) if is_near else 0):
            job = below(self.random, self.jobs)
            for task in range(self.first_of_job[job], self.first_of_job[job + 1]):
                distance = llabs(self.kept_starts[task] - time)
                if distance < least and not self.is_out[task]:
                    nearest, least = task, distance
        return nearest

    cdef void _take_around(self, int task, bint is_whole) noexcept nogil:
        cdef int first = self.first_of_job[self.job_of[task]], end = self.first_of_job[self.job_of[task] + 1]
        cdef int length = end - first
        if not is_whole:
            first = max(first, task - below(self.random, length))
            end = min(end, task + 1 + below(self.random, length))
        self._add_part(first, end)

    cdef void _recreate(self, int64_t most) noexcept nogil:
        cdef Recreation* step = self.step
        cdef int first = self.first_removed[step.inserted]
        cdef int size = self.first_removed[step.inserted + 1] - first
        cdef double branches = BRANCHES * size * (step.attempts if step.allowed == INFINITY else 1)
        if self.insert(self.removed + first, size, step.allowed, min(most, <int64_t>branches + MOST_GAPS)):
            step.inserted += 1
            if step.inserted == step.parts:
                self._judge()
            elif step.allowed == INFINITY:
                self.sort_events()
        elif step.has_schedule:
            self._restore()
        else:
            self._start_afresh()

    cdef void _judge(self) noexcept nogil:
        cdef Recreation* step = self.step
        cdef Cost cost = self.recorded()
        cdef int64_t span = self._term_time(0) if self.first_term else 0
        if step.allowed == INFINITY and step.has_schedule:  # a fresh start must beat the adopted schedule
            step.allowed = self._kept_energy()
        if self._energy_of(cost, span) <= step.allowed:
            self._keep(cost)
            self.run.accepted += 1
        else:
            self._restore()

    cdef double _energy_of(self, Cost cost, int64_t span) noexcept nogil:
        """The makespan counts by its weight, as in the bounds of an insertion, whatever its curve."""
        cdef double energy = cost.objective + self.records.penalty * cost.violation
        return energy + self.weight * span - term_value(&self.network, 0, span) if self.first_term else energy

    cdef double _kept_energy(self) noexcept nogil:
        return self._energy_of(self.step.cost, self.step.span)

    cdef void _keep(self, Cost cost) noexcept nogil:
        cdef Recreation* step = self.step
        step.cost, step.span = cost, self._term_time(0) if self.first_term else 0
        step.has_schedule, step.allowed = True, 0
        memcpy(self.kept_places, self.net.places, self._places_size())
        memcpy(self.kept_picks, self.network.picks, self.network.choices * sizeof(int32_t))
        memcpy(self.kept_starts, self.starts, self.count * sizeof(int64_t))
        memcpy(self.kept_ends, self.ends, self.count * sizeof(int64_t))
        step.waits = self.net.first_wait[self.count + 1]
        memcpy(self.kept_waits, self.net.waits, step.waits * sizeof(Wait))
        self.sort_events()

    cdef void _restore(self) noexcept nogil:
        """Only the orders and the picks, as the next step derives the times anew."""
        cdef int choice
        clear_queue(&self.net)
        memcpy(self.net.places, self.kept_places, self._places_size())
        memset(self.is_out, 0, self.count * sizeof(int32_t))
        memcpy(self.net.waits, self.kept_waits, self.step.waits * sizeof(Wait))
        self.net.first_wait[self.count + 1] = self.step.waits
        for choice in range(1, self.network.choices):
            set_pick(&self.network, choice, self.kept_picks[choice])
        self.step.parts = self.step.inserted = 0
        self.step.allowed = 0
