"""Pickles from release aaa05c1 name classes by the modules that held them then."""

import sys
from importlib import import_module

_METHODS = ("asa", "auto", "chaos", "gsa", "optim_sa", "tsallis")
_MOVED = {"result": "runtime.result", "methods": "methods"} | {
    f"methods.{m}": f"methods.{m}" for m in _METHODS
}

for _then, _now in _MOVED.items():
    sys.modules[f"{__name__}.{_then}"] = import_module(f"mixanneal.{_now}")
