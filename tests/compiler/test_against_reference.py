from compiled_walk import compiled, walk
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from random_models import models


@settings(max_examples=120, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(models(), st.integers(0, 2**32))
def test_compiled_values_follow_the_reference_through_any_moves(text, seed):
    """A stale term or an unsound bound shows only after some sequence of commits and reverts."""
    walk(*compiled(text), seed)
