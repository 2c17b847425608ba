"""The picture of a fitted plant: its simulation, and its step and Bode responses with bands."""

from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gramian.cli.output import Document, printable
from gramian.cli.series import plots
from gramian.cli.series.loading import Observations
from gramian.lds.control.summary import Estimate, Summary
from gramian.lds.evaluation.scores import free_run, predictions
from gramian.lds.model import Model

_COLOURS = (plots.MODEL, plots.FORECAST, "#2b8a3e")
_MOST_POINTS = 3000


def draw_plant(
    path: Path, model: Model, summary: Summary, series: Observations, document: Document
) -> None:
    """For each of the first outputs, a row of the free run and a row of responses to the inputs."""
    rows = len(series.run.y)
    steps, (frequencies, magnitude, phase) = summary.step_response(rows), summary.bode(rows)
    count, ahead = steps.value.shape[1], bool(document["forecast"])
    simulated = free_run(model, series.run, rows)
    with mpl.rc_context(plots.STYLE):
        figure = Figure(figsize=(11, 0.6 + (4.8 + 2.2 * ahead) * count), layout="constrained")
        cells = figure.add_gridspec((2 + ahead) * count, 3)
        for i in range(count):
            top = (2 + ahead) * i
            _free_run(figure.add_subplot(cells[top, :]), series, simulated[:, i], document, i)
            step, gain, angle = (figure.add_subplot(cells[top + 1, k]) for k in range(3))
            _response(step, np.arange(len(steps.value)), steps, i, document)
            _response(gain, frequencies, magnitude, i, document)
            _response(angle, frequencies, phase, i, document)
            step.set(title=f"Step response, {100 * document['level']:g}% band", xlabel="steps")
            step.legend()
            gain.set(title="Magnitude", xlabel="radians a step", xscale="log")
            if (magnitude.value[:, i] > 0).any():
                gain.set_yscale("log")
            angle.set(title="Phase, in degrees", xlabel="radians a step", xscale="log")
            for scale in (gain.xaxis, gain.yaxis, angle.xaxis):  # the usual labels need TeX
                scale.set_major_formatter("{x:g}")
                scale.set_minor_formatter("")
            if ahead:
                axes = figure.add_subplot(cells[top + 2, :])
                plots.series_panel(axes, series, document, i, predictions(model, series.run))
        plots.save(figure, path, document, count)


def _free_run(axes: Axes, series: Observations, simulated: Any, document: Document, i: int) -> None:
    shown = slice(None, None, len(simulated) // _MOST_POINTS + 1)
    times, y = plots.axis(series.times), series.run.y[:, i]
    dots = "." if np.isnan(y).mean() > 0.3 else ""
    axes.plot(times[shown], y[shown], f"{dots}-", color=plots.DATA, linewidth=0.8, label="measured")
    axes.plot(times[shown], simulated[shown], color=plots.MODEL, linewidth=1.2, label="simulated")
    held = document["held_out"]
    if held and not held["refitted"]:
        start = times[-min(held["rows"][-1], len(times))]
        axes.axvspan(start, times[-1], color=plots.FAINT, alpha=0.15, lw=0, label="held out")
    axes.set_title(printable(document["outputs"][i])[:40])
    axes.set_xlabel(printable(str(series.times.name))[:40])
    axes.margins(x=0.01)
    if i == 0:
        axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _response(axes: Axes, x: Any, estimate: Estimate, i: int, document: Document) -> None:
    for j, colour in zip(range(estimate.value.shape[2]), _COLOURS, strict=False):
        label = " " + printable(document["inputs"][j])[:30]  # a leading _ would hide it
        axes.plot(x, estimate.value[:, i, j], color=colour, linewidth=1.3, label=label)
        if estimate.lower is not None and estimate.upper is not None:
            ends = estimate.lower[:, i, j], estimate.upper[:, i, j]
            axes.fill_between(x, *ends, color=colour, alpha=0.2, lw=0)
