"""The convergence plot of a search, and the plot of optim_sa's step sizes."""

from typing import Any

import numpy as np

from mixanneal.extras import optional
from mixanneal.report.colours import ACCENT, BAD, MUTED, WARM
from mixanneal.report.findings import Findings
from mixanneal.report.pictures.style import LEGEND, WIDTH, literal

_MOST_NAMED = 10
"""With more lines than this, a plot has no legend."""
_WIDEST_LINEAR = 1e3
"""Values whose ratio is greater than this are drawn on a logarithmic scale."""


def has_trace(findings: Findings) -> bool:
    return len(findings.result.trace.get("evaluations", ())) > 1


def step_sizes(findings: Findings) -> dict[str, Any] | None:
    levels = findings.result.details.get("trace")
    return levels if isinstance(levels, dict) and "rf" in levels else None


def draw_convergence(figure: Any, findings: Findings, _: str | None) -> None:
    trace = findings.result.trace
    if "evaluations" not in trace:
        raise ValueError("this result has no trace to draw: it did not come from a search")
    figure.set_size_inches(WIDTH, 5.2)
    top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=(3, 1, 1))
    evaluations, temperature = trace["evaluations"], trace["temperature"]

    if np.isfinite(trace["current"]).any():
        top.plot(evaluations, trace["current"], color=MUTED, alpha=0.45, linewidth=0.8, label="current point")
        top.step(evaluations, trace["best"], where="post", color=ACCENT, linewidth=2, label="best feasible")
        top.set_ylabel("objective")
        _log_scale_if_wide(top, np.concatenate([trace["current"], trace["best"]]))
        _leave_out_spikes(top, trace["current"], trace["best"])
        top.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, **LEGEND)
    else:
        top.plot(evaluations, trace["violation"], color=BAD, linewidth=1)
        top.set_ylabel("violation of the rules")

    warm = np.isfinite(temperature) & (temperature > 0)
    middle.plot(evaluations, np.where(warm, temperature, np.nan), color=WARM, linewidth=1.2)
    middle.set(ylabel="temperature", yscale="log" if warm.any() else "linear")
    middle.minorticks_off()

    tried, accepted = np.diff(evaluations), np.diff(trace["accepted"])
    share = np.divide(accepted, tried, out=np.full(len(tried), np.nan), where=tried > 0)
    bottom.fill_between(
        evaluations[1:], 100 * share.clip(0, 1), color=ACCENT, alpha=0.4, linewidth=0, step="pre"
    )
    bottom.set(ylabel="accepted, %", xlabel="evaluations", ylim=(0, None))
    bottom.xaxis.set_major_formatter(optional("matplotlib.ticker").EngFormatter(sep=""))
    for panel in (top, middle, bottom):
        panel.grid(True)
        panel.margins(x=0)
    figure.align_ylabels()


def draw_rf(figure: Any, findings: Findings, variable: str | None) -> None:
    levels = step_sizes(findings)
    if levels is None:
        raise ValueError("this result has no rf per level; solve with method=ma.OptimSA(trace=True)")
    figure.set_size_inches(WIDTH, 3.6)
    panel = figure.subplots()
    names = findings.variables.cell_names()
    cells = [at for at, name in enumerate(names) if variable in (None, name.partition("[")[0])]
    lines = panel.plot(levels["level"], levels["rf"][:, cells], linewidth=1.4)
    if len(cells) <= _MOST_NAMED:
        panel.legend(lines, [f" {literal(names[at])}" for at in cells], **LEGEND)
    _log_scale_if_wide(panel, levels["rf"][:, cells])
    panel.locator_params(axis="x", integer=True)
    panel.set(xlabel="level", ylabel="rf")
    panel.grid(True)


def _leave_out_spikes(panel: Any, current: Any, best: Any) -> None:
    """Narrows the axis, since a few points from a high temperature would flatten all the rest."""
    usual = np.quantile(current[np.isfinite(current)], [0.04, 0.96])
    shown = np.concatenate([usual, best[np.isfinite(best)]])
    if panel.get_yscale() == "linear" and (margin := np.ptp(shown) / 20) > 1e-9 * np.abs(shown).max():
        panel.set_ylim(shown.min() - margin, shown.max() + margin)


def _log_scale_if_wide(panel: Any, values: Any) -> None:
    values = values[np.isfinite(values)]
    positive = values[values > 0]
    if positive.size and values.min() >= 0 and positive.max() > _WIDEST_LINEAR * positive.min():
        floor = max(positive.min(), positive.max() * 1e-12)
        if values.min() >= floor:
            panel.set_yscale("log")
        else:
            panel.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(floor)))
            panel.set_ylim(bottom=-floor / 4)
        panel.minorticks_off()
