"""The interface between the driver and whatever runs its segments."""

from abc import ABC, abstractmethod
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, ClassVar

from mixanneal.runtime.background import POLL_SECONDS
from mixanneal.runtime.worker import ChainReport, Segment, Worker


class Backend(ABC):
    is_watched: ClassVar[bool]
    """Whether a running segment shows its best point to the monitor, and hears when to stop."""
    round_trip: ClassVar[float] = 0
    """The fewest seconds for which it is worth sending a chain to its worker."""

    def __init__(self) -> None:
        self.running: dict[int, Future[Any]] = {}
        """The segment under way for each chain that has one."""

    @abstractmethod
    def start(self, segment: Segment, /) -> None: ...

    @abstractmethod
    def collect(self, chain: int) -> ChainReport | None:
        """The report of a segment that has ended, or None if it was resubmitted. Raises what it raised."""

    @abstractmethod
    def depends_on_executor(self) -> bool:
        """Whether no segment under way can hear the monitor, so that waiting for them may take any time."""

    @abstractmethod
    def close(self) -> dict[int, ChainReport]:
        """End all segments, and return such reports as can be had. Call it once the monitor says stop."""

    @abstractmethod
    def worker(self, chain: int) -> Worker:
        """A worker in this process that can take the chain's state, for use while no segment is under way."""

    def ended(self) -> list[int]:
        """Wait briefly for a segment to end, and list the chains whose segments have."""
        wait(self.running.values(), POLL_SECONDS, FIRST_COMPLETED)
        return [chain for chain, future in self.running.items() if future.done()]
