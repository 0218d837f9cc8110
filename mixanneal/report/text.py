"""Tables as plain text."""

from collections.abc import Iterable, Sequence

from mixanneal.problem.errors import display_width, printable


def aligned(rows: Iterable[Sequence[str]], *, left: int) -> list[str]:
    """Indented lines of a table. The first `left` columns are flush left, the others flush right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(display_width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        room = " " * (widths[column] - display_width(cell))
        return cell + room if column < left else room + cell

    return [("  " + "  ".join(map(padded, range(len(row)), row))).rstrip() for row in cells]
