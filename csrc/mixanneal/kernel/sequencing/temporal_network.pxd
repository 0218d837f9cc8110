# A simple temporal network (Dechter, Meiri and Pearl, 1991) over the starts and ends of tasks on machines.
#
# An *event* is some starts and ends that equalities hold at fixed distances: a whole job if it may not wait,
# or an end and the next start if it blocks its machine. The network may have cycles, as the alternative graph
# of Mascis and Pacciarelli (2002) does, so earliest times are found by label correcting. They only rise, and
# a trail takes them back.
#
# Ours can stop short: an event beyond a horizon is raised, and checked against its tail, but its own
# consequences wait. That is exact for the makespan unless they lead back to the tasks being placed.

from libc.stdint cimport INT64_MAX, int32_t, int64_t

from mixanneal.kernel.core cimport Place
from mixanneal.kernel.scheduling cimport ABSENT


ctypedef struct Edge:  # its length is its arc's lag plus the offset
    int64_t offset
    int32_t other
    int32_t arc


ctypedef struct Anchors:  # of a task: its start and its end are each an event's time plus an offset
    int64_t start_offset
    int64_t end_offset
    int32_t start
    int32_t end


ctypedef struct Event:
    int64_t head
    int64_t tail     # the longest path from it to the makespan, without calendars
    int64_t settled  # its head before the present insertion, which the horizon is compared with
    int64_t is_queued


# An arc that keeps a pool: the task starts after the source's end, or if that is time 0 after the time.
ctypedef struct Wait:
    int64_t time
    int32_t source
    int32_t task
    int64_t next  # the source's next, counted from 1


ctypedef struct Undo:
    int64_t* where
    int64_t value


ctypedef struct Mark:  # a state of a TemporalNetwork to go back to
    int trail
    int postponed
    int64_t horizon
    int64_t longest


ctypedef struct TemporalNetwork:
    Network* network
    int size  # in events. One more stands for time 0.
    Event* events
    const Anchors* anchors
    const int32_t* first_out  # per event, in `edges_out`; the others likewise
    const Edge* edges_out
    const int32_t* first_in
    const Edge* edges_in
    const int32_t* first_anchored
    const int32_t* anchored   # twice a task, plus 1 for its end
    Place* places             # the machines' rings follow the tasks and time 0. A task on none has no owner.
    const Mode** modes        # each task's present one
    const int64_t* lags
    Wait* waits
    int wait_room
    int64_t* first_wait       # per task and for time 0, counted from 1; and then how many there are

    int32_t* queue  # a ring of a power of 2
    int queue_mask
    int queue_first
    int queue_end
    Undo* trail
    int trail_room
    int32_t* postponed  # the events that were raised beyond the horizon; it has the trail's room
    Mark now
    int64_t limit     # a head plus its tail may be this long
    int guard         # raising this event, `guard_count` times, shows a cycle
    int guard_count
    int64_t work


cdef inline int64_t start_time(const TemporalNetwork* net, int task) noexcept nogil:
    return net.events[net.anchors[task].start].head + net.anchors[task].start_offset


cdef inline int64_t end_time(const TemporalNetwork* net, int task) noexcept nogil:
    return net.events[net.anchors[task].end].head + net.anchors[task].end_offset


cdef inline const Family* family_of(const TemporalNetwork* net, int node) noexcept nogil:
    """Of a task, or of a machine before its first."""
    cdef int count = net.network.count
    return &net.modes[node].family if node < count else &net.network.initial[node - count - 1]


cdef inline int64_t free_after(const TemporalNetwork* net, int before, const Family* family) noexcept nogil:
    """When a machine is ready for a family, after a task or at first."""
    cdef int count = net.network.count
    cdef int64_t time = end_time(net, before) if before < count else net.network.ready[before - count - 1]
    return time + changeover(net.network, family_of(net, before), family)


