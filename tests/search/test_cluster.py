"""A real Dask scheduler and workers, in processes of their own on the loopback interface."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner
from distributed import Client
from kinds_of_search import EXAMPLES, outcome, solver

from mixanneal.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")

SOLVE = ["solve", str(EXAMPLES / "qap.anneal"), "--data", str(EXAMPLES / "qap.json"), "--json", "--seed", "1"]
ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the processes of the two workers."""
    folder, processes = tmp_path_factory.mktemp("dask"), []
    contact = folder / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *ON_LOOPBACK, "--scheduler-file", contact]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
        processes.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=str(contact), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_command_gives_the_local_result_through_a_cluster(cluster):
    client, _ = cluster
    call = [*SOLVE, "--max-evaluations", "3e5", "--workers", "3"]
    runs = [CliRunner().invoke(main, call + more) for more in ([], ["--cluster", client.scheduler.address])]
    assert [run.exit_code for run in runs] == [0, 0], runs[1].stderr
    local, remote = (json.loads(run.stdout) for run in runs)
    assert (remote["values"], remote["evaluations"]) == (local["values"], 300_000)
    assert any(client.run(lambda: "llvmlite" in sys.modules).values())


def test_killing_a_worker_in_mid_run_does_not_change_the_result(cluster):
    client, workers = cluster
    solve, call = solver("qap"), {"seed": 2, "workers": 4, "max_evaluations": 2_000_000}
    counts = []

    def kill(best):
        counts.append(best.evaluations)
        workers[0].kill()

    assert outcome(solve(executor=client, callback=kill, **call)) == outcome(solve(**call))
    assert counts[0] < 1_000_000
    assert len(client.nthreads()) == 1


def test_an_unreachable_scheduler_is_named_within_seconds():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # so that nobody else listens there
        address, began = f"tcp://127.0.0.1:{closed.getsockname()[1]}", time.monotonic()
        run = CliRunner().invoke(main, [*SOLVE, "--cluster", address])
    assert (run.exit_code, run.stdout) == (2, "")
    assert run.stderr.startswith(f"error: cannot reach a Dask scheduler at '{address}'")
    assert time.monotonic() - began < 25  # Dask's own limit is 30 s


@pytest.mark.parametrize("address", ["", "post://127.0.0.1:1", "tcp://127.0.0.1:port", "inproc://x"])
def test_a_malformed_address_is_a_fault_in_the_input(address):
    run = CliRunner().invoke(main, [*SOLVE, "--cluster", address])
    assert (run.exit_code, run.stderr.count("\n")) == (2, 2)


def test_a_tls_address_without_certificates_says_what_is_missing():
    with socket.create_server(("127.0.0.1", 0)) as own:
        run = CliRunner().invoke(main, [*SOLVE, "--cluster", f"tls://127.0.0.1:{own.getsockname()[1]}"])
    assert run.exit_code == 2
    assert "hint: TLS needs the certificates" in run.stderr
