"""Builds the first schedules and the moves of a model with tasks."""

from mixanneal.heuristics.assembly import Assembly


def build(assembly: Assembly) -> None:
    if assembly.program.schedule is not None:
        from mixanneal.heuristics.scheduling.activity_lists import add_activity_list

        add_activity_list(assembly, assembly.program.schedule)
