"""How much to fell in each of ten decades, when only a simulator knows what a plan is worth.

The simulator returns NaN for a plan that is not sustainable, and the search keeps away from those.
"""

import math

import numpy as np

import mixanneal as ma

DECADES = 10
AREA = [90, 110, 140, 120, 100, 130, 150, 160]  # hectares by age in decades; the last is "or more"
VOLUME = [620 * (1 - math.exp(-0.35 * age)) ** 3 for age in range(1, 9)]  # cubic metres per hectare
PRICE, REPLANTING, DISCOUNT = 55, 2400, 0.82  # per cubic metre, per hectare and per decade
MATURE = 5  # the youngest class that may be felled
OLD_GROWTH = 60  # hectares of the oldest class that must stand after each felling


def standing(area):
    return sum(hectares * volume for hectares, volume in zip(area, VOLUME, strict=True))


def loss(felled):
    """The present value of felling so many hectares per decade, oldest first: in millions, and negated."""
    area, value = list(AREA), 0.0
    for decade, hectares in enumerate(map(int, felled)):
        wanted, timber = hectares, 0.0
        for age in reversed(range(MATURE, len(area))):
            cut = min(wanted, area[age] - OLD_GROWTH * (age == len(area) - 1))
            area[age], wanted, timber = area[age] - cut, wanted - cut, timber + cut * VOLUME[age]
        if wanted:
            return math.nan  # not enough mature forest
        value += DISCOUNT**decade * (PRICE * timber - REPLANTING * hectares)
        area = [hectares, *area[:-2], area[-2] + area[-1]]
    return -value / 1e6 if standing(area) >= 0.8 * standing(AREA) else math.nan


m = ma.Model()
felled = m.integer("felled", 0, 300, shape=DECADES)
m.require(abs(np.diff(felled)) <= 25, name="steady_work")
m.minimize(ma.call(loss, felled))

result = m.solve(max_evaluations=10_000, seed=1)
print(result)
