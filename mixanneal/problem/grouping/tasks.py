"""Tasks that were declared or listed one by one, gathered into arrays."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from mixanneal.problem.declarations import Array, FreeTask, Let, Pool, Problem, Task, Times
from mixanneal.problem.expressions import Apply, Const, Expr, Filter, For, Index, Read, Resource, Use, Users
from mixanneal.problem.grouping.merging import Merger, family
from mixanneal.problem.grouping.shapes import FEWEST_IN_FAMILY
from mixanneal.problem.sets import IndexSet, Kind
from mixanneal.problem.trees import with_children

_TRUE = Const(Kind.BOOL, True)


def with_task_arrays(problem: Problem) -> Problem:
    """The same variables, read through a Pool where many tasks are alike. Unchanged if there is no need."""
    # A move reads the lets as they were declared.
    return _Gatherer(problem).gathered() if problem.tasks and not problem.moves else problem


class _Gatherer:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._done: dict[Expr, Expr] = {}
        self._arrays: dict[Array, Array] = {}
        """For each let, its copy that reads the pools."""
        self._cells: dict[Array, tuple[Array, int]] = {}
        """For a gathered task's starts, ends and free durations: their pool, and its position there."""

    def gathered(self) -> Problem:
        problem = self._problem
        alike: dict[object, list[Task]] = defaultdict(list)
        for task in problem.tasks:
            if task.pause is task.avoid is None and all(map(_reads_no_let, task.inputs().values())):
                alike[task.start.axes, type(task), *task.inputs()].append(task)
        pooled = [self._pooled(same) for same in alike.values() if len(same) >= FEWEST_IN_FAMILY]
        lets = [task.end for task in pooled]
        for let in problem.lets:
            if let not in self._cells:
                self._arrays[let] = changed = Merger.with_parts(let, body=self._changed(let.body))
                lets.append(changed)
        tasks = [self._changed_task(task) for task in problem.tasks if task.start not in self._cells]
        rules = [Merger.with_parts(rule, condition=self._changed(rule.condition)) for rule in problem.rules]
        goals = [Merger.with_parts(goal, value=self._changed(goal.value)) for goal in problem.objectives]
        return Merger.with_parts(
            problem, lets=tuple(lets), tasks=(*pooled, *tasks), rules=tuple(rules), objectives=tuple(goals)
        )

    def _pooled(self, tasks: Sequence[Task]) -> Task:
        first, which = tasks[0], Index(Kind.INT, "task")
        axes, indices = (IndexSet(range(len(tasks))), *first.start.axes), (which, *first.end.indices)
        members = tuple(task.start for task in tasks)
        start = Pool(f"{first.start.name} and others", Kind.INT, axes, first.start.domain, members=members)
        renamings = [dict(zip(task.end.indices, indices[1:], strict=True)) for task in tasks]
        columns = zip(*(task.inputs().values() for task in tasks), strict=True)
        work, *most = (family(list(map(_with_indices, column, renamings)), which) for column in columns)
        duration = self._pooled_durations(start, [task for task in tasks if isinstance(task, FreeTask)])
        length = work if duration is None else Read(Kind.INT, duration, indices)
        finish = Apply(Kind.INT, "add", (Read(Kind.INT, start, indices), length))
        end = Let(f"{start.name}.end", Kind.INT, axes, indices, finish)
        for position, task in enumerate(tasks):
            self._cells[task.start], self._cells[task.end] = (start, position), (end, position)
        if duration is not None:
            return FreeTask(start, end, duration, work, most=most[0] if most else None)
        return Task(start, end, Let(f"{start.name}.duration", Kind.INT, axes, indices, work), work)

    def _pooled_durations(self, start: Pool, tasks: Sequence[FreeTask]) -> Pool | None:
        if not tasks:
            return None
        members = tuple(task.duration for task in tasks)
        domain = tasks[0].durations.pooled([task.durations for task in tasks])
        pool = Pool(f"{start.name}.duration", Kind.INT, start.axes, domain, members=members)
        self._cells.update({member: (pool, position) for position, member in enumerate(members)})
        return pool

    def _changed_task(self, task: Task) -> Task:
        cells = {name: self._changed(cell) for name, cell in task.inputs().items()}
        return Merger.with_parts(task, end=self._arrays[task.end], **cells)

    def _changed(self, node: Expr) -> Expr:
        if node.varies and node not in self._done:
            parts = [(child, self._changed(child)) for child in node.children()]
            changed = node if all(old is new for old, new in parts) else with_children(node, self._changed)
            if isinstance(changed, Read) and changed.array in self._cells:
                array, position = self._cells[changed.array]
                changed = replace(
                    changed, array=array, subscripts=(Const(Kind.INT, position), *changed.subscripts)
                )
            elif isinstance(changed, Read):
                changed = Merger.with_parts(changed, array=self._arrays.get(changed.array, changed.array))
            elif isinstance(changed, Resource):
                changed = Merger.with_parts(changed, parts=_joined(changed.parts))
            self._done[node] = changed
        return self._done.get(node, node)


def _with_indices(node: Expr, indices: dict[Index, Index]) -> Expr:
    if isinstance(node, Index):
        return indices.get(node, node)
    return with_children(node, lambda child: _with_indices(child, indices)) if indices else node


def _reads_no_let(node: Expr) -> bool:
    """Whether a duration reads no let and no task, so that its task's end can be computed before all lets."""
    if isinstance(node, Read) and (
        isinstance(node.array, Let) or isinstance(getattr(node.array, "domain", None), Times)
    ):
        return False
    return all(_reads_no_let(child) for child in node.children() if child.varies)


def _joined(parts: Sequence[Users]) -> tuple[Users, ...]:
    """Each run of single tasks from one array becomes one generator."""

    def kind_of(part: Users) -> object:
        is_single = not any(isinstance(clause, For) for clause in part.clauses)
        return (
            part.body.start.array
            if is_single and not any(s.varies for s in part.body.start.subscripts)
            else part
        )

    runs = [list(run) for _, run in groupby(parts, kind_of)]
    return tuple(run[0] if len(run) == 1 else _generator(run) for run in runs)


def _generator(singles: Sequence[Users]) -> Users:
    which, first = Index(Kind.INT, "member"), singles[0].body
    columns = zip(*(single.body.start.subscripts for single in singles), strict=True)
    subscripts = tuple(family(column, which) for column in columns)
    assert isinstance(first.end, Read)
    start, end = (replace(read, subscripts=subscripts) for read in (first.start, first.end))
    use = Use(Kind.INT, start, end, family([single.body.amount for single in singles], which))
    clauses: list[For | Filter] = [For(which, IndexSet(range(len(singles))))]
    if any(single.clauses for single in singles):
        guards = [[c.condition for c in single.clauses if isinstance(c, Filter)] for single in singles]
        tests = [Apply(Kind.BOOL, "and", tuple(own)) if len(own) > 1 else [*own, _TRUE][0] for own in guards]
        clauses.append(Filter(family(tests, which)))
    return Users(Kind.INT, "count", tuple(clauses), use)
