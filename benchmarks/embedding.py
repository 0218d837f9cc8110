"""What an application that embeds the solver relies on.

python benchmarks/embedding.py stopping   # seconds from a cancel or Ctrl-C to the return, at any stage
python benchmarks/embedding.py memory     # resident memory over 10,000 solves and 1,000 models (Linux)
python benchmarks/embedding.py data       # how often new values call for new machine code
"""

import mmap
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import click
import numpy as np

import mixanneal as ma

EXAMPLES = Path(__file__).parents[1] / "examples"
DELAYS = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
SCRIPT = """
import sys, mixanneal as ma
model = ma.load(sys.argv[1], sys.argv[2])
try:
    print(flush=True)
    model.solve(time_limit=60)
finally:
    print(flush=True)
"""


def instances(rng):
    """Each model's name, and data of a fixed size with new values."""
    use = rng.integers(5, 26, (10, 200))
    yield "gap", {"cost": rng.integers(10, 51, use.shape), "use": use, "capacity": use.sum(1) * 8 // 100}
    yield "qap", {"flow": rng.integers(0, 100, (100, 100)), "dist": rng.integers(1, 100, (100, 100))}
    stops = rng.random((500, 2)) * 1000
    yield "tsp", {"x": stops[:, 0], "y": stops[:, 1]}
    yield "roster", EXAMPLES / "roster.json"


@click.group()
def main():
    pass


@main.command()
def stopping():
    from mixanneal.compiler.emit.machine import machine_code

    for name, data in instances(np.random.default_rng(1)):
        waits = []
        for delay in DELAYS:
            machine_code.cache_clear()
            waits.append(wait_after_cancel(ma.load(EXAMPLES / f"{name}.anneal", data), delay))
        print(f"cancel, {name}: at most {max(waits):.3f} s")
    raised, ended = np.max([waits_after_ctrl_c(delay) for delay in DELAYS], axis=0)
    print(f"Ctrl-C, roster: raised after at most {raised:.3f} s; the process has ended after {ended:.3f} s")


def wait_after_cancel(model, delay):
    cancel, began = threading.Event(), time.monotonic()
    threading.Timer(delay, cancel.set).start()
    model.solve(time_limit=60, cancel=cancel)
    wait = time.monotonic() - began - delay
    model.solve(max_evaluations=1)  # so that no compilation is left running
    return wait


def waits_after_ctrl_c(delay):
    command = [sys.executable, "-c", SCRIPT, EXAMPLES / "roster.anneal", EXAMPLES / "roster.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as script:
        script.stdout.readline()
        time.sleep(delay)
        began = time.monotonic()
        script.send_signal(signal.SIGINT)
        script.stdout.readline()
        raised = time.monotonic() - began
    return raised, time.monotonic() - began


@main.command()
@click.option("--solves", default=10_000)
@click.option("--models", default=1000)
def memory(solves, models):
    text = "extern f\nvar x[9]: int in 0..9\nrequire sum(x) >= 9\nminimize f(x)\nmove m { swap x[0], x[1] }"
    model = ma.parse(text, functions={"f": np.max})
    report_memory("solves", solves, lambda k: model.solve(seed=k, max_evaluations=20))
    text = "var x, y: int in 0..9\nminimize (x - {0})^2 + y * {0}"
    report_memory("models", models, lambda k: ma.parse(text.format(k)).solve(seed=k, max_evaluations=20))


def report_memory(what, count, step):
    sizes = []
    for k in range(1, count + 1):
        step(k)
        if k % (count // 5) == 0:
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6)
    print(f"MB after each fifth of {count:,} {what}:", *(f"{size:.1f}" for size in sizes))


@main.command()
def data():
    from mixanneal.compiler.emit.machine import machine_code

    rng, compilations, seconds = np.random.default_rng(1), {}, {}
    for _ in range(10):
        for name, values in instances(rng):
            before, began = machine_code.cache_info().misses, time.process_time()
            ma.load(EXAMPLES / f"{name}.anneal", values).solve(max_evaluations=1)
            seconds.setdefault(name, []).append(time.process_time() - began)
            compilations[name] = compilations.get(name, 0) + machine_code.cache_info().misses - before
    for name, (first, *later) in seconds.items():
        print(
            f"{name}: {compilations[name]} of 10 compiled; CPU {first:.2f} s, then {np.median(later):.2f} s"
        )


if __name__ == "__main__":
    main()
