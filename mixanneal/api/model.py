"""A model: loading it, solving it, and scoring a given point."""

import os
from collections.abc import Callable, Mapping, Sequence
from threading import Event
from typing import TYPE_CHECKING, Any

from mixanneal.api.compilation import Compilation
from mixanneal.api.result import Result
from mixanneal.builder.declaring import Builder
from mixanneal.forking import ProcessLock
from mixanneal.methods.auto import Auto
from mixanneal.methods.base import MethodOptions
from mixanneal.methods.choice import choose_method
from mixanneal.methods.moves import check_move_names
from mixanneal.problem.errors import ModelError
from mixanneal.runtime.result import Effort
from mixanneal.runtime.settings import DEFAULT_TOLERANCE, Settings, checked_tolerance

if TYPE_CHECKING:
    from mixanneal.api.solutions import Values
    from mixanneal.data.sources import Source
    from mixanneal.language.externs import Functions
    from mixanneal.problem.declarations import Problem

# What only models need is imported where it is used, so that `import mixanneal` stays cheap.


def load(
    path: str | os.PathLike[str], data: "Source" = None, functions: "Functions | None" = None
) -> "Model":
    """Read a model from an .anneal file.

    Args:
        path: The file.
        data: Values for its params and sets: a dict, a file, a folder, or a list of these.
        functions: A function for each `extern`, by name.

    Returns:
        The model, ready to solve.

    Raises:
        ModelError: If a file cannot be read, or the model or its data has a fault.
    """
    from mixanneal.data.text import read_text
    from mixanneal.language.reading import read_model

    return Model(read_model(read_text(path), os.fspath(path), data, functions))


def parse(text: str, data: "Source" = None, functions: "Functions | None" = None) -> "Model":
    """Read a model from a text in the .anneal language.

    Args:
        text: The model's source.
        data, functions: As in `load`.

    Returns:
        The model, ready to solve.

    Raises:
        ModelError: If the model or its data has a fault.
        TypeError: If `text` is not a string.
    """
    from mixanneal.language.reading import read_model

    if not isinstance(text, str):
        raise TypeError(f"parse takes a model's text, got {type(text).__name__}; ma.load reads a file")
    return Model(read_model(text, data=data, functions=functions))


