"""Builds a search for the makespan, if the model is a shop or a project."""

from mixanneal.heuristics.assembly import Assembly


def build(assembly: Assembly) -> None:
    if (schedule := assembly.program.schedule) is None:
        return
    from mixanneal.heuristics.makespan.recognition import makespan_search
    from mixanneal.heuristics.scheduling.activity_lists import tasks_and_choices

    _, choices = assembly.shared(tasks_and_choices)
    if search := makespan_search(assembly.chain, schedule, choices):
        assembly.heuristics.append(search)
