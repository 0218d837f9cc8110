"""The old name of `IntervalAnalysis`."""

from mixanneal.problem.interval_analysis import IntervalAnalysis

Reach = IntervalAnalysis
