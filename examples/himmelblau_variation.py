"""Himmelblau's function on the integers, searched by optim_sa with a variation function in Python."""

import mixanneal as ma


def hop(point, rf, temperature, rng):
    """Moves each variable by a whole step of at most its `rf`. A hop out of bounds is drawn again."""
    return {name: value + round(rng.uniform(-rf[name], rf[name])) for name, value in point.items()}


m = ma.Model()
x, y = m.integer("x", -40, 40, start=10), m.integer("y", -40, 40, start=10)
m.minimize((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2)

result = m.solve(method=ma.OptimSA(t0=500, nlimit=50, r=0.85, rf=3, dyn_rf=False, moves=[hop]), seed=1)
print(result)
print(result.details["moves"])
