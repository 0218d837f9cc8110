"""What the fuzzers share: a budget of CPU time, and one saved input for each kind of fault."""

import faulthandler
import logging
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent
FAULTS = ROOT / "fuzz" / "faults"
SECONDS_PER_INPUT = 10
# Inputs just within the real limits are slow by right, and would use the budget up.
LIMITS = {"MIXANNEAL_MAX_CELLS": "3e5", "MIXANNEAL_MAX_TERMS": "3e5", "MIXANNEAL_MAX_VARIABLES": "2e4"}

sys.path.append(str(ROOT / "tests"))


class TooSlow(BaseException):
    """Not an Exception, so that the code under test cannot take it for a fault of its own."""


class Campaign:
    """Feeds inputs to a target, which may raise nothing but ModelError. The first argument is the budget."""

    def __init__(self, name: str, target: Callable[[bytes], object]) -> None:
        self._name, self._target = name, target
        self._budget = float(sys.argv[1]) if len(sys.argv) > 1 else 60
        self._tried = self._accepted = 0
        self._kinds: set[str] = set()
        FAULTS.mkdir(exist_ok=True)
        self._current = FAULTS / f"{name}-current-{os.getpid()}"
        os.environ.update(LIMITS)
        logging.disable(logging.WARNING)
        warnings.simplefilter("error", RuntimeWarning)
        faulthandler.enable()
        signal.signal(signal.SIGVTALRM, _too_slow)

    def feed(self, content: bytes) -> None:
        from mixanneal import ModelError

        if time.process_time() > self._budget:
            self._finish()
        self._tried += 1
        self._current.write_bytes(content)  # what is left there after a crash has caused it
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS_PER_INPUT)
            self._target(content)
            self._accepted += 1
        except ModelError as error:
            str(error)
        except KeyboardInterrupt:
            self._finish()
        except BaseException as fault:  # which includes a panic in a reader that is written in Rust
            self._note(fault)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    def guided(self, seeds: list[bytes], mutate: Callable[[bytes, int, int], bytes]) -> None:
        """Lets atheris choose the inputs by the code that they reach."""
        import atheris

        corpus = ROOT / "build" / "corpus" / self._name
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
        options = ["-verbosity=0", "-max_len=200000", f"-artifact_prefix={FAULTS}/"]
        atheris.Setup([sys.argv[0], *options, str(corpus)], self.feed, custom_mutator=mutate)
        atheris.Fuzz()

    def _note(self, fault: BaseException) -> None:
        frames = [f for f in traceback.extract_tb(fault.__traceback__) if Path(f.filename) != Path(__file__)]
        own = [f for f in frames if f.filename.startswith(str(ROOT)) and "site-packages" not in f.filename]
        last = (own or frames)[-1]
        kind = f"{self._name}-{type(fault).__name__}-{Path(last.filename).stem}-{last.lineno}"
        if kind not in self._kinds:
            self._kinds.add(kind)
            self._current.replace(FAULTS / kind)
            (FAULTS / f"{kind}.log").write_text("".join(traceback.format_exception(fault)), errors="replace")
            print(kind, repr(fault)[:150], flush=True)

    def _finish(self) -> NoReturn:
        self._current.unlink(missing_ok=True)
        counts = f"{self._tried:,} inputs, {self._accepted:,} accepted, {len(self._kinds)} kinds of fault"
        print(f"{self._name}: {counts} in {time.process_time():.0f} s of CPU", flush=True)
        os._exit(bool(self._kinds))  # atheris has no other way out


def _too_slow(*_: object) -> NoReturn:
    raise TooSlow
