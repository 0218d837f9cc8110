"""What the driver asks of whatever runs its legs."""

from abc import ABC, abstractmethod
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, ClassVar

from mixanneal.runtime.background import POLL_SECONDS
from mixanneal.runtime.worker import Leg, Report, Worker


class Backend(ABC):
    is_watched: ClassVar[bool]
    """Whether a leg under way shows its best point to the monitor, and hears when to stop."""
    round_trip: ClassVar[float] = 0
    """The fewest seconds for which it is worth sending a chain to its worker."""

    def __init__(self) -> None:
        self.running: dict[int, Future[Any]] = {}
        """By chain. Each has one leg under way at most."""

    @abstractmethod
    def start(self, leg: Leg, /) -> None: ...

    @abstractmethod
    def collect(self, number: int) -> Report | None:
        """The report of a leg that has ended, or None if it was started again. Raises what the leg raised."""

    @abstractmethod
    def depends_on_executor(self) -> bool:
        """Whether all legs under way are out of the monitor's reach, so that they may take any time."""

    @abstractmethod
    def close(self) -> dict[int, Report]:
        """Once the monitor says stop: ends all legs, and returns what can be had of their reports."""

    @abstractmethod
    def worker(self, number: int) -> Worker:
        """One in this process that can take the chain's state, while no leg is under way."""

    def ended(self) -> list[int]:
        """The chains whose legs have ended, after a short wait for one."""
        wait(self.running.values(), POLL_SECONDS, FIRST_COMPLETED)
        return [number for number, future in self.running.items() if future.done()]
