"""Running a program in a Python of its own, for what concerns a whole process."""

import subprocess
import sys
import textwrap


def output_of(script, *arguments, **options):
    """The words that it prints. It must end in time, with status 0 and nothing on standard error."""
    command = [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()
