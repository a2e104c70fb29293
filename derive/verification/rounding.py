"""Whether a printed number lies in the range that the paper's rounded inputs allow.

The box of inputs is bisected in interval arithmetic. The number is confirmed by an input that gives it, and refuted
only when every part of the box is shown to miss it. A steady state with no closed form adds its unknowns to the box,
together with its equations.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import product

import flint
import sympy as sp
from flint import arb

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import differentiate, substitute, symbols_in
from derive.algebra.constants import Point, digits
from derive.algebra.intervals import Box, Interval, Range
from derive.algebra.rational import Undefined
from derive.analysis.evaluation import Evaluator
from derive.verification.numbers import windows
from derive.verification.scene import Scene

_MOST_BOXES = 4000
_BISECTIONS = 40


def within_rounding(scene: Scene) -> tuple[str, str]:
    """The verdict and the note for a number that the benchmark itself does not give."""
    inputs = _Inputs(scene)
    if not inputs.ranges:
        return "refuted", ""
    first, last = min(w[0] for w in windows(scene.claim)), max(w[1] for w in windows(scene.claim))
    lowest, highest = inputs.extremes()
    names = " and ".join(filter(None, [", ".join(map(str, [*inputs.ranges][:-1])), str([*inputs.ranges][-1])]))
    span = f"{float(inputs.value(lowest)):.3g} to {float(inputs.value(highest)):.3g}"
    if inputs.reaches(lowest, highest, first, last):
        return "confirmed", f"It holds only through the rounding of {names}, which allows {span}."
    with flint.ctx.workprec(128):
        if inputs.misses(first, last):
            return "refuted", f"The rounding of {names} allows only about {span}."
    return "undecided", f"The rounding of {names} gave {span} where it was tried, but that is not proved to be all."


class _Inputs:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.seen = scene, list[Point]()
        self.formula: sp.Expr | None = None
        self.equations: Sequence[sp.Expr] = ()
        self.implicit: Sequence[sp.Symbol] = ()
        self.ranges = dict(scene.model.rounded)
        try:
            general = Scene(scene.claim, scene.analysis, scene.state, exact=False)
            formula = general.resolve(scene.claim.of)
            if scene.claim.given is not None:
                formula = general.patches[0].moved(formula) if len(general.patches) == 1 else None
        except GaveUp:
            return
        if formula is not None:
            if general.locus and formula.has(*general.locus.implicit):
                self.equations, self.implicit = general.locus.equations, general.locus.implicit
            used = symbols_in(formula, *self.equations)
            self.ranges = {name: ends for name, ends in self.ranges.items() if name in used}
            fixed = {name: value for name, value in scene.setting.values.items() if name not in self.ranges}
            self.formula, self.equations = substitute(formula, fixed), [substitute(e, fixed) for e in self.equations]

    def value(self, point: Point) -> sp.Expr:
        try:
            if self.formula is not None and not self.implicit:
                return digits(self.formula, point)
            if self.scene.state is not None and (there := self.scene.followed(point)) and there._rest:
                self.seen.append(there._rest.value)
                return digits(Evaluator(there.analysis, there, exact=True)(self.scene.claim.of))
        except Undefined:
            pass
        raise GaveUp("the quantity does not exist for all the inputs that round to the printed ones")

    def extremes(self) -> tuple[Point, Point]:
        """The corners that give the least and the greatest value, if the value is monotone in each input."""
        centre = {name: self.scene.setting.values[name] for name in self.ranges}
        if len(centre) <= 3:
            corners = [dict(zip(centre, ends, strict=True)) for ends in product(*self.ranges.values())]
            return min([centre, *corners], key=self.value), max([centre, *corners], key=self.value)
        ordered = {
            n: sorted(ends, key=lambda end, n=n: self.value(centre | {n: end})) for n, ends in self.ranges.items()
        }  # type: ignore[misc]
        return {name: ends[0] for name, ends in ordered.items()}, {name: ends[1] for name, ends in ordered.items()}

    def reaches(self, low: Point, high: Point, first: sp.Expr, last: sp.Expr) -> bool:
        """Whether bisection between two inputs finds one whose value lies in the window."""
        if self.value(high) < first or self.value(low) > last:
            return False
        for _ in range(_BISECTIONS):
            middle = {name: (low[name] + high[name]) / 2 for name in low}
            if first <= (value := self.value(middle)) <= last:
                return True
            low, high = (middle, high) if value < first else (low, middle)
        return False

    def misses(self, first: sp.Expr, last: sp.Expr) -> bool:
        if self.formula is None:
            return False
        box = {name: _interval(*ends) for name, ends in self.ranges.items()}
        for x in self.implicit:
            low, high = (sp.Rational(end(point[x] for point in self.seen)) for end in (min, max))
            box[x] = _interval(low - (margin := high - low + abs(high) / 10**6), high + margin)
        for x, end in product(self.implicit, range(2)):  # the branch cannot leave the box through a face
            if not self._empty(box | {x: Interval(box[x][end], box[x][end])}, []):
                return False
        return self._empty(box, [(self.formula, _interval(first, last))])

    def _empty(self, start: Box, wanted: list[tuple[sp.Expr, Interval]]) -> bool:
        """Whether no point of the box solves the equations and has the wanted value."""
        targets = [*wanted, *((equation, _interval(sp.S.Zero, sp.S.Zero)) for equation in self.equations)]
        boxes, free = deque([(start, 0)]), [name for name, side in start.items() if side.low < side.high]
        for _ in range(_MOST_BOXES):
            if not boxes:
                return True
            box, depth = boxes.popleft()
            if not any(_avoids(formula, box, target) for formula, target in targets):
                name = free[depth % len(free)]
                cut = ((box[name].low + box[name].high) / 2).mid()
                boxes += [
                    ({**box, name: half}, depth + 1)
                    for half in (Interval(box[name].low, cut), Interval(cut, box[name].high))
                ]
        return False


def _interval(low: sp.Rational, high: sp.Rational) -> Interval:
    return Interval.around(*(arb(flint.fmpq(end.p, end.q)) for end in (low, high)))


def _avoids(formula: sp.Expr, box: Box, target: Interval) -> bool:
    """By the plain enclosure, or by the mean value theorem, which is far tighter in a small box."""
    try:
        over = Range(box)
        bounds = [over(formula)]
        centre = {name: ((side.low + side.high) / 2).mid() for name, side in box.items()}
        total = Range({name: Interval(c, c) for name, c in centre.items()})(formula)
        for name, side in box.items():
            total = total.plus(
                over(differentiate(formula, name)).times(side.plus(Interval(-centre[name], -centre[name])))
            )
    except Undefined:
        return False
    return any(high < target.low or target.high < low for low, high in bounds + [total] * over.smooth)
