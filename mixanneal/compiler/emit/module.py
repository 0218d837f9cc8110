"""A Plan as one LLVM module."""

from collections.abc import Sequence

from mixanneal.compiler.emit.assembly import Module
from mixanneal.compiler.emit.calls import emit_adapters
from mixanneal.compiler.emit.frame import Layout
from mixanneal.compiler.emit.gradient import emit_gradient
from mixanneal.compiler.emit.moves import emit_move
from mixanneal.compiler.emit.proposal import emit_proposal
from mixanneal.compiler.lowering.moves import LoweredMove
from mixanneal.compiler.lowering.stages import Plan


def emit_module(plan: Plan, moves: Sequence[LoweredMove], with_gradient: bool) -> tuple[str, Layout]:
    """The module's text, and what the frame that its functions take must hold."""
    module, layout = Module(), Layout()
    state = emit_proposal(module, plan, layout)
    for number, move in enumerate(moves):
        emit_move(module, number, move, state)
    layout.kept = {store: state.values[store].word for store in plan.kept}
    emit_adapters(module, list(layout.sites))
    if with_gradient and not layout.sites:
        emit_gradient(module, plan, state)
    return str(module), layout
