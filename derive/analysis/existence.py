"""That a steady state with no closed form exists, by the intermediate value theorem."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import sympy as sp

from derive.algebra.calculus import differentiate, substitute
from derive.algebra.conditions import ANY, NEGATIVE, NONZERO, POSITIVE, ZERO, Constraint, Facts, definedness
from derive.algebra.constants import Point
from derive.algebra.germs import signs_beside
from derive.algebra.rational import Undefined
from derive.algebra.satisfy import satisfy
from derive.algebra.signs import signs
from derive.analysis.loci import Locus
from derive.analysis.setting import Setting

End = sp.Expr | None  # None is infinity
_INVERSE = sp.Symbol("_inverse", positive=True)


def root_exists(setting: Setting, locus: Locus, facts: Facts) -> bool:
    """Whether, under the facts, the one defining equation is proved to have a root that lies in the domain."""
    if len(locus.implicit) != 1 or len(locus.equations) != 1 or locus.exists is None or locus.alternatives:
        return False
    (x,), (equation,) = locus.implicit, locus.equations
    line = _Line(x, equation, facts, setting.values)
    bounds = list(line.bounds([*locus.exists, Constraint(x, signs(x, setting.facts))]))
    lows, highs = ([*(end for side, end in bounds if side == wanted), None] for wanted in (1, -1))
    return any(line.has_root(low, high, locus.exists) for low, high in product(lows, highs))


@dataclass(frozen=True)
class _Line:
    x: sp.Symbol
    equation: sp.Expr
    facts: Facts
    near: Point

    def bounds(self, constraints: list[Constraint]) -> Iterator[tuple[int, sp.Expr]]:
        """Each constraint that is linear in x, as +1 and a lower bound, or −1 and an upper one."""
        for bound, allowed in constraints:
            slope = differentiate(bound, self.x)
            if not slope.has(self.x) and len(way := signs(slope, self.facts) - ZERO) == 1 and not allowed >= NONZERO:
                yield 1 if way <= allowed else -1, -substitute(bound, {self.x: sp.S.Zero}) / slope

    def has_root(self, low: End, high: End, wanted: tuple[Constraint, ...]) -> bool:
        """Whether the equation is continuous and changes sign between the ends, and every root there is as wanted."""
        ends = ((low, POSITIVE), (high, NEGATIVE))
        between = self.facts.plus(Constraint(self.x - end, side) for end, side in ends if end is not None)
        at_a_root = between.plus([Constraint(self.equation, ZERO)])
        try:
            return (
                (low is None or high is None or self._always(Constraint(high - low, POSITIVE), self.facts))
                and {self._sign_inside(low, 1), self._sign_inside(high, -1)} == {1, -1}
                and all(self._always(need, between) for need in definedness(self.equation))
                and all(self._always(constraint, at_a_root) for constraint in wanted)
            )
        except Undefined:
            return False

    def _always(self, constraint: Constraint, known: Facts) -> bool:
        failing = Constraint(constraint.expression, ANY - constraint.allowed)
        return satisfy([(failing,)], known, self.near, thorough=False).impossible

    def _sign_inside(self, end: End, side: int) -> int | None:
        """The equation's sign just inside one end of the interval."""
        if end is None:
            far = substitute(self.equation, {self.x: -side / _INVERSE})
            found, value = signs_beside(far, _INVERSE, sp.S.Zero, 1, self.facts), sp.nan
        else:
            found = signs_beside(self.equation, self.x, end, side, self.facts)
            value = substitute(self.equation, {self.x: end})
        for wanted in (POSITIVE, NEGATIVE):
            if found == wanted or (
                not value.has(sp.nan, sp.zoo) and self._always(Constraint(value, wanted), self.facts)
            ):
                return min(wanted)
        return None
