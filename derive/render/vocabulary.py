"""The filters, tests and functions that templates may use. They arrange results for display, and derive nothing."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import jinja2
import sympy as sp

from derive.model import quantities
from derive.render import wording
from derive.render.arrangement import OrderedSum
from derive.render.typesetter import Typesetter, listed


def equality(left: sp.Expr, right: sp.Expr) -> sp.Rel:
    return sp.Eq(left, right, evaluate=False)


def polynomial(coefficients: Sequence[sp.Expr], unknown: sp.Symbol) -> sp.Rel:
    """z^n + a_1 z^(n−1) + … + a_n = 0."""
    degree = len(coefficients)
    terms = [a * unknown ** (degree - k) for k, a in enumerate((sp.S.One, *coefficients))]
    return equality(OrderedSum(*terms), sp.S.Zero)


def ending_with(formula: sp.Expr, *groups: Iterable[sp.Symbol]) -> sp.Expr:
    """The sum with the terms in these symbols last, in their order: a Hamiltonian's payoff, then each costate."""
    last = [symbol for group in groups for symbol in group]
    parts: list[list[sp.Expr]] = [[] for _ in range(len(last) + 1)]
    for term in sp.Add.make_args(formula):
        parts[next((k for k, symbol in enumerate(last, 1) if term.has(symbol)), 0)].append(term)
    return OrderedSum(*(sp.Add(*terms) for terms in parts))


def numbered(letter: sp.Symbol, formulas: Iterable[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    return {sp.Symbol(f"{letter}_{k}"): formula for k, formula in enumerate(formulas, 1)}


def _of_typesetter(method: Callable[..., Any]) -> Callable[..., Any]:
    """A method of the `typesetter` in the template's context."""
    return jinja2.pass_context(lambda context, *args, **options: method(context["typesetter"], *args, **options))


FILTERS: dict[str, Callable[..., Any]] = {
    **{
        name: _of_typesetter(getattr(Typesetter, name))
        for name in ("math", "latex", "stated", "number", "exact", "assigned", "conditions", "eigenvalues", "starred")
    },
    **{
        name: getattr(wording, name)
        for name in ("counted", "sentence", "character", "threshold_name", "sign_mark", "tally")
    },
    "listed": listed,
    "ending_with": ending_with,
    "negated": lambda formula: -formula,
    "rate": quantities.rate,
    "rates": lambda system: {quantities.rate(x): formula for x, formula in system.items()},
    "vanishing": lambda formula: equality(formula, sp.S.Zero),
    "nonzero": lambda formula: sp.Ne(formula, 0, evaluate=False) if isinstance(formula, sp.Expr) else formula,
    "equalities": lambda table: [equality(*pair) for pair in table.items()],
}
TESTS: dict[str, Callable[..., Any]] = {
    "printable": _of_typesetter(Typesetter.is_printable),
    "brief": _of_typesetter(Typesetter.is_brief),
    "always": lambda condition: condition is sp.true,
    "never": lambda condition: condition is sp.false,
    "conditional": lambda condition: condition not in (None, sp.true, sp.false),
    "formula": lambda thing: isinstance(thing, sp.Basic),
    "surprise": wording.is_surprise,
    "table": lambda thing: isinstance(thing, Mapping),
}
FUNCTIONS: dict[str, Any] = {
    "display": _of_typesetter(Typesetter.display),
    "foresee": _of_typesetter(Typesetter.foresee),
    "equality": equality,
    "polynomial": polynomial,
    "numbered": numbered,
    "effect": quantities.effect,
}
