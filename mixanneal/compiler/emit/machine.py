"""LLVM text to machine code for this processor."""

import atexit
import threading
import weakref
from concurrent.futures import CancelledError
from functools import cache, lru_cache
from typing import Any

from llvmlite import binding as llvm

from mixanneal.forking import LLVM_LOCK

_PASSES = (
    "sroa", "instruction_combine", "simplify_cfg", "loop_rotate", "new_gvn", "instruction_combine",
    "simplify_cfg",
)  # fmt: skip
_process_is_ending = threading.Event()
_unused: list[tuple[Any, Any]] = []
"""Engines and contexts to free at the next compilation. The collector may not wait for LLVM's lock."""


class MachineCode:
    """Loaded code, which is freed after this object."""

    def __init__(self, text: str) -> None:
        with LLVM_LOCK:
            if threading.current_thread().daemon and _process_is_ending.is_set():
                raise CancelledError
            while _unused:
                for part in _unused.pop():
                    part.close()
            # A context of its own, since a context never lets go of the constants and types it has seen.
            context = llvm.create_context()
            module = llvm.parse_assembly(text, context)
            module.verify()
            machine = _host_machine()
            module.triple, module.data_layout = machine.triple, str(machine.target_data)
            _optimise(module, machine)
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            # Looked up now, since asking llvmlite later would wait for whatever another thread compiles.
            self._addresses = {
                f.name: int(self._engine.get_function_address(f.name))
                for f in module.functions
                if not f.is_declaration
            }
        weakref.finalize(self, _unused.append, (self._engine, context)).atexit = False

    def address(self, function: str) -> int:
        """0 if there is no such function."""
        return self._addresses.get(function, 0)


@atexit.register
def _wait_for_llvm() -> None:
    """A process that ends while a daemon thread is inside LLVM may crash. None enters it after this."""
    _process_is_ending.set()
    with LLVM_LOCK:
        pass


@lru_cache(maxsize=16)
def machine_code(text: str) -> MachineCode:
    """Recent code is kept, so that solving again with other data does not compile again."""
    return MachineCode(text)


@cache
def _host() -> tuple[Any, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_default_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def _host_machine() -> Any:
    target, processor, features = _host()
    return target.create_target_machine(cpu=processor, features=features, opt=2, jit=True)


def _optimise(module: Any, machine: Any) -> None:
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    _passes().run(module, builder)


@cache
def _passes() -> Any:
    """One for all modules: llvmlite never frees a pass manager, which holds 9 kB."""
    passes = llvm.create_new_module_pass_manager()
    for name in _PASSES:
        getattr(passes, f"add_{name}_pass")()
    return passes
