"""Confidence by turn, reliability, and one conversation's beliefs."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from scain_torch.errors import ScainError, import_extra, printable
from scain_torch.experiments.gathering import Row
from scain_torch.experiments.metrics import by_turn, calibration_bins
from scain_torch.files.atomic import replacing
from scain_torch.inventory import NEW
from scain_torch.tracking.outcome import Beliefs

PathLike = str | os.PathLike[str]

_FORMATS = ("png", "svg", "pdf")
_MOST_WORDS = 6
_MOST_COLUMNS = 5
_FEWEST_IN_BIN = 10


def check_can_plot(path: PathLike = "plot.png") -> None:
    import_extra("matplotlib", "plots")
    import_extra("matplotlib_fontja", "plots")
    if Path(path).suffix[1:].lower() not in _FORMATS:
        raise ScainError(f"{printable(str(path))}: end a plot's name in .png, .svg or .pdf")


@contextmanager
def figure(path: PathLike, width: float, height: float) -> Iterator[Any]:
    """A figure that is saved at the end. Labels are plain text, in a font that has Japanese."""
    check_can_plot(path)
    import matplotlib
    from matplotlib.figure import Figure

    style: Any = {
        "font.family": ["DejaVu Sans", "IPAexGothic"],
        "text.parse_math": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    with matplotlib.rc_context(style):
        canvas = Figure((width, height), layout="constrained")
        yield canvas
        with replacing(path) as scratch:
            canvas.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=100)


def plot_confidence(rows: Sequence[Row], path: PathLike) -> None:
    """The paper's curves: the mean and spread of the right answer's confidence, for each task."""
    sets = list(dict.fromkeys(row.data for row in rows))
    colours, lines = _colours(rows), {}
    with figure(path, 10, 2.5 * len(sets) + 0.9) as canvas:
        for data, panels in zip(sets, canvas.subplots(len(sets), 2, squeeze=False), strict=True):
            for row in (row for row in rows if row.data == data):
                removed = [score.removed_gold for score in row.scores if score.removed_gold]
                known = [score.gold for score in row.scores]
                lines[row.system] = _curve(panels[0], known, colours[row.system], bool(removed))
                if removed:
                    _curve(panels[1], removed, colours[row.system], True)
            if human := [
                s.human for row in rows if row.data == data for s in row.scores if s.human
            ]:
                lines["human"] = _curve(panels[0], human, "black", True)
            for panel, task in zip(panels, ("known sense", "sense removed"), strict=True):
                panel.set(title=f"{_label(data)}: {task}", ylim=(0, 1.02), xlabel="turn")
            panels[0].set_ylabel("confidence in the answer")
        _legend(canvas, lines)


def plot_reliability(rows: Sequence[Row], path: PathLike) -> None:
    """How often the top label is right, by its confidence, over all turns of the known task."""
    sets = list(dict.fromkeys(row.data for row in rows))
    colours, lines = _colours(rows), {}
    columns = min(len(sets), _MOST_COLUMNS)
    tiers = math.ceil(len(sets) / columns)
    with figure(path, max(3 * columns, 7), 3 * tiers + 1) as canvas:
        for place, data in enumerate(sets, 1):
            panel = canvas.add_subplot(tiers, columns, place)
            panel.plot([0, 1], [0, 1], color="0.8")
            for row in (row for row in rows if row.data == data):
                turns, confidence, right = calibration_bins(row.scores).sum(0)
                full = turns >= min(_FEWEST_IN_BIN, turns.max())
                points = confidence[full] / turns[full], right[full] / turns[full]
                (lines[row.system],) = panel.plot(*points, ".-", color=colours[row.system])
            panel.set(title=_label(data), xlabel="confidence", ylabel="share right", aspect=1)
        _legend(canvas, lines)


def plot_beliefs(title: str, beliefs: Sequence[Beliefs], path: PathLike) -> None:
    """A panel for each of the conversation's first words, with a line for each sense."""
    words = list(dict.fromkeys(word for turn in beliefs for word in turn))[:_MOST_WORDS]
    if not words:
        raise ScainError(f"{printable(str(path))}: nothing to plot, as no inventory word came up")
    with figure(path, 8, 2.4 * len(words) + 0.5) as canvas:
        canvas.suptitle(_label(title))
        panels = canvas.subplots(len(words), sharex=True, squeeze=False)[:, 0]
        for word, panel in zip(words, panels, strict=True):
            turns = [number for number, turn in enumerate(beliefs) if word in turn]
            senses = list(beliefs[turns[-1]][word])
            lines = []
            for sense in senses:
                style = {"color": "0.4", "linestyle": "--"} if sense == NEW else {}
                values = [beliefs[number][word][sense] for number in turns]
                lines += panel.plot(turns, values, marker=".", **style)
            panel.set(title=_label(word), ylim=(-0.03, 1.03), ylabel="confidence")
            panel.legend(lines, map(_label, senses), loc="center left", bbox_to_anchor=(1, 0.5))
        panels[-1].set_xlabel("turn")
        panels[-1].xaxis.get_major_locator().set_params(integer=True)


def _curve(panel: Any, curves: Sequence[Sequence[Any]], colour: str, is_model: bool) -> Any:
    mean, spread = by_turn(curves)
    turns = np.flatnonzero(np.isfinite(mean))
    mean, spread = mean[turns], spread[turns]
    if is_model:
        panel.fill_between(turns, mean - spread, mean + spread, color=colour, alpha=0.08, lw=0)
    # A line through one point, as in a set of single sentences, draws nothing.
    style = {"linestyle": "-" if is_model else ":", "marker": "o" if len(turns) == 1 else ""}
    return panel.plot(turns, mean, color=colour, **style)[0]


def _colours(rows: Sequence[Row]) -> dict[str, str]:
    systems = dict.fromkeys(row.system for row in rows)
    return {system: f"C{index}" for index, system in enumerate(systems)}


def _legend(canvas: Any, lines: dict[str, Any]) -> None:
    canvas.legend(lines.values(), map(_label, lines), loc="outside lower center", ncols=4)


def _label(text: str, width: int = 40) -> str:
    return printable(text if len(text) <= width else text[: width - 1] + "…")
