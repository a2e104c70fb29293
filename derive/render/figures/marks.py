"""What several figures share: inks that differ in grey too, steady states marked by type, arrows and the legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.patheffects import withStroke

from derive.analysis.results import SteadyState
from derive.numeric.compiled import Array
from derive.numeric.inputs import Benchmark
from derive.render.figures.axes import words

BLACK, BLUE, ORANGE, GREY, PALE = "#000000", "#1f5fa6", "#e08214", "#6e6e6e", "#b9b9b9"
DASHES = ("-", (0, (5, 2)), (0, (6, 1.5, 1, 1.5)), (0, (1, 1.5)))
_SHAPES = {"node": "o", "spiral": "s", "saddle": "o", "centre": "D", "degenerate": "^"}
_FILLS = {"stable": BLACK, "unstable": "white", "neutral": "white", "undecided": PALE}
_PLACES = ((1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (0, 1), (-1, 0), (0, -1))

Located = tuple[SteadyState, Array]


def located(benchmark: Benchmark) -> list[Located]:
    """The feasible steady states, each with its values of the system's variables."""
    points = [(state, benchmark.point(state)) for state in benchmark.analysis.steady_states if state.feasible]
    return [(state, np.array(point, float)) for state, point in points if point]


def _kind(state: SteadyState) -> str:
    if state.type == "saddle" or (state.type == "centre" and state.stability == "neutral"):
        return state.type
    if state.stability == "undecided":
        return "stability undecided"
    return (
        f"{state.stability}, non-hyperbolic"
        if state.type in ("degenerate", "centre")
        else f"{state.stability} {state.type or ''}".strip()
    )


def mark(axes: Axes, state: SteadyState, point: Sequence[float]) -> None:
    """Filled is stable and open is not. A saddle is half filled."""
    style: dict[str, Any] = {"markerfacecolor": _FILLS[state.stability], "markersize": 6.5}
    if state.type == "saddle":
        style |= {"fillstyle": "left", "markerfacecolor": BLACK, "markerfacecoloralt": "white"}
    if state.type in ("spiral", "centre"):
        style["markersize"] = 5.5
    shape = _SHAPES.get(state.type or "", "o")
    axes.plot(*([x] for x in point), shape, color=BLACK, mew=0.9, label=_kind(state), zorder=6, clip_on=False, **style)


def mark_all(axes: Axes, states: Sequence[tuple[SteadyState, Any]]) -> None:
    """Mark and name the steady states in view. Call it last: each name goes where the least is drawn."""
    to_frame = axes.transData + axes.transAxes.inverted()
    drawn = [
        _densely(to_frame.transform(line.get_xydata())) for line in axes.lines if line.get_transform() == axes.transData
    ]
    seen = [(state, point) for state, point in states if (abs(to_frame.transform(point) - 0.5) <= 0.5 + 1e-9).all()]
    taken = np.vstack([np.empty((0, 2)), *drawn, *(np.tile(to_frame.transform(point), (30, 1)) for _, point in seen)])
    shape = np.array([300, 190]) * axes.figure.get_size_inches() / (5.2, 3.9)  # type: ignore[union-attr]
    for state, point in seen:
        mark(axes, state, point)
        half = np.array([2.6 * min(len(state.name), 24) + 2, 6])  # of the name, in points
        spots = [to_frame.transform(point) + np.multiply(place, half + 4) / shape for place in _PLACES]
        crowding = [
            (np.abs(taken - spot) < half / shape).all(axis=1).sum()
            + 1000 * (np.abs(spot - 0.5) > 0.5 - half / shape).any()
            for spot in spots
        ]
        best = int(np.argmin(crowding))
        across, up = _PLACES[best]
        name(axes, state.name, point, across, up)
        taken = np.vstack([taken, np.tile(spots[best], (30, 1))])


def name(axes: Axes, text: str, point: Sequence[float], across: int = 1, up: int = 1) -> None:
    axes.annotate(
        words(text),
        (point[0], point[1]),
        xytext=(across * (4 if up else 6), up * (4 if across else 6)),
        textcoords="offset points",
        ha=("center", "left", "right")[across],
        va=("center", "bottom", "top")[up],
        zorder=7,
        path_effects=[withStroke(linewidth=2, foreground="white")],
    )


def _densely(points: Array) -> Array:
    """Points at even distances along the part of a line that is in the frame."""
    points = np.clip(points[np.isfinite(points).all(axis=1)], -0.1, 1.1)
    if len(points) < 2:
        return points
    length = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
    places = np.arange(0, length[-1], 0.004)
    return np.column_stack([np.interp(places, length, column) for column in points.T])


def curve(axes: Axes, x: Array, y: Array, *, arrows: Sequence[float] = (0.4,), **style: Any) -> None:
    """A run, with arrowheads at these fractions of its visible length. The limits of the axes must be set."""
    frame = (axes.transData + axes.transAxes.inverted()).transform(np.column_stack([x, y]))
    near = (np.abs(frame - 0.5) < 20).all(axis=1)  # a PDF viewer cannot take a point that is far off the page
    axes.plot(np.where(near, x, np.nan), np.where(near, y, np.nan), **style)
    inside = (np.abs(frame - 0.5) < 0.5).all(axis=1)
    steps = np.where(inside[1:] & inside[:-1], np.hypot(*np.diff(frame, axis=0).T), 0)
    length = np.append(0, np.cumsum(steps))
    for part in arrows if length[-1] > 0.1 else ():
        k = int(np.searchsorted(length, part * length[-1]))
        heading = (frame[k] - frame[k - 1]) / steps[k - 1]
        tip = frame[k] - heading * (length[k] - part * length[-1])
        arrowhead(axes, tip + 0.008 * heading, heading, style["color"])


def arrowhead(axes: Axes, tip: Array, heading: Array, colour: str) -> None:
    """At a point given as fractions of the frame."""
    head = {"arrowstyle": "-|>", "color": colour, "lw": 0, "shrinkA": 0, "shrinkB": 0, "mutation_scale": 13}
    axes.annotate("", tuple(tip), tuple(tip - 0.01 * heading), xycoords="axes fraction", arrowprops=head, zorder=5)


def legend(canvas: Canvas, columns: int = 4) -> None:
    """One entry for each label, below the axes, where it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in canvas.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        columns = min(columns, 3 if max(map(len, entries)) > 18 else 4)
        rows = -(-len(entries) // columns)
        canvas.legend(entries.values(), entries, loc="outside lower center", ncols=-(-len(entries) // rows))
