"""The `mixanneal` command: arguments in, exit status out."""

import gc
from typing import Any

import click

from mixanneal.cli.check import check
from mixanneal.cli.outcome import faults_reported
from mixanneal.cli.solve import solve
from mixanneal.cli.streams import flush_streams, prepare_streams


class _Commands(click.Group):
    """Click ends with status 1 at a closed pipe, at Ctrl-C and at any exception, but ours means 'infeasible'.

    So each failure is given its status before click sees it.
    """

    def main(self, *arguments: Any, **options: Any) -> Any:
        prepare_streams()
        try:
            return super().main(*arguments, **options)
        finally:
            flush_streams()

    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        with faults_reported():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with faults_reported():
            return super().invoke(ctx)


@click.group(cls=_Commands, commands=[solve, check], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mixanneal", message="%(package)s %(version)s")
def main() -> None:
    """Solve optimisation models written in .anneal files by simulated annealing.

    The exit status is 0 for a feasible point, 1 if none was found, and 2 for a fault in the input
    or output that cannot be written.
    """
    gc.set_threshold(50_000)  # what the command loads stays alive, so frequent collections only delay it
