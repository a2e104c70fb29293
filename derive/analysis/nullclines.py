"""Nullclines: each factor of a rate that can vanish in the domain is one branch.

A branch is solved for the last variable that allows it. Otherwise its slopes come from the implicit function theorem.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import differentiate, substitute, symbols_in
from derive.algebra.conditions import definedness
from derive.algebra.normal import is_zero
from derive.algebra.points import closed_forms
from derive.algebra.rational import Fraction, coefficients, degree, factors, support
from derive.algebra.satisfy import excluded
from derive.algebra.signs import Prover
from derive.algebra.solver import solve
from derive.algebra.tidy import size, tidy, write
from derive.analysis.results import Nullcline
from derive.analysis.setting import Setting


def nullclines(setting: Setting, system: Mapping[sp.Symbol, sp.Expr]) -> tuple[Nullcline, ...]:
    variables = list(dict.fromkeys([*system, *setting.controls]))
    found = []
    for variable, rate in system.items():
        for equation, solved_for, formula in _branches(setting, rate, variables):
            used = [x for x in variables if x in symbols_in(equation)]
            if formula is None:
                slopes = {x: -differentiate(equation, x) / differentiate(equation, used[-1]) for x in used[:-1]}
            else:
                slopes = {x: differentiate(formula, x) for x in used if x != solved_for}
            slopes = {x: tidy(slope, setting.style) for x, slope in slopes.items()}
            found.append(Nullcline(variable, equation, solved_for, formula, slopes))
    return tuple(found)


def _branches(
    setting: Setting, rate: sp.Expr, variables: list[sp.Symbol]
) -> Iterator[tuple[sp.Expr, sp.Symbol | None, sp.Expr | None]]:
    prover = Prover([rate], setting.facts.plus(definedness(rate)))
    ring, style = prover.ring, setting.style
    numerator = ring.normal(rate).num
    for factor in [] if numerator.is_zero() else sorted(factors(numerator), key=len):
        atoms = [ring.atoms[i] for i in support(factor)]
        if not sp.Tuple(*atoms).has(*variables) or 0 not in prover.of(factor):
            continue
        equation = write(ring, Fraction(factor), style)
        buried = symbols_in(*(atom for atom in atoms if not atom.is_Symbol))
        linear = [x for x in variables if x in atoms and x not in buried and degree(factor, ring.index[x]) == 1]
        if linear:
            rest, slope = coefficients(factor, ring.index[linear[-1]])
            forms = [write(ring, Fraction(-rest, slope), style), *_as_written(setting, rate, linear[-1], equation)]
            yield equation, linear[-1], min(forms, key=size)
        else:
            solved = _solved(setting, equation, variables)
            yield from [(equation, None, None)] if solved is None else ((equation, *pair) for pair in solved)


def _as_written(setting: Setting, rate: sp.Expr, x: sp.Symbol, equation: sp.Expr) -> Iterator[sp.Expr]:
    """The same solution with the user's brackets, from the rate or from one of its own factors."""
    for part in sp.Mul.make_args(rate):
        if (slope := differentiate(part, x)) != 0 and not slope.has(x):
            value = -substitute(part, {x: sp.S.Zero}) / slope
            if is_zero(substitute(equation, {x: value})):
                yield tidy(value, setting.style)


def _solved(setting: Setting, equation: sp.Expr, variables: list[sp.Symbol]) -> list[tuple[sp.Symbol, sp.Expr]] | None:
    for x in reversed([x for x in variables if x in symbols_in(equation)]):
        try:
            solution = solve([equation], [x], setting.facts)
        except GaveUp:
            continue
        forms = [form for branch in solution.branches for form in closed_forms(branch, setting.facts)]
        if forms and not solution.gaps and all(x in form.values for form in forms):
            inside = [f for f in forms if not excluded([*f.conditions, *setting.domain.at(f.values).constraints], setting.assumptions)]
            return [(x, tidy(form.values[x], setting.style)) for form in inside]
    return None
