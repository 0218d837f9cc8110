"""The local search over the reals that follows a round."""

from libc.stdint cimport int64_t

from mixanneal.kernel.nlp cimport LocalSearch

cdef enum:
    POLISH_ITERATIONS = 200  # more digits on ill-conditioned problems, against fewer rounds
    MOST_SIMPLEX_CELLS = 20  # beyond this, Nelder and Mead's method seldom repays its evaluations


cdef int polish_round(LocalSearch local, Rounds rounds, double scale) except -1 nogil:
    """Descends from where the round ended, and from any better point that it passed on its way."""
    cdef int64_t annealed = rounds.run.evaluations
    local.quasi_newton(POLISH_ITERATIONS)
    if rounds.plan.began.evaluations < rounds.run.best_evaluation <= annealed:
        rounds.run.load_best()
        local.quasi_newton(POLISH_ITERATIONS)
    # Gradients mislead at a kink, so a new best also gets a search that does without them.
    if rounds.has_improved(scale) and local.size <= MOST_SIMPLEX_CELLS and not local.converged:
        rounds.run.load_best()
        local.direct_search(POLISH_ITERATIONS * local.size)
    return 0
