"""Plans a workshop's day, then takes a rush order and a breakdown and plans again.

Run it with `python planner.py`. Times are minutes from the start of the day.
"""

import csv
import json
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

import mixanneal as ma

HERE = Path(__file__).parent


class Order(NamedTuple):
    name: str
    product: str
    finish: str
    due: int
    priority: int


class Booking(NamedTuple):
    machine: str
    start: int
    end: int


Plan = dict[str, Booking]
"""By the name of a step."""


def read_orders(path: Path) -> list[Order]:
    with path.open(newline="", encoding="utf-8") as file:
        return [
            Order(row["name"], row["product"], row["finish"], int(row["due"]), int(row["priority"]))
            for row in csv.DictReader(file)
        ]


class Planner:
    """Holds the orders and the plan in force, and improves on that plan in the background."""

    def __init__(self, shop: dict[str, Any], orders: list[Order]) -> None:
        self.shop, self.orders = shop, list(orders)
        self.stops = [(machine, *times) for machine in shop["machines"] for times in shop["breaks"]]
        self.plan: Plan = {}
        self.best: ma.Result | None = None
        """Of the search that is running, for whoever wants to show progress."""
        self._cancel = Event()
        self._thread = ThreadPoolExecutor(1)

    def add_order(self, order: Order) -> None:
        self.orders.append(order)

    def break_down(self, machine: str, begin: int, end: int) -> None:
        """A step that is under way there goes on after the repair."""
        self.stops.append((machine, begin, end))

    def replan(self, now: int, **limits: Any) -> "Future[ma.Result]":
        """Steps that have started stay as they are, and the others begin from the plan in force."""
        started = {step: booking for step, booking in self.plan.items() if booking.start < now}
        data = self._data(now, started)
        self.best, self._cancel = None, Event()
        return self._thread.submit(self._solve, data, _values(self.plan), _values(started), limits)

    def stop(self) -> None:
        """Settle for the best plan so far."""
        self._cancel.set()

    def _solve(self, data: dict[str, Any], start: Any, fixed: Any, limits: dict[str, Any]) -> ma.Result:
        model = ma.load(HERE / "workshop.anneal", data)
        result = model.solve(start=start, fixed=fixed, callback=self._note, cancel=self._cancel, **limits)
        if result.feasible:
            columns = (result["machine"], result["work"]["start"], result["work"]["end"])
            bookings = map(Booking, *(column.tolist() for column in columns))
            self.plan = dict(zip(data["Step"], bookings, strict=True))
        return result

    def _note(self, result: ma.Result) -> None:
        self.best = result

    def _steps(self) -> Iterator[tuple[str, str, Order, dict[str, int]]]:
        """Each one's name, that of the step before it, its order, and its minutes by machine."""
        for order in self.orders:
            previous = None
            for operation, minutes in self.shop["routes"][order.product].items():
                name = f"{order.name} {operation}"
                yield name, previous or name, order, minutes
                previous = name

    def _data(self, now: int, started: Plan) -> dict[str, Any]:
        steps, previous, orders, minutes = map(list, zip(*self._steps(), strict=True))
        stopped, stop_begins, stop_ends = map(list, zip(*self.stops, strict=True))
        return {
            "Order": [order.name for order in self.orders],
            "Step": steps,
            "Machine": self.shop["machines"],
            "Finish": self.shop["finishes"],
            "due": [order.due for order in self.orders],
            "priority": [order.priority for order in self.orders],
            "order": [order.name for order in orders],
            "finish": [order.finish for order in orders],
            "previous": previous,
            "minutes": minutes,
            "release": [0 if step in started else now for step in steps],
            "cleaning": self.shop["cleaning"],
            "stopped": stopped,
            "stop_begins": stop_begins,
            "stop_ends": stop_ends,
        }


def _values(plan: Plan) -> dict[str, Any]:
    return {
        "machine": {step: booking.machine for step, booking in plan.items()},
        "work": {step: booking.start for step, booking in plan.items()},
    }


def follow(planner: Planner, search: "Future[ma.Result]", say: Callable[[str], object]) -> None:
    """Report while the search runs, and then show the plan."""
    shown = None
    try:
        while wait([search], timeout=0.1).not_done:
            if (best := planner.best) is not shown and best is not None and best.feasible:
                say(f"  after {best.seconds:.1f} s: lateness {best.objective}")
                shown = best
    except KeyboardInterrupt:
        planner.stop()
    result = search.result()
    if not result.feasible:
        say(f"  no plan was found, so the old one stands: {result.violations[0]}")
        return
    say(f"  weighted lateness {result.objectives[0]}, cleaning {result.objectives[1]} minutes")
    for machine in planner.shop["machines"]:
        own = sorted((b.start, b.end, step) for step, b in planner.plan.items() if b.machine == machine)
        say(f"  {machine}: " + ", ".join(f"{step} {start}-{end}" for start, end, step in own))


def a_day(say: Callable[[str], object] = print, **limits: Any) -> Iterator[Plan]:
    """The plan after each event."""
    shop = json.loads((HERE / "shop.json").read_text(encoding="utf-8"))
    planner = Planner(shop, read_orders(HERE / "orders.csv"))

    say("Minute 0: the day's orders")
    follow(planner, planner.replan(0, **limits), say)
    yield planner.plan

    say("Minute 90: a rush order")
    planner.add_order(Order("Khan", "door", "red", due=220, priority=10))
    follow(planner, planner.replan(90, **limits), say)
    yield planner.plan

    say("Minute 200: the new mill is down until minute 330")
    planner.break_down("new mill", 200, 330)
    follow(planner, planner.replan(200, **limits), say)
    yield planner.plan


if __name__ == "__main__":
    list(a_day(time_limit=2))
