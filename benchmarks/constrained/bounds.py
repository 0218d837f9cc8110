"""Has SciPy's exact solver check the optima of those models in this folder that are linear programs.

python benchmarks/constrained/bounds.py
"""

from math import isnan

from run import OPTIMA, loaded
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from mixanneal.heuristics.pipeline import compile_problem


def proven(model):
    """Or None. The program leaves out the objective's constant, so the model prices its answer."""
    compiled = compile_problem(model.problem)
    program = compiled.structure.linear
    if program is None or not program.is_exact or not model.problem.objectives:
        return None
    rows = program.rows
    matrix = coo_array((rows.amount, (rows.row, rows.column)), (len(rows), len(program.costs)))
    answer = milp(
        program.costs,
        constraints=LinearConstraint(matrix, program.row_lower, program.row_upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.is_integer,
        options={"mip_rel_gap": 0, "time_limit": 20},
    )
    if not answer.success:
        return None
    point = compiled.space.bounds()[0].copy()
    for cell, value, is_whole, level in zip(
        program.cell, program.value, program.is_integer, answer.x, strict=True
    ):
        if cell >= 0 and (isnan(value) or level > 0.5):
            point[cell] = (round(level) if is_whole else level) if isnan(value) else value
    return model.evaluate(compiled.decode(point.clip(*compiled.space.bounds()))).objective


if __name__ == "__main__":
    for name, optimum in OPTIMA.items():
        print(f"{name:15}{optimum!s:>14}  proven: {proven(loaded(name))}", flush=True)
