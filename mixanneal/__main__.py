"""`python -m mixanneal` is the `mixanneal` command."""

from mixanneal.cli import main

main(prog_name="mixanneal")
