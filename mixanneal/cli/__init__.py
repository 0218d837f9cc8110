"""The `mixanneal` command: arguments in, exit status out."""

import gc
import io
import sys

import click

from mixanneal.cli.check import check
from mixanneal.cli.solve import solve


@click.group(commands=[solve, check], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="mixanneal", message="%(package)s %(version)s")
def main() -> None:
    """Solve optimisation models written in .anneal files by simulated annealing.

    The exit status is 0 for a feasible point, 1 if none was found, and 2 for a fault in the input.
    """
    gc.set_threshold(50_000)  # what the command loads stays alive, so frequent collections only delay it
    # A label that the terminal's encoding lacks must not cost the result of a long search.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
