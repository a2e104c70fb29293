"""The Jacobian along a branch of steady states, and the conditions for its stability.

An entry is written in the steady-state values themselves where that is shorter: if ẋ = x·g, then at x* ≠ 0 its
diagonal entry is x*·g_x, since g is zero there. The matrix is split into irreducible blocks, and each block gets its
own Routh-Hurwitz conditions. A control problem with n states wants n eigenvalues on the left instead: for one state
that is det < 0, and for two it is Dockner's condition.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import jacobian, substitute
from derive.algebra.conditions import NEGATIVE, NONZERO, POSITIVE, Constraint, Facts, definedness, join
from derive.algebra.inequalities import reduced, written
from derive.algebra.matrices import characteristic, diagonal_blocks
from derive.algebra.normal import NormalRing, is_zero
from derive.algebra.rational import Fraction, Undefined
from derive.algebra.signs import Prover, signs
from derive.algebra.tidy import Style, size, tidy, write
from derive.analysis.hurwitz import lienard_chipart
from derive.analysis.loci import Locus
from derive.analysis.regimes import regimes
from derive.analysis.results import Elimination, Linearization
from derive.analysis.setting import Setting

_LONGEST_TO_SUBSTITUTE = 250  # the size of a steady-state formula
_LONGEST_BRANCH = 600
_MOST_TERMS_TO_WRITE = 300
_MOST_TERMS_TO_TEST = 600  # in the coefficients of one block


@dataclass(frozen=True)
class Local:
    """A branch, with the system in whose coordinates it is linearised."""

    setting: Setting
    locus: Locus
    elimination: Elimination | None

    @property
    def style(self) -> Style:
        return self.setting.style

    @property
    def too_long(self) -> bool:
        """Whether conditions for all parameters would be beyond reading."""
        return sum(map(size, self.locus.values.values())) > _LONGEST_BRANCH

    def with_known_values(self) -> Local:
        """Without a full benchmark: with the parameters that have a value held at it."""
        values, locus = self.setting.values, self.locus
        if not values:
            return self
        moved = replace(
            locus,
            values={x: substitute(value, values) for x, value in locus.values.items()},
            equations=tuple(substitute(equation, values) for equation in locus.equations),
            exists=tuple(constraint.at(values) for constraint in locus.exists or ()),
            distinct=tuple(e for d in locus.distinct if not (e := substitute(d, values)).is_Rational),
        )
        return Local(self.setting.with_values_put_in(), moved, None)

    def _system(self) -> tuple[Mapping[sp.Symbol, sp.Expr], sp.ImmutableMatrix] | None:
        """States and controls, as papers have it, where they are coordinates; otherwise states and costates."""
        regime, steps = regimes(self.setting)[self.locus.regime], self.elimination
        if (found := regime.jacobian(self.setting.facts.rational)) is None or self._is_zero(found[1]):
            return None
        if steps and not regime.active and not steps.reason and not steps.static:
            matrix = jacobian(steps.system.values(), steps.system)
            if all(map(self._is_defined, [*steps.costates.values(), *matrix])):
                return steps.system, matrix
        return regime.rates, found[0]

    def _is_zero(self, expression: sp.Expr) -> bool:
        try:
            moved = substitute(expression, self.locus.values)
            return size(moved) < 10 * _LONGEST_TO_SUBSTITUTE and is_zero(moved, self.setting.assumptions)
        except Undefined:
            return True

    def _is_defined(self, expression: sp.Expr) -> bool:
        bases = [e for e, allowed in definedness(expression) if 0 not in allowed]
        powers = [power for power in expression.atoms(sp.Pow) if not power.exp.is_Rational]
        bases += [power.base for power in powers if signs(power.exp, self.setting.assumptions) != POSITIVE]
        return not any(map(self._is_zero, bases))

    def matrix(self) -> tuple[tuple[sp.Symbol, ...], list[list[sp.Expr]]] | None:
        """The variables and the Jacobian in short form; None where it does not exist."""
        if (found := self._system()) is None or not all(map(self._is_defined, found[1])):
            return None
        rates, general = found
        values = self.locus.values
        tiny = {x: value for x, value in values.items() if size(value) <= 1}
        brief = {x: value for x, value in values.items() if size(value) <= _LONGEST_TO_SUBSTITUTE}
        rows = []
        for (own, rate), row in zip(rates.items(), general.tolist(), strict=True):
            rows.append([])
            for variable, entry in zip(rates, row, strict=True):
                forms = [entry]
                if entry != 0 and variable == own and not self._is_zero(own):
                    forms.append(entry - rate / own)
                candidates = [tidy(substitute(form, tiny), self.style) for form in forms]
                if candidates[-1] != 0:
                    whole = substitute(candidates[-1], brief)
                    candidates.insert(0, tidy(whole, self.style) if size(whole) < 4 * _LONGEST_TO_SUBSTITUTE else whole)
                # A formula in the parameters is worth a few more symbols than one in the steady state.
                rows[-1].append(min(candidates, key=lambda form: size(form) - 2.5 * (form is candidates[0])))
        return tuple(rates), rows

    def starred_facts(self) -> Facts:
        """What is known of the steady-state values as symbols."""
        locus, regime = self.locus, regimes(self.setting)[self.locus.regime]
        moving = [x for x, value in locus.values.items() if value != 0 and not value.has(*locus.implicit)]
        apart = [Constraint(x, NONZERO) for x in moving if self._never_zero(x)]
        zero = {x: value for x, value in locus.values.items() if value == 0}
        own = Facts(tuple(c for c in locus.facts(self.setting).constraints if size(c.expression) < _LONGEST_TO_SUBSTITUTE))
        return own.plus([*self.setting.domain.plus(regime.signs).at(zero).constraints, *apart])

    def _never_zero(self, x: sp.Symbol) -> bool:
        value = self.locus.values[x]
        return size(value) < _LONGEST_TO_SUBSTITUTE and 0 not in signs(value, self.locus.facts(self.setting))


def _blocks(ring: NormalRing, rows: list[list[sp.Expr]]) -> list[list[Fraction] | None]:
    """The coefficients of each diagonal block's characteristic polynomial."""
    matrix, found = [[ring.normal(entry) for entry in row] for row in rows], list[list[Fraction] | None]()
    for block in diagonal_blocks(matrix):
        try:
            found.append([ring.reduce(a) for a in characteristic([[matrix[i][j] for j in block] for i in block])])
        except GaveUp:
            found.append(None)
    return found


