from mixanneal.kernel.evaluators cimport CompiledEvaluator


cdef class DeltaEvaluator(CompiledEvaluator):
    cdef readonly Delta delta                  # part of the first objective; the generated code has the rest
    cdef readonly ConstraintTable constraints  # or None
    cdef readonly bint evaluates_all  # whether those two know all of a move's change in energy
    cdef double rest               # the rest of the first objective, at the committed point
    cdef double trial_rest         # the same at the proposed point
    cdef double rest_floor         # the least that it can be
    cdef double rise               # the change in the delta's value, for the pending proposal

    cdef inline double most_unseen_gain(self) noexcept nogil:
        """How much a move can lower the first objective plus the penalty, unseen by these tables."""
        cdef bint sees_rules = self.constraints is not None and self.constraints.complete
        return self.rest - self.rest_floor + (0 if sees_rules else self.current.penalty)
