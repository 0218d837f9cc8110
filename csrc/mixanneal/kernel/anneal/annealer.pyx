"""One chain of the default method: it gives each heuristic its turns, by its role.

The constructing heuristics go first, and then any leading one. The rest of the budget is spent in rounds. A
round belongs to the annealing or to a restarting heuristic, and is followed by a turn of each improving one.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from mixanneal.kernel.core cimport (
    CONSTRUCTING, CONVERGED, EXHAUSTED, HOPEFUL, IMPROVING, LEADING, REAL, RESTARTING, RUNNING, TIME_LIMIT,
    UNABLE, Heuristic, HeuristicSearch, Portfolio, Score, is_clearly_better, is_feasible
)
from mixanneal.kernel.nlp cimport LocalSearch

import numpy as np

cdef enum:
    EQUAL_ROUNDS = 8  # the first, which all share equally: a fairer trial, against a later start for the best

cdef double CLEAR_GAIN = 1e-6  # of the objective; less may be no more than the rules' tolerance is worth


cdef enum Stage:
    CONSTRUCTION
    LEADERS_START
    LEADERS_ROUND
    ROUND_START
    ROUND
    IMPROVEMENT


ctypedef struct AnnealerState:
    Stage stage
    int64_t rounds
    int member     # whose turn it is, in the stage's portfolio
    bint on_trial  # whether the leading heuristic has only its least share so far
    Score best     # the run's, when the present turn began


cdef class Annealer(HeuristicSearch):
    """The annealing gets the neighbourhoods; annealing.pyx explains the other arguments."""

    cdef Chain chain
    cdef Rounds rounds
    cdef Annealing annealing
    cdef LocalSearch local  # None if there is nothing to polish
    cdef Portfolio constructing, leading
    # The last member of both is the annealing. Among the improving ones, it stands for the round before them.
    cdef Portfolio restarting, improving
    cdef AnnealerState* state

    def __init__(
        self, Chain chain not None, neighbourhoods, heuristics=(), start=None, bint polish=True,
        bint randomises=True, TargetAcceptance acceptance=None,
    ):
        cdef Portfolio portfolio
        lower, upper = chain.space.bounds()
        self.chain = chain
        self.rounds = Rounds(chain, np.count_nonzero(lower < upper))
        self.annealing = Annealing(chain, self.rounds, neighbourhoods, start, randomises, acceptance)
        super().__init__(chain.run, [self.annealing, *heuristics])
        self.state = <AnnealerState*>self.buffers.block("annealer", sizeof(AnnealerState))
        if polish and (chain.space.kinds()[lower < upper] == <int>REAL).any():
            self.local = LocalSearch(chain.run)

        by_role = {role: [] for role in (CONSTRUCTING, LEADING, RESTARTING, IMPROVING)}
        for heuristic in heuristics:
            by_role[heuristic.role].append(heuristic)
        self.constructing = Portfolio(self, "constructing", by_role[CONSTRUCTING])
        self.leading = Portfolio(self, "leading", by_role[LEADING])
        self.restarting = Portfolio(self, "restarting", [*by_role[RESTARTING], self.annealing])
        self.improving = Portfolio(self, "improving", [*by_role[IMPROVING], self.annealing])
        for portfolio in (self.restarting, self.improving):  # so that none begins at its least share
            for member in range(portfolio.count):
                portfolio.allocator.record_win(member)

    def details(self):
        return {"rounds": self.state.rounds} | HeuristicSearch.details(self)

    cdef int step(self) except -1 nogil:
        cdef Stage stage = self.state.stage
        self.restarting.rank = self.improving.rank = self.chain.rank
        if stage == ROUND:
            return self._end_search() if self._has_ended(self.restarting) else 0
        if stage == IMPROVEMENT:
            return self._end_improvement() if self._has_ended(self.improving) else 0
        if stage == LEADERS_ROUND:
            return self._end_leaders_round() if self._has_ended(self.leading) else 0
        if stage == ROUND_START:
            return self._start_round()
        if stage == LEADERS_START:
            return self._start_leaders_round()
        cdef int member = self.constructing.choose()
        if member < 0:
            return self._begin_search(0)
        self.constructing.advance(member, 0)
        return 0

    cdef int _begin_turn(self, Portfolio portfolio, double length, bint warm) except -1 nogil:
        return (<Heuristic>portfolio.members[self.state.member]).begin(length, warm)

    cdef int _has_ended(self, Portfolio portfolio) except -1 nogil:
        """Takes the next step of the present turn, and returns whether that was its end."""
        cdef double progress = self.rounds.progress()
        if progress < 1 and portfolio.outlook(self.state.member) == HOPEFUL:
            portfolio.advance(self.state.member, progress)
            return False
        (<Heuristic>portfolio.members[self.state.member]).end()
        return True

    cdef int _begin_search(self, int leader) except -1 nogil:
        """With this leading heuristic, or with the annealing if there is none left."""
        cdef double share
        if leader == self.leading.count:
            self.rounds.begin_phase(0, self.annealing.load_start())
            self.state.stage = ROUND_START
            return 0
        if self.run.best_evaluation == 0:
            self.annealing.load_start()
        share = (<Heuristic>self.leading.members[leader]).least_share
        self.state.member = leader
        self.state.on_trial = share < (<Heuristic>self.leading.members[leader]).most_share
        self._begin_leaders_phase(1 / (1 + 1 / share))
        return 0

    cdef void _begin_leaders_phase(self, double share) noexcept nogil:
        cdef void* leader = self.leading.members[self.state.member]
        self.rounds.begin_own_phase(share, (<Heuristic>leader).shortest_round, (<Heuristic>leader).patience)
        self.state.stage = LEADERS_START

    cdef int _start_leaders_round(self) except -1 nogil:
        self.rounds.begin_round(0, False)
        self.state.rounds += 1
        self.state.stage = LEADERS_ROUND
        self.chain.lowest = INFINITY
        return self._begin_turn(self.leading, self.rounds.plan.length, self.rounds.plan.heat > 0)

    cdef int _end_leaders_round(self) except -1 nogil:
        """A leader that knows only some of the model is trusted if its last point keeps all the rules."""
        cdef bint is_done = self.leading.outlook(self.state.member) != HOPEFUL
        cdef bint is_trusted = is_feasible(&self.run.evaluator.current)
        cdef void* leader = self.leading.members[self.state.member]
        self.state.stage = LEADERS_START
        if self.run.halt != RUNNING or not (self.rounds.end_round(self.chain.lowest, 1) or is_done):
            return 0
        if not is_trusted or self.leading.outlook(self.state.member) == UNABLE:
            return self._begin_search(self.state.member + 1)
        if self.state.on_trial and not is_done:
            self.state.on_trial = False
            self._begin_leaders_phase(1 / (1 + 1 / (<Heuristic>leader).most_share))
        elif self.run.evaluator.ranks == 1 and (<Heuristic>leader).most_share == INFINITY:
            self.run.finish(TIME_LIMIT if self.rounds.out_of_time() and not is_done else CONVERGED)
        else:
            self._begin_search(self.state.member + 1)
        return 0

    cdef int _start_round(self) except -1 nogil:
        cdef double improving = self._improving_shares(0)
        # For a few reals, the rounds are planned as if there were nothing to polish.
        self.rounds.begin_round(
            improving / (1 + improving), self.chain.weight_of_reals == 1 and self._polishes()
        )
        self.state.best = self.run.best
        self.state.rounds += 1
        self.state.stage = ROUND
        self.annealing.prepare_round()
        self.chain.lowest = INFINITY
        self.state.member = self._choose_searcher()
        if not self._begin_turn(self.restarting, self.rounds.plan.length, self.rounds.plan.heat > 0):
            self.state.member = self.restarting.count - 1
        return 0

    cdef int _choose_searcher(self) noexcept nogil:
        """Rounds grow, so each is charged as one unit whatever its length. A long one goes to the leader."""
        if self.rounds.plan.is_leftover:
            return self.restarting.count - 1
        cdef int member = self.restarting.choose()
        cdef double share = self.restarting.allocator.share(member)
        if self.rounds.plan.is_long:
            return self.restarting.allocator.leader()
        self.restarting.allocator.charge(member, share if self.state.rounds <= EQUAL_ROUNDS else 1)
        return member

    cdef int _end_search(self) except -1 nogil:
        if self._polishes():
            polish_round(self.local, self.rounds, self.annealing.scale())
        if not self.rounds.plan.is_leftover and self.rounds.has_improved(self.annealing.scale()):
            self.restarting.allocator.record_win(self.state.member)
        self._credit_improvement(self.improving.count - 1)
        return self._start_improvement(0)

    cdef bint _polishes(self) noexcept nogil:
        cdef int k
        for k in range(self.improving.count):
            if (<Heuristic>self.improving.members[k]).adjusts_reals and self.improving.outlook(k) != UNABLE:
                return False
        return self.local is not None

    cdef double _improving_shares(self, int first) noexcept nogil:
        """The sum over the hopeful improving heuristics, from this one on."""
        cdef double total = 0
        cdef int member
        for member in range(first, self.improving.count - 1):
            if self.improving.outlook(member) == HOPEFUL:
                total += self.improving.allocator.share(member)
        return total

    cdef int _start_improvement(self, int first) except -1 nogil:
        """With the next improving heuristic that wants a turn. After the last, the round ends."""
        cdef double share
        cdef int member
        for member in range(first, self.improving.count - 1):
            if self.improving.outlook(member) != HOPEFUL or self.run.halt != RUNNING:
                continue
            self.state.member, share = member, self.improving.allocator.share(member)
            if self._begin_turn(self.improving, share * self.rounds.plan.length, True):
                self.rounds.begin_turn(share, share / max(share, self._improving_shares(member)))
                self.state.stage = IMPROVEMENT
                return 0
        return self._end_round()

    cdef int _end_improvement(self) except -1 nogil:
        self.rounds.end_turn()
        self._credit_improvement(self.state.member)
        cdef bint is_done = self.run.is_unlimited and self.run.evaluator.ranks <= 1
        if is_done and self.improving.outlook(self.state.member) == EXHAUSTED:
            self.run.finish(CONVERGED)
        return self._start_improvement(self.state.member + 1)

    cdef void _credit_improvement(self, int member) noexcept nogil:
        cdef const Score* best = &self.run.best
        cdef double margin = CLEAR_GAIN * fabs(self.state.best.objective[self.chain.rank])
        if is_feasible(best) and is_clearly_better(best, &self.state.best, self.rounds.ranks(), margin):
            self.improving.allocator.record_win(member)
        self.state.best = best[0]

    cdef int _end_round(self) except -1 nogil:
        cdef int rank = self.chain.rank
        self.state.stage = ROUND_START
        if not self.rounds.end_round(self.chain.lowest, self.annealing.scale()):
            return 0
        if rank + 1 >= self.chain.evaluator.ranks:
            self.run.finish(TIME_LIMIT if self.rounds.out_of_time() else CONVERGED)
        elif is_feasible(&self.run.best):
            self.chain.rank = rank + 1
            self.rounds.begin_phase(rank + 1, True)
        elif self.run.is_unlimited:
            self.run.finish(CONVERGED)
        else:  # a later rank means nothing before there is a feasible point
            self.rounds.begin_phase(rank, False)
        return 0
