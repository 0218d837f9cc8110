"""The command as a batch system treats it."""

import json
import signal
import subprocess
import sys
import time

import pytest
from kinds_of_search import EXAMPLES

from mixanneal.runtime.checkpoints import file


@pytest.mark.skipif(sys.platform == "win32", reason="there a process cannot answer SIGTERM")
def test_sigterm_saves_the_search_and_prints_the_best_so_far(tmp_path):
    path = tmp_path / "run"
    arguments = [EXAMPLES / "harvest.anneal", "--json", "--time-limit", "600", "--checkpoint", path]
    with subprocess.Popen(
        [sys.executable, "-m", "mixanneal", "solve", *arguments], stdout=subprocess.PIPE
    ) as run:
        while not path.exists() and run.poll() is None:
            time.sleep(0.02)
        run.send_signal(signal.SIGTERM)
        result = json.loads(run.stdout.read())
    saved = file.read(path)
    assert (result["stop"], result["evaluations"]) == ("cancelled", saved.record.evaluations)
    assert saved.arrays
