"""Status 1 means that no feasible point was found, whatever else goes wrong."""

import json
import os
import subprocess
import sys

import pytest

from mixanneal.api.result import Result
from mixanneal.problem.errors import ModelError

EXTERN = "extern cost\nvar x: 0..9\nminimize cost(x)"
SOLVE = "solve m.anneal --workers 1 --max-evaluations 100"

with_a_shell = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it redirects to /dev/full")


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "m.anneal").write_text("var x: 0..9\nmaximize x\n")

    def shell(line, stdout=subprocess.PIPE):
        command = ["sh", "-c", f'"$0" -m mixanneal {line}', sys.executable]
        buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
        return subprocess.run(
            command, cwd=tmp_path, env=buffered, stdout=stdout, stderr=subprocess.PIPE, text=True, timeout=120
        )

    return shell


@with_a_shell
@pytest.mark.parametrize("line", [f"{SOLVE} --json", "check m.anneal", "--help"])
def test_a_full_disk_under_standard_output_is_named(shell, line):
    done = shell(f"{line} > /dev/full")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "No space left" in done.stderr


@with_a_shell
def test_a_closed_pipe_ends_the_command_quietly_and_costs_no_file(shell, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = shell(f"{SOLVE} --output plan.json", writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (2, "")
    assert json.loads((tmp_path / "plan.json").read_text())["objective"] == 9


@with_a_shell
@pytest.mark.parametrize("redirection", ["2>&-", "2> /dev/full"])
@pytest.mark.parametrize(("line", "status"), [(SOLVE, 0), ("solve absent.anneal", 2), ("solve --wrong", 2)])
def test_the_state_of_standard_error_changes_nothing(shell, redirection, line, status):
    done = shell(f"{line} {redirection}")
    assert (done.returncode, "objective 9" in done.stdout, "rror" in done.stdout) == (
        status,
        not status,
        False,
    )


@pytest.mark.parametrize("code", ["raise SystemExit(1)", "def cost(x):\n    raise SystemExit('no licence')"])
def test_a_users_function_cannot_set_the_status(run, code):
    outcome = run(f"{SOLVE} --functions f.py", m_anneal=EXTERN, f_py=code)
    assert outcome.exit_code == 2
    assert "raised SystemExit" in outcome.stderr


def test_a_function_that_ends_its_worker_is_no_fault_of_ours(run):
    code = "import os\ndef cost(x):\n    os._exit(1)"
    outcome = run("solve m.anneal --workers 2 --functions f.py", m_anneal=EXTERN, f_py=code)
    assert outcome.exit_code == 2
    assert "a worker's process has ended" in outcome.stderr


@pytest.mark.parametrize(("failure", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 3)])
def test_a_failure_while_the_result_is_printed_has_its_own_status(run, monkeypatch, failure, status):
    def fail(*_):
        raise failure

    monkeypatch.setattr("mixanneal.cli.outcome.result_text", fail)
    assert run("solve picnic.anneal --workers 1").exit_code == status


def test_a_file_that_cannot_be_written_does_not_keep_the_next_from_it(run, monkeypatch):
    tried = []

    def save(_, file):
        tried.append(file)
        raise ModelError("no space")

    monkeypatch.setattr(Result, "save", save)
    assert run("solve picnic.anneal --workers 1 --output a.csv --output b.json").exit_code == 2
    assert tried == ["a.csv", "b.json"]
