"""What the templates call to set one model's formulas. Each method returns the markup that `outline` describes."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from markupsafe import Markup

from derive.algebra.calculus import JET_TYPES, substitute
from derive.model.base import Model
from derive.model.quantities import star
from derive.render.digits import SHOWN_DIGITS, exact_number, shown_eigenvalues, shown_number
from derive.render.escaping import printable
from derive.render.fitting import Equation, Fitter, Line
from derive.render.folding import definitions_of, fold, length, rebuilt
from derive.render.measure import formula_width
from derive.render.notation import chained, latex_number

# In names and numbers. Past the first, a derived formula is left out; the model's own are printed up to the second.
LONGEST_DERIVED, LONGEST_DECLARED = 110, 3000
_INLINE_WIDTH = 15.0  # ems
_MOST_LINES = 18  # of a display, which cannot break across pages


class Typesetter:
    def __init__(self, model: Model, width: float) -> None:
        self._fitter = Fitter(model, width)
        definitions, variables = definitions_of(model), model.names.variables
        varying = {name: meaning for name, meaning in definitions.items() if meaning.has(*variables)}
        self._stars = {name: star(name) for name in (*variables, *varying)}
        self._definitions = definitions | {star(name): self.starred(meaning) for name, meaning in varying.items()}

    def starred(self, formula: Any) -> Any:
        """A formula, or a table of formulas, with each variable at its steady-state value."""
        if isinstance(formula, Mapping):
            return {self.starred(name): self.starred(entry) for name, entry in formula.items() if entry is not None}
        if isinstance(formula, sp.MatrixBase):
            return sp.ImmutableMatrix(formula.rows, formula.cols, [*map(self.starred, formula)])
        if isinstance(formula, JET_TYPES) or not formula.args:
            return substitute(formula, self._stars)
        return formula if isinstance(formula, star) else rebuilt(formula, map(self.starred, formula.args))

    def latex(self, formula: Any, flat: bool = True, declared: bool = False) -> str:
        """Text is taken to be LaTeX already. What is `declared` is printed as it stands, with no name put back."""
        if isinstance(formula, str):
            return formula
        formula = sp.Tuple(*formula) if isinstance(formula, list | tuple) else sp.S(formula)
        return self._fitter.notation.latex(formula if declared else self._folded(formula), flat)

    def math(self, formula: Any, declared: bool = False) -> Markup:
        """A formula within a line of text."""
        return _math(self.latex(formula, declared=declared))

    def number(self, value: Any, digits: int = SHOWN_DIGITS) -> Markup:
        """A computed number, rounded."""
        return _math(latex_number(shown_number(value, digits)))

    def exact(self, value: sp.Expr) -> Markup:
        """A given number, such as a benchmark value, in full."""
        return _math(self._exact(value))

    def assigned(self, point: Mapping[sp.Expr, sp.Expr], digits: int = SHOWN_DIGITS) -> list[Markup]:
        return [
            _math(f"{self.latex(name, declared=True)} = {self._exact(value, digits)}") for name, value in point.items()
        ]

    def conditions(self, conditions: Iterable[sp.Basic]) -> list[Markup]:
        """The model's own conditions, one phrase each. Bounds pair up, and like ones merge: x, y ≥ 0."""
        phrases: dict[Any, list[sp.Basic]] = {}
        for first, *second in chained(conditions):
            is_bound = not second and isinstance(first, sp.Rel) and first.lhs.is_Symbol and first.rhs.is_number
            phrases.setdefault((first.rel_op, first.rhs) if is_bound else first, []).append(sp.And(first, *second))
        return [
            _math(", ".join([*(self.latex(part.lhs) for part in others), self.latex(last, declared=True)]))
            for *others, last in phrases.values()
        ]

    def eigenvalues(self, values: tuple[sp.Expr, ...]) -> list[Markup]:
        return [_math(latex_number(text)) for text in shown_eigenvalues(values, 4)]

    def is_printable(self, formula: Any, longest: int = LONGEST_DERIVED) -> bool:
        """Whether it is short enough to be read."""
        formula = sp.Tuple(*formula) if isinstance(formula, list | tuple) else formula
        if formula is None or length(formula, 10 * longest) > 10 * longest:
            return False
        return length(self._folded(formula), longest) <= longest

    def is_brief(self, formula: Any, width: float = _INLINE_WIDTH) -> bool:
        """Whether it reads well within a line of text, or in a table."""
        return self.is_printable(formula) and formula_width(self.latex(formula)) <= width

    def foresee(self, formulas: Iterable[sp.Basic | None]) -> str:
        self._fitter.foresee(fold(formula, self._definitions) for formula in formulas if self.is_printable(formula))
        return ""

    def stated(self, formula: sp.Basic, end: str = ".", label: str = "") -> Markup:
        """A formula or condition that ends a clause: within the line if it is brief, and otherwise displayed."""
        if self.is_brief(formula):
            return self.math(formula) + end
        if self.is_printable(formula):
            return self.display(label, [formula], end)
        return Markup("(an expression too long to print)") + end

    def display(
        self, label: str, equations: Any, end: str = ".", *, stacked: bool = False, declared: bool = False
    ) -> Markup:
        """A numbered display, closed by `end`, and the definitions of any new names in it.

        `equations` is a mapping from left to right sides, or a list of such pairs and of lone formulas.
        """
        shown, omitted = [], []
        for entry in equations.items() if isinstance(equations, Mapping) else equations:
            name, right = entry if isinstance(entry, tuple) else ("", entry)
            left = self.latex(name, flat=False, declared=True)
            if self._is_displayable(right, LONGEST_DECLARED if declared else LONGEST_DERIVED):
                shown.append(Equation(left, right if declared else fold(right, self._definitions)))
            else:
                omitted.append(_math(left) if left else Markup("an equation"))
        gap = Markup("({} too long to print)").format(listed(omitted) + (" is" if len(omitted) == 1 else " are"))
        if not shown:
            return gap + end
        lines, where = self._fitter.fit(shown, stacked=stacked)
        last = "" if omitted else end
        markup = _displays(label, lines, "," if where else last)
        if where:
            markup += " where " + _displays("", where, last)
        return markup + (" " + gap + end if omitted else "")

    def _is_displayable(self, formula: sp.Basic | None, longest: int) -> bool:
        if isinstance(formula, sp.MatrixBase):
            return all(self.is_printable(entry, longest) for entry in formula) and self.is_printable(
                formula, 4 * longest
            )
        return self.is_printable(formula, longest)

    def _folded(self, formula: sp.Basic) -> sp.Basic:
        return fold(fold(formula, self._definitions), self._fitter.named)

    def _exact(self, value: sp.Expr, digits: int = SHOWN_DIGITS) -> str:
        if value.is_Rational:
            return latex_number(exact_number(value))
        return latex_number(shown_number(value, digits)) if value.has(sp.Float) else self.latex(value)


def listed(items: Iterable[Any], word: str = "and") -> Markup:
    """a, b and c."""
    *others, last = [*items] or [""]
    return Markup(", ").join(others) + f" {word} " + last if others else Markup("{}").format(last)


def _math(latex: str) -> Markup:
    return Markup("<m>{}</m>").format(printable(latex))


def _displays(label: str, lines: list[Line], end: str) -> Markup:
    lines = [*lines[:-1], lines[-1]._replace(right=lines[-1].right + re.sub(r"[^.,;:]", "", end))]
    rows = [Markup('<line left="{}" right="{}"/>').format(*map(printable, line)) for line in lines]
    return Markup("").join(
        Markup('<display label="{}">{}</display>').format(
            "" if i else label, Markup("").join(rows[i : i + _MOST_LINES])
        )
        for i in range(0, len(rows), _MOST_LINES)
    )
