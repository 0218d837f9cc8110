"""The order of order.pxd, for Python."""


def score_key(score):
    """A sort key for the scores that `Run.best_so_far` returns; lower is better."""
    objectives = [] if score["undefined"] else score["objective"]
    return (score["undefined"], score["broken"] > 0, score["violation"], *objectives)
