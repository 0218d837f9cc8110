# The kernel's form of a heuristics.sequencing.network.Network, with the picks that are taken at present.
# heuristics/sequencing/layout.py makes its tables.

from libc.stdint cimport int32_t, int64_t

from mixanneal.kernel.core cimport Random, below
from mixanneal.kernel.scheduling cimport ABSENT


cdef enum:
    SLOTS = 3


ctypedef struct Cost:
    double violation  # of deadlines and budgets, in units of time
    double objective


ctypedef struct Lookup:  # finds the entry of a table that belongs to the present picks
    int32_t first
    int32_t choice[SLOTS]
    int32_t stride[SLOTS]


ctypedef struct Family:  # a changeover is the entry at the earlier one's row plus the later one's column
    int32_t row
    int32_t column
    int32_t cost_row
    int32_t cost_column


ctypedef struct Mode:
    int64_t work
    int64_t most      # ABSENT if the duration has no limit
    int32_t machine   # or -1
    int32_t pause     # these two are rows of the calendars, or -1
    int32_t avoid
    Family family
    int32_t padding   # to whole words


ctypedef struct Arc:
    int32_t source  # `count` stands for time 0
    int32_t from_end
    int32_t target  # a task, or for a member its term
    int32_t to_end


ctypedef struct Piece:  # of a curve. A curve ends with one that never begins.
    int64_t begin
    double value
    double slope


ctypedef struct Spending:
    int64_t budget
    double amount


ctypedef struct Totals:
    Cost cost    # of the picks
    int broken   # budgets


ctypedef struct Network:
    int count
    int machines
    const int64_t* releases
    const int32_t* own_choices  # per task, the choice that decides it alone, or else 0
    const Lookup* task_modes    # that choice has a stride of 1
    const Mode* modes
    const Family* initial     # per machine
    const int64_t* ready
    const int64_t* changeovers
    const double* changeover_costs  # or NULL
    Calendars calendars
    bint has_calendars

    int precedences  # the first of the arcs; the members of the terms follow
    int arc_count
    const Arc* arcs
    const Lookup* arc_lags
    const int64_t* lag_table
    int64_t* lags

    int terms
    int first_hard  # the hard terms come last
    const int32_t* first_member
    const Lookup* term_curves
    const int32_t* curve_table
    int32_t* curves  # the first piece of each term's
    const Piece* pieces

    int choices
    const int32_t* first_pick
    int32_t* picks  # counted from each choice's first
    const int32_t* first_dependent
    const int32_t* dependents  # per choice: its arcs, and its terms as numbers from `arc_count` on
    const double* pick_costs
    const int32_t* first_spending
    const Spending* spendings
    int budgets
    const double* limits
    const double* budget_weights
    double* excess
    Totals* totals


cdef inline bint is_cheaper(Cost cost, Cost other) noexcept nogil:
    if cost.violation != other.violation:
        return cost.violation < other.violation
    return cost.objective < other.objective


cdef inline int entry_of(const Network* network, const Lookup* lookup) noexcept nogil:
    cdef int slot, entry = lookup.first
    for slot in range(SLOTS):
        entry += network.picks[lookup.choice[slot]] * lookup.stride[slot]
    return entry


cdef inline int mode_of(const Network* network, int task) noexcept nogil:
    return entry_of(network, &network.task_modes[task])


cdef inline int mode_with(const Network* network, int task, int pick) noexcept nogil:
    """With another pick of the task's own choice."""
    return mode_of(network, task) + pick - network.picks[network.own_choices[task]]


cdef inline int pick_count(const Network* network, int choice) noexcept nogil:
    return network.first_pick[choice + 1] - network.first_pick[choice]


cdef inline double pick_cost(const Network* network, int choice, int pick) noexcept nogil:
    return network.pick_costs[network.first_pick[choice] + pick]


cdef inline int other_pick(const Network* network, Random* random, int choice) noexcept nogil:
    """A random one. The choice has several."""
    cdef int pick = below(random, pick_count(network, choice) - 1)
    return pick + (pick >= network.picks[choice])


cdef inline bint has_dependents(const Network* network, int choice) noexcept nogil:
    return network.first_dependent[choice] < network.first_dependent[choice + 1]


cdef inline Stretch stretch_of(const Network* network, const Mode* mode, int64_t time) noexcept nogil:
    if network.has_calendars:
        return first_stretch(&network.calendars, mode.pause, mode.avoid, mode.work, time)
    return Stretch(time, time + mode.work)