cdef inline int64_t tail_before(const TemporalNetwork* net, const Family* family, int after) noexcept nogil:
    """The longest path from the end of a task of this family through the next on its machine."""
    if after >= net.network.count:
        return ABSENT
    cdef int64_t tail = net.events[net.anchors[after].start].tail - net.anchors[after].start_offset
    return tail + changeover(net.network, family, &net.modes[after].family)


cdef inline void enqueue(TemporalNetwork* net, int event) noexcept nogil:
    if not net.events[event].is_queued:
        net.events[event].is_queued = True
        net.queue[net.queue_end & net.queue_mask] = event
        net.queue_end += 1


cdef inline int dequeue(TemporalNetwork* net) noexcept nogil:
    cdef int event = net.queue[net.queue_first & net.queue_mask]
    net.queue_first += 1
    net.events[event].is_queued = False
    return event


cdef inline void clear_queue(TemporalNetwork* net) noexcept nogil:
    while net.queue_first != net.queue_end:
        dequeue(net)
    net.queue_first = net.queue_end = 0


cdef inline bint trailed(TemporalNetwork* net, int64_t* where, int64_t value) noexcept nogil:
    """False if the trail is full, which only a cycle of positive length is likely to bring about."""
    if net.now.trail == net.trail_room:
        return False
    net.trail[net.now.trail] = Undo(where, where[0])
    net.now.trail += 1
    where[0] = value
    return True


cdef inline void backtrack(TemporalNetwork* net, Mark mark) noexcept nogil:
    cdef int k
    clear_queue(net)
    for k in reversed(range(mark.trail, net.now.trail)):
        net.trail[k].where[0] = net.trail[k].value
    net.now = mark


cdef inline bint delay(TemporalNetwork* net, int number, int64_t time) noexcept nogil:
    """No earlier than this time. False if that is impossible."""
    cdef Event* event = &net.events[number]
    if time <= event.head:
        return True
    net.guard_count -= number == net.guard
    if time + event.tail > net.limit or net.guard_count == 0 or not trailed(net, &event.head, time):
        return False
    net.now.longest = max(net.now.longest, time + event.tail)
    if event.settled <= net.now.horizon:
        enqueue(net, number)
    else:
        net.postponed[net.now.postponed] = number
        net.now.postponed += 1
    return True


cdef inline bint delay_start(TemporalNetwork* net, int task, int64_t time) noexcept nogil:
    return delay(net, net.anchors[task].start, time - net.anchors[task].start_offset)


cdef inline bint delay_waiting(TemporalNetwork* net, int source, int64_t end) noexcept nogil:
    cdef int64_t number = net.first_wait[source]
    while number:
        if not delay_start(net, net.waits[number - 1].task, end + net.waits[number - 1].time):
            return False
        number = net.waits[number - 1].next
    return True


cdef inline bint after_start(TemporalNetwork* net, int task) noexcept nogil:
    cdef const Anchors* anchors = &net.anchors[task]
    if anchors.start == anchors.end and not net.network.has_calendars:
        return True
    cdef Stretch stretch = stretch_of(net.network, net.modes[task], start_time(net, task))
    return delay_start(net, task, stretch.start) and delay(net, anchors.end, stretch.end - anchors.end_offset)


cdef inline bint after_end(TemporalNetwork* net, int task) noexcept nogil:
    cdef const Network* network = net.network
    cdef const Mode* mode = net.modes[task]
    cdef int after = net.places[task].after
    cdef int64_t start, end = end_time(net, task)
    if after < network.count:
        if not delay_start(net, after, end + changeover(network, &mode.family, &net.modes[after].family)):
            return False
    if net.first_wait[task] and not delay_waiting(net, task, end):
        return False
    if mode.most == ABSENT or net.anchors[task].start == net.anchors[task].end:
        return True
    start = end - mode.most
    if mode.pause >= 0:  # the latest start that is done before this end, and then one later
        start = 1 - first_stretch(&network.calendars, mirrored(mode.pause), -1, mode.most, 1 - end).end
        start = min(start, end) if mode.most else end
    return delay_start(net, task, start)


