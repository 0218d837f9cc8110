"""Keeps pools in a partial schedule, by iterative flattening (Cesta, Oddi and Smith, 2000).

At the first overload, one of the tasks there is made to wait for another, or for the end of a reservation.
Such an arc lasts until either task is taken out.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from mixanneal.kernel.anneal cimport Chain
from mixanneal.kernel.core cimport sort, uniform

cdef enum:
    ARCS_PER_TASK = 16
    WAITS_TRIED = 4  # at one overload, as the best may close a cycle

cdef double WAIT_NOISE = 0.5  # in choosing who waits, as a share of the typical time


ctypedef struct Reservation:
    int64_t begin
    int64_t end


cdef class Flattening(PartialSchedule):
    """Its *users* are the tasks, and then the reservations."""

    cdef int pools
    cdef int users
    cdef const int64_t* capacities
    cdef const int64_t* demands  # `pools` for each mode, and then for each reservation
    cdef int first_reserved      # the row of the first reservation
    cdef const Reservation* reservations
    cdef int64_t* kept_starts    # of the schedule that was last kept
    cdef int64_t* kept_ends

    cdef int64_t* user_starts
    cdef int64_t* user_ends
    cdef int32_t* by_start
    cdef int32_t* running
    cdef int running_count
    cdef int64_t* loads

    def __init__(self, Chain chain not None, str name, dict layout, scope, events):
        super().__init__(chain, name, layout, scope, events)
        self.pools, self.users = len(events.capacities), self.count + len(events.reservations)
        self.first_reserved = len(events.demands) - len(events.reservations)
        self.capacities = <int64_t*>self.table("capacities", events.capacities)
        self.demands = <int64_t*>self.table("demands", events.demands)
        self.reservations = <Reservation*>self.table("reservations", events.reservations)
        self.kept_starts = self.buffers.longs("kept starts", self.count + 1)
        self.kept_ends = self.buffers.longs("kept ends", self.count + 1)
        self.net.wait_room = ARCS_PER_TASK * self.count if self.pools else 0
        self.net.waits = <Wait*>self.buffers.block("waits", self.net.wait_room * sizeof(Wait))
        self.user_starts = self.tables.longs("user starts", self.users)
        self.user_ends = self.tables.longs("user ends", self.users)
        self.by_start = self.tables.ints("by start", self.users)
        self.running = self.tables.ints("running", self.users)
        self.loads = self.tables.longs("loads", self.pools)

    @cython.final
    cdef void drop_waits_of_absent(self) noexcept nogil:
        """Those of the tasks that are out. It also links the others up again."""
        cdef TemporalNetwork* net = &self.net
        cdef int k, count = net.first_wait[self.count + 1]
        memset(net.first_wait, 0, (self.count + 2) * sizeof(int64_t))
        for k in range(count):
            if not (self.is_out[net.waits[k].source] or self.is_out[net.waits[k].task]):
                net.now.trail = 0
                note_wait(net, net.waits[k])

    @cython.final
    cdef bint flatten(self, bint as_kept) noexcept nogil:
        """Until no pool is overloaded. With `as_kept`, it prefers the order of the kept schedule."""
        cdef int pool
        while self.pools and (pool := self._overloaded_pool()) >= 0:
            if not self._resolve(pool, as_kept):
                return False
        return True

    @cython.final
    cdef inline const int64_t* _demands_of(self, int user) noexcept nogil:
        if user >= self.count:
            return self.demands + (self.first_reserved + user - self.count) * self.pools
        return self.demands + (self.net.modes[user] - self.network.modes) * self.pools

    @cython.final
    cdef int _overloaded_pool(self) noexcept nogil:
        """The first in time, or -1. `running` then holds the users at that time."""
        cdef int k, place, pool, user, other, count
        for user in range(self.count):
            self.user_starts[user] = start_time(&self.net, user)
            self.user_ends[user] = self.user_starts[user] if self.is_out[user] else end_time(&self.net, user)
        for user in range(self.count, self.users):
            self.user_starts[user] = self.reservations[user - self.count].begin
            self.user_ends[user] = self.reservations[user - self.count].end
        sort(self.by_start, self.users, self.user_starts, self.user_ends)
        memset(self.loads, 0, self.pools * sizeof(int64_t))
        self.running_count = 0
        self.net.work += self.users
        for place in range(self.users):
            user, count = self.by_start[place], 0
            if self.user_starts[user] == self.user_ends[user]:
                continue
            for k in range(self.running_count):
                self.running[count] = other = self.running[k]
                if self.user_ends[other] > self.user_starts[user]:
                    count += 1
                    continue
                for pool in range(self.pools):
                    self.loads[pool] -= self._demands_of(other)[pool]
            self.running[count], self.running_count = user, count + 1
            for pool in range(self.pools):
                self.loads[pool] += self._demands_of(user)[pool]
                if self.loads[pool] > self.capacities[pool]:
                    return pool
        return -1

    @cython.final
    cdef bint _resolve(self, int pool, bint as_kept) noexcept nogil:
        cdef TemporalNetwork* net = &self.net
        cdef Mark mark = net.now
        cdef Wait tried[WAITS_TRIED]
        cdef int attempt
        for attempt in range(WAITS_TRIED):
            tried[attempt] = self._best_wait(pool, as_kept, tried, attempt)
            if tried[attempt].task < 0:
                return False
            if add_wait(net, tried[attempt]):
                return True
            backtrack(net, mark)
        return False

    @cython.final
    cdef Wait _best_wait(self, int pool, bint as_kept, const Wait* tried, int attempts) noexcept nogil:
        """The untried one that lengthens the schedule least. Its task is -1 if there is none."""
        cdef Wait wait, best = Wait(0, 0, -1, 0)
        cdef int i, j, k, source, task
        cdef double key, least = INFINITY
        for i in range(self.running_count):
            source = self.running[i]
            for j in range(self.running_count if self._demands_of(source)[pool] else 0):
                task = self.running[j]
                if i == j or task >= self.count or not self._demands_of(task)[pool]:
                    continue
                wait = Wait(self.user_ends[source] * (source >= self.count), min(source, self.count), task, 0)
                key = self._length_with(source, task, as_kept)
                for k in range(attempts):
                    key = INFINITY if tried[k].task == task and tried[k].source == wait.source else key
                if key < least:
                    best, least = wait, key
        return best

    @cython.final
    cdef inline double _length_with(self, int source, int task, bint as_kept) noexcept nogil:
        """Of the longest path, if the task waited for the source; or its delay, where no makespan counts."""
        cdef const Event* start = &self.net.events[self.net.anchors[task].start]
        cdef int64_t kept_end = self.kept_ends[source] if source < self.count else self.user_ends[source]
        cdef double length = self.user_ends[source] - self.user_starts[task]
        if self.first_term:
            length += start.head + max(start.tail, -UNLIMITED // 1024)
        if as_kept and kept_end > self.kept_starts[task]:
            length += UNLIMITED
        return length + WAIT_NOISE * self.typical * uniform(self.random)
