"""A live line on standard error. Import it only when asked for: it loads Rich."""

from contextlib import suppress

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from mixanneal.runtime.settings import Settings


class ProgressLine:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # The host's streams stay its own, and a process that is killed leaves the cursor visible.
        console = Console(stderr=True)
        self._live = Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        )
        with suppress(OSError):
            self._live.start()
            console.show_cursor()

    def show(self, best: str, broken: int, evaluations: int) -> None:
        settings, seconds = self._settings, self._settings.elapsed()
        spent = [
            used / limit
            for used, limit in [(seconds, settings.time_limit), (evaluations, settings.max_evaluations)]
            if limit
        ]
        figures = (
            f"{seconds:.1f} s  best {best}  broken rules {broken:,}  {evaluations / seconds:,.0f} moves/s"
        )
        line = Table.grid(padding=(0, 2))
        line.add_row(*([ProgressBar(1, max(spent), width=16)] if spent else []), Text(figures))
        with suppress(OSError):  # A terminal that has gone away must not end the search.
            self._live.update(line, refresh=True)

    def close(self) -> None:
        with suppress(OSError):
            self._live.stop()