def linearization(local: Local) -> Linearization | None:
    if (found := local.matrix()) is None:
        return None
    variables, rows = found
    ring = NormalRing((entry for row in rows for entry in row), local.style.facts)

    def short(value: Fraction) -> sp.Expr:
        form = write(ring, value, local.style)
        whole = substitute(form, local.locus.values)
        return min([tidy(whole, local.style), form], key=size) if size(whole) < 4 * _LONGEST_TO_SUBSTITUTE else form

    blocks = [a if a and sum(map(len, a)) <= _MOST_TERMS_TO_WRITE else None for a in _blocks(ring, rows)]
    factors = tuple(tuple(map(short, a)) if a else None for a in blocks)
    determinant = dockner = None
    if None not in factors:
        determinant = tidy(sp.Mul(*((-1) ** len(a) * a[-1] for a in factors if a)), local.style)
    if local.setting.objective and len(rows) == 4:
        second = characteristic([[ring.normal(entry) for entry in row] for row in rows])[1]
        dockner = tidy(short(second) - local.setting.objective.discount**2, local.style)
    trace = short(ring.normal(sp.Add(*(row[i] for i, row in enumerate(rows)))))
    return Linearization(variables, sp.ImmutableMatrix(rows), factors, trace, determinant, dockner)


@dataclass(frozen=True)
class Criterion:
    """Wherever the branch exists, its eigenvalues are as wanted exactly when one of the alternatives holds."""

    alternatives: tuple[tuple[Constraint, ...], ...]
    condition: Boolean


def criterion(local: Local) -> Criterion | None:
    """The condition for all eigenvalues to lie on the left or, in a control problem, for half of them to."""
    if (found := local.matrix()) is None:
        return None
    rows = found[1]
    prover = Prover((entry for row in rows for entry in row), local.starred_facts())
    wanted = _saddle_path(local, prover, rows) if local.setting.objective else _stable(local, prover, rows)
    if wanted is None:
        return None
    facts = local.locus.facts(local.setting)
    alternatives = [case for constraints in wanted if (case := reduced(constraints, facts)) is not None]
    subjects = [value for value in local.locus.values.values() if value in local.setting.parameters]
    style = Style(facts.rational, local.style.brackets, local.style.point)
    return Criterion(tuple(alternatives), join(sp.Or, (written(case, style, subjects) for case in alternatives)))


def _stable(local: Local, prover: Prover, rows: list[list[sp.Expr]]) -> list[list[Constraint]] | None:
    blocks, open_questions = _blocks(prover.ring, rows), []
    if any(a and any(1 not in prover.of_fraction(c) for c in a if len(c) < _MOST_TERMS_TO_TEST) for a in blocks):
        return []
    for a in blocks:
        if a is None or sum(map(len, a)) > _MOST_TERMS_TO_TEST:
            return None
        for value in lienard_chipart(a):
            if prover.of_fraction(value) != POSITIVE:
                if len(value) > _MOST_TERMS_TO_TEST:
                    return None
                open_questions.append(Constraint(in_parameters(local, prover.ring.factored(value)), POSITIVE))
    return [open_questions]


def in_parameters(local: Local, expression: sp.Expr) -> sp.Expr:
    """With the steady state's formulas put in, unless that would be too long to read."""
    whole = substitute(expression, local.locus.values)
    return whole if size(whole) < 12 * _LONGEST_TO_SUBSTITUTE else expression


def _saddle_path(local: Local, prover: Prover, rows: list[list[sp.Expr]]) -> list[list[Constraint]] | None:
    """The eigenvalues come in pairs z, ρ − z. With two states, the two values of z(ρ − z) solve w² − Kw + det = 0."""
    assert local.setting.objective
    ring, rho = prover.ring, local.setting.objective.discount
    if len(rows) > 4 or -1 in signs(rho, local.setting.assumptions):
        return None
    a = [in_parameters(local, ring.factored(c)) for c in characteristic([[ring.normal(e) for e in row] for row in rows])]
    if len(rows) == 2:
        return [[Constraint(a[1], NEGATIVE)]]
    k, det = a[1] - rho**2, a[3]
    return [[Constraint(k, NEGATIVE), Constraint(det, POSITIVE)], [Constraint(4 * det - k**2 - 2 * rho**2 * k, POSITIVE), Constraint(k, POSITIVE | {0})]]
