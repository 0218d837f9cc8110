"""The old name of `Interval`."""

from mixanneal.problem.intervals import Interval

Bounds = Interval