class Model(Builder):
    """A model with its data. `Model()` is empty, to be built in Python; `load` and `parse` give full ones.

    It is compiled on its first solve after a declaration, and threads may share it.

    Args:
        problem: Declarations to begin with, such as another model's `problem`.
    """

    def __init__(self, problem: "Problem | None" = None) -> None:
        super().__init__(problem)
        self.method = Auto() if problem is None else _declared_method(problem)
        """What `solve` uses unless it is told otherwise."""
        self._compilation: Compilation | None = None
        self._lock = ProcessLock()

    def __reduce__(self) -> tuple[type["Model"], tuple["Problem | None"]]:
        return Model, (None if self._is_empty() else self.problem,)

    def __repr__(self) -> str:
        if self._is_empty():
            return "<Model without variables>"
        variables, rules, objectives = (
            self.problem.public_variables,
            self.problem.rules,
            self.problem.objectives,
        )
        names = (
            ", ".join(v.name for v in variables) if len(variables) <= 10 else f"{len(variables):,} variables"
        )
        return f"<Model of {names}: {len(rules)} rule(s), {len(objectives)} objective(s)>"

    def _repr_latex_(self) -> str | None:
        from mixanneal.printing.latex import to_latex

        return None if self._is_empty() else f"$${to_latex(self.problem)}$$"

    def to_text(self) -> str:
        """Return the model in the .anneal language, with its data as the defaults of params."""
        from mixanneal.printing.text import to_text

        return to_text(self.problem)

    def solve(
        self,
        *,
        method: str | MethodOptions | None = None,
        options: Mapping[str, Any] | None = None,
        time_limit: float | None = None,
        max_evaluations: int | None = None,
        target: float | Sequence[float] | None = None,
        seed: int | None = None,
        workers: int = 1,
        start: "Values | None" = None,
        fixed: "Values | None" = None,
        callback: Callable[[Result], object] | None = None,
        cancel: Event | None = None,
        progress: bool = False,
        checkpoint: str | os.PathLike[str] | None = None,
        executor: Any = None,
        tolerance: float = DEFAULT_TOLERANCE,
    ) -> Result:
        """Search for the best feasible point. With no limit, stop once that no longer improves.

        Args:
            method: A name, or options such as `ma.GSA()`; by default the model's `solve with`, or "auto".
            options: Further options of the method, by name.
            time_limit: Wall seconds for the whole call, compilation included.
            max_evaluations: The most candidates that all workers together may evaluate.
            target: Stop at a feasible point that is this good; a sequence gives the first objectives.
            seed: The same seed, workers and `max_evaluations` give the same result.
            workers: How many chains search side by side: on threads, or in processes if they call Python.
            start: Where to begin: a Result, a file, or values by name, in full or as `{index: value}`.
            fixed: Values that the search may not change, in the same form.
            callback: Gets a Result as the best improves, and stops the search by returning true or by
                raising StopIteration.
            cancel: An event that stops the search when it is set.
            progress: Whether to show a live line on standard error.
            checkpoint: A file to which the search is saved as it goes, and from which it resumes.
            executor: A `concurrent.futures` executor or a Dask client, to run the chains on.
            tolerance: By how much a comparison of reals in a rule may be missed.

        Returns:
            The best feasible point found or, if there is none, the nearest miss.

        Raises:
            TypeError, ValueError: If an argument is invalid.
            ModelError: If the model, `start`, `fixed`, a move or the checkpoint has a fault.
            KeyboardInterrupt: On Ctrl-C. Its attribute `result` holds the best so far, if there is one.
        """
        settings = Settings(
            time_limit=time_limit,
            max_evaluations=max_evaluations,
            target=target,
            seed=seed,
            workers=workers,
            callback=callback,
            cancel=cancel,
            progress=progress,
            checkpoint=checkpoint,
            executor=executor,
            tolerance=tolerance,
        )
        from mixanneal.api.solutions import values_in
        from mixanneal.api.solving import solve

        if method is None or method == self.method.name:
            method = self.method
        chosen = choose_method(method, options)
        started, held = values_in(self.problem, start), values_in(self.problem, fixed)
        return solve(self._compiled(), chosen, settings, started, held)

    def evaluate(self, values: "Values", *, tolerance: float = DEFAULT_TOLERANCE) -> Result:
        """Evaluate one point, without any search.

        Args:
            values: A value for every variable, in any form that `solve` takes as `start`.
            tolerance: As in `solve`.

        Returns:
            The point's objectives, broken rules and missed preferences.

        Raises:
            ModelError: If a value is missing or outside its domain.
        """
        from mixanneal.api.solutions import values_in
        from mixanneal.api.verdicts import judge
        from mixanneal.problem.values import read_values

        given = read_values(
            self.problem, values_in(self.problem, values, complete=True), "the values", complete=True
        )
        cells = {name: each.cells for name, each in given.items()}
        return judge(self.problem, cells, checked_tolerance(tolerance), Effort())

    def _compiled(self) -> Compilation:
        with self._lock:
            if self._compilation is None or self._compilation.problem is not self.problem:
                self._compilation = Compilation(self.problem)
            return self._compilation


def _declared_method(problem: "Problem") -> MethodOptions:
    if problem.method is None:
        return Auto()
    try:
        method = choose_method(problem.method.name, problem.method.options)
        declared = [move.name for move in problem.moves]
        check_move_names(method.users_moves(declared), declared)
    except (TypeError, ValueError) as error:
        cause, _, hint = str(error).partition("; ")
        raise ModelError(cause, problem.method.place, hint or None) from None
    return method
