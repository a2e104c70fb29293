"""That a steady state with no closed form exists, by the intermediate value theorem."""

from __future__ import annotations

import sympy as sp

from derive.algebra.calculus import differentiate, substitute
from derive.algebra.conditions import ANY, NEGATIVE, NONZERO, POSITIVE, ZERO, Constraint, Facts, definedness
from derive.algebra.germs import signs_beside
from derive.algebra.rational import Undefined
from derive.algebra.satisfy import satisfy
from derive.algebra.signs import signs
from derive.analysis.loci import Locus
from derive.analysis.setting import Setting

_INVERSE = sp.Symbol("_inverse", positive=True)


def root_exists(setting: Setting, locus: Locus, facts: Facts) -> bool:
    """Whether, under the facts, the one defining equation is proved to have a root that lies in the domain."""
    if len(locus.implicit) != 1 or len(locus.equations) != 1 or locus.exists is None or locus.alternatives:
        return False
    (x,), (equation,) = locus.implicit, locus.equations

    def always(constraint: Constraint, known: Facts) -> bool:
        failing = Constraint(constraint.expression, ANY - constraint.allowed)
        return satisfy([(failing,)], known, setting.values, thorough=False).impossible

    def near(end: sp.Expr | None, side: int) -> int | None:
        """The equation's sign just inside one end of the interval."""
        function = equation if end is not None else substitute(equation, {x: -side / _INVERSE})
        found = (
            signs_beside(function, x, end, side, facts)
            if end is not None
            else signs_beside(function, _INVERSE, sp.S.Zero, 1, facts)
        )
        value = sp.nan if end is None else substitute(equation, {x: end})
        proved = (
            s
            for s in (1, -1)
            if found == {s} or (not value.has(sp.nan, sp.zoo) and always(Constraint(value, frozenset({s})), facts))
        )
        return next(proved, None)

    ends: dict[int, list[sp.Expr | None]] = {1: [], -1: []}
    for bound, allowed in (*locus.exists, Constraint(x, signs(x, setting.facts))):
        if (
            not (slope := differentiate(bound, x)).has(x)
            and len(way := signs(slope, facts) - ZERO) == 1
            and not allowed >= NONZERO
        ):
            ends[1 if way <= allowed else -1].append(-substitute(bound, {x: sp.S.Zero}) / slope)
    for low in [*ends[1], None]:
        for high in [*ends[-1], None]:
            inside = [Constraint(x - end, side) for end, side in ((low, POSITIVE), (high, NEGATIVE)) if end is not None]
            between = facts.plus(inside)
            try:
                if low is not None and high is not None and not always(Constraint(high - low, POSITIVE), facts):
                    continue
                if {near(low, 1), near(high, -1)} == {1, -1} and all(
                    always(need, between) for need in definedness(equation)
                ):
                    if all(
                        always(constraint, between.plus([Constraint(equation, ZERO)])) for constraint in locus.exists
                    ):
                        return True
            except Undefined:
                continue
    return False
