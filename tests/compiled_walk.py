"""Walks a compiled model through proposals, commits and reverts, beside the reference evaluator."""

from unittest import mock

import numpy as np
import pytest
from mixanneal.kernel.core import CellKind, Probe

from mixanneal.api import compiled_model
from mixanneal.heuristics.pipeline import compile_problem
from mixanneal.language.reading import read_model
from mixanneal.problem import expressions
from mixanneal.problem.declarations import Param, RuleGroup, Variable
from mixanneal.problem.reference.verdict import evaluate


def compiled(text, **data):
    problem = read_model(text, data=data)
    return problem, compile_problem(problem, cautious=False)


def strictly():
    """A context in which a solve raises wherever the evaluators disagree, even by rounding."""
    return mock.patch.object(compiled_model, "may_round", return_value=False)


def random_coordinates(space, rng):
    lower, upper = space.bounds()
    point = lower + (upper - lower) * rng.choice([0, 1, 0.5, *rng.random(9)], space.size)
    point = np.where(space.kinds() == CellKind.REAL, point, np.rint(point)).clip(lower, upper)
    for block in space.blocks:
        if block.kind == CellKind.PLACE:
            point[block.first : block.first + block.shape[0]] = rng.permutation(block.shape[0])
    return point


def random_proposal(space, point, rng):
    """Mostly one or two cells, sometimes many; a permutation's cells trade their values."""
    cells = rng.permutation(space.size)[: rng.choice([1, 1, 2, 2, 3, space.size])]
    proposed = point.copy()
    proposed[cells] = random_coordinates(space, rng)[cells]
    for block in space.blocks:
        own = np.arange(block.first, block.first + np.prod(block.shape, dtype=int))
        if block.kind == CellKind.PLACE and np.isin(own, cells).any():
            moved = np.union1d(np.intersect1d(own, cells), rng.choice(own, 1))
            proposed[moved] = np.roll(point[moved], 1)
            cells = np.union1d(cells, moved)
    return cells, proposed[cells]


def assert_agrees(problem, program, probe):
    values, score = program.decode(probe.point()), probe.score()
    truth = evaluate(problem, values)
    failing = {(fault.rule, fault.index) for fault in truth.violations}
    hard_rules = {rule.name for rule in problem.rules if rule.weight is None}
    assert {name for name, _ in failing} & hard_rules == _failing_rules(program, probe), values
    assert (score["undefined"] == score["broken"] == 0) == truth.feasible, values
    assert score["broken"] == np.count_nonzero(probe.violations() > 0)
    assert score["violation"] == pytest.approx(sum(v for v in probe.violations().tolist() if v > 0), rel=1e-6)
    if None in truth.objectives:
        assert score["undefined"] > 0, values
        return
    assert (score["undefined"] > 0) == np.isnan(probe.violations()).any(), values
    found = [factor * value for factor, value in zip(program.factors, score["objective"], strict=True)]
    # A delta adds the terms in another order and in doubles, which shows where huge ones cancel.
    cancelled = 1e-15 * _largest_number(problem) if program.deltas else 0
    assert found == pytest.approx(list(truth.objectives), rel=1e-9, abs=max(1e-9, cancelled)), values


def walk(problem, program, seed, steps=12):
    rng = np.random.default_rng(seed)
    probe = Probe(program.evaluator(), random_coordinates(program.space, rng))
    assert_agrees(problem, program, probe)
    for _ in range(steps):
        before = probe.score(), probe.point(), probe.violations()
        probe.propose(*random_proposal(program.space, probe.point(), rng))
        assert_agrees(problem, program, probe)
        if rng.random() < 0.5:
            probe.commit()
        else:
            probe.revert()
            np.testing.assert_equal((probe.score(), probe.point(), probe.violations()), before)


def _largest_number(problem):
    roots = [objective.value for objective in problem.objectives] + [let.body for let in problem.lets]
    nodes = list(expressions.walk(*roots))
    arrays = [node.array for node in nodes if isinstance(node, expressions.Read)]
    numbers = [node.value for node in nodes if isinstance(node, expressions.Const)]
    numbers += [array.values for array in arrays if isinstance(array, Param)]
    numbers += [getattr(array.domain, "upper", 0) for array in arrays if isinstance(array, Variable)]
    return max((np.abs(np.asarray(each, float)).max(initial=0) for each in numbers), default=0)


def _row_names(stage):
    if isinstance(stage.rule, RuleGroup):
        return [stage.rule.names[which] for which in stage.indices[stage.rule.clauses[0].index]]
    return [stage.rule.name] * stage.rows


def _failing_rules(program, probe):
    names = [name for stage in program.plan.rules for name in _row_names(stage)]
    names += ["caps"] * (program.caps.store.size if program.caps else 0)
    return {name for name, violation in zip(names, probe.violations(), strict=True) if violation != 0}