cdef inline bint propagate(TemporalNetwork* net) noexcept nogil:
    cdef const Edge* edge
    cdef int k, event, anchored
    while net.queue_first != net.queue_end:
        event = dequeue(net)
        net.work += 1 + net.first_out[event + 1] - net.first_out[event]
        for k in range(net.first_out[event], net.first_out[event + 1]):
            edge = &net.edges_out[k]
            if not delay(net, edge.other, net.events[event].head + net.lags[edge.arc] + edge.offset):
                return False
        for k in range(net.first_anchored[event], net.first_anchored[event + 1]):
            anchored = net.anchored[k]
            if not (after_end(net, anchored >> 1) if anchored & 1 else after_start(net, anchored >> 1)):
                return False
    return True


cdef inline bint propagate_to(TemporalNetwork* net, int64_t horizon) noexcept nogil:
    cdef int k
    if horizon > net.now.horizon:
        for k in range(net.now.postponed):
            if net.now.horizon < net.events[net.postponed[k]].settled <= horizon:
                enqueue(net, net.postponed[k])
        net.now.horizon = horizon
    return propagate(net)


cdef inline bint guarded_start(TemporalNetwork* net, int task, int64_t time, int cause) noexcept nogil:
    """Delays a task behind the end of another. If that end is delayed in turn, they form a positive cycle.

    With calendars they may still come to rest, a few breaks later.
    """
    net.guard = net.anchors[cause].end if cause < net.network.count else -1
    net.guard_count = 4 if net.network.has_calendars else 1
    cdef bint holds = delay_start(net, task, time) and propagate(net)
    net.guard, net.guard_count = -1, 1
    return holds


cdef inline bint note_wait(TemporalNetwork* net, Wait wait) noexcept nogil:
    cdef int64_t* count = &net.first_wait[net.network.count + 1]
    if count[0] == net.wait_room:
        return False
    wait.next = net.first_wait[wait.source]
    net.waits[count[0]] = wait
    return trailed(net, count, count[0] + 1) and trailed(net, &net.first_wait[wait.source], count[0])


cdef inline bint add_wait(TemporalNetwork* net, Wait wait) noexcept nogil:
    cdef int64_t end = end_time(net, wait.source) if wait.source < net.network.count else wait.time
    return note_wait(net, wait) and guarded_start(net, wait.task, end, wait.source)


cdef inline void lengthen(TemporalNetwork* net, int event, int64_t tail) noexcept nogil:
    if tail > net.events[event].tail:
        net.events[event].tail = tail
        enqueue(net, event)


cdef inline void propagate_tails(TemporalNetwork* net) noexcept nogil:
    """From the queued events. The heads have shown that there is no positive cycle, but for calendars."""
    cdef const Network* network = net.network
    cdef const Anchors* anchors
    cdef const Edge* edge
    cdef const Mode* mode
    cdef int k, event, task, before, allowed = net.trail_room
    cdef int64_t tail
    while net.queue_first != net.queue_end and allowed:
        event = dequeue(net)
        tail, allowed = net.events[event].tail, allowed - 1
        net.work += 1 + net.first_in[event + 1] - net.first_in[event]
        for k in range(net.first_in[event], net.first_in[event + 1]):
            edge = &net.edges_in[k]
            lengthen(net, edge.other, tail + net.lags[edge.arc] + edge.offset)
        for k in range(net.first_anchored[event], net.first_anchored[event + 1]):
            task = net.anchored[k] >> 1
            anchors, mode, before = &net.anchors[task], net.modes[task], net.places[task].before
            if net.anchored[k] & 1:
                lengthen(net, anchors.start, tail - anchors.end_offset + mode.work + anchors.start_offset)
                continue
            if before < network.count:
                lengthen(
                    net, net.anchors[before].end,
                    tail_before(net, &net.modes[before].family, task) + net.anchors[before].end_offset,
                )
            if mode.most != ABSENT and mode.pause < 0:
                lengthen(net, anchors.end, tail - anchors.start_offset - mode.most + anchors.end_offset)
    clear_queue(net)
