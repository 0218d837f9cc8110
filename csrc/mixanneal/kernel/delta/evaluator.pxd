from mixanneal.kernel.evaluators cimport CompiledEvaluator


cdef class DeltaEvaluator(CompiledEvaluator):
    cdef readonly Delta delta   # part of the first objective; the generated code has the rest
    cdef readonly Limits limits       # or None
    cdef readonly bint prices_all     # whether those two know a move's whole change in energy
    cdef double rest_floor
    cdef double rest                  # of the first objective, at the committed point
    cdef double trial_rest
    cdef double rise                  # of the delta's value, for the pending proposal

    cdef inline double most_unseen_gain(self) noexcept nogil:
        """By how much a move can lower the first objective plus the penalty, beyond what the two see."""
        cdef bint sees_rules = self.limits is not None and self.limits.complete
        return self.rest - self.rest_floor + (0 if sees_rules else self.current.penalty)