cdef inline int64_t changeover(
    const Network* network, const Family* before, const Family* after
) noexcept nogil:
    return network.changeovers[before.row + after.column]


cdef inline double changeover_cost(
    const Network* network, const Family* before, const Family* after
) noexcept nogil:
    return network.changeover_costs[before.cost_row + after.cost_column]


cdef inline void spend(Network* network, int pick, int sign) noexcept nogil:
    cdef Totals* totals = network.totals
    cdef const Spending* spending
    cdef double before, after
    cdef int k
    totals.cost.objective += sign * network.pick_costs[pick]
    for k in range(network.first_spending[pick], network.first_spending[pick + 1]):
        spending = &network.spendings[k]
        before = network.excess[spending.budget]
        network.excess[spending.budget] = after = before + sign * spending.amount
        totals.broken += (after > 0) - (before > 0)
        totals.cost.violation += network.budget_weights[spending.budget] * (max(0, after) - max(0, before))
    if totals.broken == 0:
        totals.cost.violation = 0


cdef inline double violation_change(Network* network, int choice, int pick) noexcept nogil:
    """Of the budgets, if a choice took another pick."""
    cdef int old = network.first_pick[choice] + network.picks[choice], new = network.first_pick[choice] + pick
    cdef Totals before = network.totals[0]
    spend(network, old, -1)
    spend(network, new, 1)
    cdef double change = network.totals.cost.violation - before.cost.violation
    spend(network, new, -1)
    spend(network, old, 1)
    network.totals[0].cost = before.cost
    return change


cdef inline void refresh(Network* network, int dependent) noexcept nogil:
    cdef int term = dependent - network.arc_count
    if term < 0:
        network.lags[dependent] = network.lag_table[entry_of(network, &network.arc_lags[dependent])]
    else:
        network.curves[term] = network.curve_table[entry_of(network, &network.term_curves[term])]


cdef inline void set_pick(Network* network, int choice, int pick) noexcept nogil:
    cdef int k
    if pick == network.picks[choice]:
        return
    spend(network, network.first_pick[choice] + network.picks[choice], -1)
    spend(network, network.first_pick[choice] + pick, 1)
    network.picks[choice] = pick
    for k in range(network.first_dependent[choice], network.first_dependent[choice + 1]):
        refresh(network, network.dependents[k])


cdef inline void refresh_all(Network* network) noexcept nogil:
    """After the picks were written directly. It also clears the totals of their drift."""
    cdef int k
    network.totals[0] = Totals(Cost(0, 0), 0)
    for k in range(network.budgets):
        network.excess[k] = -network.limits[k]
        network.totals.broken += network.excess[k] > 0
        network.totals.cost.violation += network.budget_weights[k] * max(0, network.excess[k])
    for k in range(network.choices):
        spend(network, network.first_pick[k] + network.picks[k], 1)
    for k in range(network.arc_count + network.terms):
        refresh(network, k)


cdef inline const Piece* piece_at(const Network* network, int term, int64_t time) noexcept nogil:
    cdef const Piece* piece = &network.pieces[network.curves[term]]
    while piece[1].begin <= time:
        piece += 1
    return piece


cdef inline double term_value(const Network* network, int term, int64_t time) noexcept nogil:
    cdef const Piece* piece = piece_at(network, term, time)
    return piece.value + piece.slope * max(0, time - piece.begin)


ctypedef struct Times:  # of the tasks and then of time 0, wherever a search keeps them
    const int64_t* starts
    const int64_t* ends
    int stride


cdef inline int64_t time_after(const Network* network, Times times, int arc) noexcept nogil:
    cdef const int64_t* column = times.ends if network.arcs[arc].from_end else times.starts
    return column[network.arcs[arc].source * times.stride] + network.lags[arc]


cdef inline int64_t term_time(const Network* network, Times times, int term) noexcept nogil:
    cdef int arc, first = network.first_member[term]
    cdef int64_t latest = time_after(network, times, first)
    for arc in range(first + 1, network.first_member[term + 1]):
        latest = max(latest, time_after(network, times, arc))
    return latest


cdef inline Cost cost_of(const Network* network, Times times, int first_term) noexcept nogil:
    """Of the picks, and of the terms from this one on."""
    cdef Cost cost = network.totals.cost
    cdef int term
    for term in range(first_term, network.first_hard):
        cost.objective += term_value(network, term, term_time(network, times, term))
    for term in range(network.first_hard, network.terms):
        cost.violation += term_value(network, term, term_time(network, times, term))
    return cost
