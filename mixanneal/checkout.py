"""Lets `import mixanneal` work inside a clone, where the unbuilt source hides the installed package."""

import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from importlib.util import find_spec, module_from_spec


def use_a_built_copy(folder: str) -> bool:
    """If the package in `folder` is not built, load the next built one on the path and return True."""
    # Only an installation, editable or not, makes the clone's grammar/ a part of the package.
    if _has_kernel(folder) and find_spec("mixanneal.grammar"):
        return False
    for entry in sys.path:
        spec = PathFinder.find_spec("mixanneal", [entry])
        if spec is None or spec.origin is None or spec.loader is None:
            continue
        other = os.path.dirname(spec.origin)
        if _has_kernel(other) and os.path.isdir(os.path.join(other, "grammar")):
            sys.modules["mixanneal"] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            return True
    root = os.path.dirname(folder)
    raise ImportError(
        f"'{folder}' holds the source of mixanneal, which is not installed for {sys.executable}; "
        f"in '{root}', run `python -m pip install .`, or run `make build` and use .venv/bin/python",
        name="mixanneal",
    )


def _has_kernel(folder: str) -> bool:
    return any(os.path.exists(os.path.join(folder, "kernel", f"core{end}")) for end in EXTENSION_SUFFIXES)
