"""The value of a formula that names derived quantities, such as rate(s), det() or effect(phi, L)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import JET_TYPES, along, differentiate, jacobian, subexpressions, substitute
from derive.algebra.conditions import NEGATIVE, NONNEGATIVE, POSITIVE, Constraint, Facts
from derive.algebra.matrices import characteristic, diagonal_blocks
from derive.algebra.normal import NormalRing
from derive.algebra.signs import signs
from derive.analysis.results import SteadyState
from derive.analysis.stability import jacobian_at
from derive.analysis.statics import effect_at_benchmark, effect_formula
from derive.model import quantities
from derive.model.control import ControlProblem
from derive.model.errors import ModelError

if TYPE_CHECKING:
    from derive.analysis.analysis import Analysis

_NEED_A_STEADY_STATE = (quantities.effect, quantities.elasticity, quantities.eigenvalue)


class Evaluator:
    """With `exact`, a steady state is its point at the benchmark; otherwise it is its branch."""

    def __init__(self, analysis: Analysis, state: SteadyState | None, *, exact: bool = False, branch: int = 0) -> None:
        self.analysis, self.state, self.setting = analysis, state, analysis._setting
        self.rest = state._rest if state and exact else None
        self.locus = state._loci[branch] if state and state._loci else None
        if state and not (self.rest or self.locus):
            raise GaveUp(f"{state.name} is known only at the benchmark")
        self.needs: list[Constraint] = []  # for the quantities so far to exist
        self.point = {**self.setting.values} if exact else {}
        if state:
            idle = dict.fromkeys(self.setting.objective.constraints if self.setting.objective else (), sp.S.Zero)
            own = self.rest.exact if self.rest else self.locus.values if self.locus else {}
            idle = {nu: zero for nu, zero in idle.items() if not self.locus or nu not in self.locus.implicit}
            self.point = {x: substitute(value, self.point) for x, value in {**idle, **own}.items()} | self.point

    def __call__(self, formula: sp.Expr) -> sp.Expr:
        return substitute(self.derived(formula), self.point)

    def derived(self, formula: sp.Expr) -> sp.Expr:
        """With the quantities and the definitions written out, and the variables still in it."""
        found = {}
        for node in subexpressions(formula):
            if isinstance(node, quantities.Quantity) and not any(outer.has(node) for outer in found):
                found[node] = self._quantity(node)
        return self.analysis.model.expand(substitute(formula, found))

    def _quantity(self, node: sp.Expr) -> sp.Expr:
        name, model = type(node).__name__, self.analysis.model
        if isinstance(node, quantities.TRAJECTORY_QUANTITIES):
            raise GaveUp(f"{name}() is about a run, and can only be compared with a number")
        if isinstance(node, _NEED_A_STEADY_STATE) and self.state is None:
            raise ModelError(f"{name}() is about a steady state", "Say which with `at`.")
        if isinstance(node, quantities.diff) and node.args[1] in model.definitions:
            # The derivative in a defined name holds the other names fixed.
            return model.expand(differentiate(self._opened(node.args[0], node.args[1]), node.args[1]))
        return getattr(self, f"_{name}")(*map(self.derived, node.args))

    def _opened(self, formula: sp.Expr, kept: sp.Symbol) -> sp.Expr:
        model = self.analysis.model
        formula = substitute(formula, {quantities.rate(x): rate for x, rate in model.dynamics.items()})
        if formula.has(quantities.Quantity):
            raise GaveUp(f"a derived quantity cannot be differentiated in the defined name {kept}")
        for _ in model.definitions:
            formula = substitute(formula, {name: e for name, e in model.definitions.items() if name != kept})
        return formula

    def _rate(self, expression: sp.Expr) -> sp.Expr:
        analysis, model = self.analysis, self.analysis.model
        flow = dict(self.setting.dynamics)
        if isinstance(model, ControlProblem) and expression.has(*model.controls, *model.costates.values(), model.time):
            conditions, steps = analysis._required("conditions"), analysis._required("elimination")
            flow |= {**conditions.costate_equations, **steps.control_rates, model.time: sp.S.One}
            if model.convention == "present":  # the controls' equations hold current-value costates
                current = {
                    costate: costate * sp.exp(model.discount * model.time) for costate in model.costates.values()
                }
                flow |= {u: model.expand(substitute(rate, current)) for u, rate in steps.control_rates.items()}
            if expression.has(*(x for x in (*model.controls, *model.multipliers) if x not in flow)):
                raise GaveUp("that control obeys no differential equation")
        return along(expression, flow)

    def _diff(self, expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
        return differentiate(expression, variable)

    def _star(self, expression: sp.Expr) -> sp.Expr:
        return expression

    def _jacobian(self, row: sp.Symbol, column: sp.Symbol) -> sp.Expr:
        model = self.analysis.model
        if isinstance(model, ControlProblem) and {row, column} & set(model.costates.values()):
            canonical = self.analysis._required("canonical")
            if row in canonical.rates and column in canonical.rates:
                if canonical.rates[row].has(*model.controls) or model.convention == "present":
                    raise GaveUp("the state-costate system has no closed form in this convention")
                return differentiate(canonical.rates[row], column)
        return differentiate(self._rate(row), column)

    def _hamiltonian(self) -> sp.Expr:
        if not isinstance(self.analysis.model, ControlProblem):
            raise ModelError("the model has no Hamiltonian", "Declare its controls and its payoff.")
        return self.analysis._required("conditions").hamiltonian

    def _matrix(self) -> sp.ImmutableMatrix:
        if self.state is None or not self.setting.objective:
            system = self.analysis.system
            return jacobian(system.values(), system)
        matrix = jacobian_at(self.setting, self.rest) if self.rest else self.state.jacobian
        if matrix is None:
            raise GaveUp(f"there is no Jacobian at {self.state.name}")
        return matrix

    def _polynomials(self, matrix: sp.ImmutableMatrix, *, split: bool = False) -> list[list[sp.Expr]]:
        ring = NormalRing(matrix, self.setting.facts)
        rows = [[ring.normal(entry) for entry in row] for row in matrix.tolist()]
        blocks = diagonal_blocks(rows) if split else [list(range(len(rows)))]
        found = (characteristic([[rows[i][j] for j in block] for i in block]) for block in blocks)
        return [[ring.factored(ring.reduce(coefficient)) for coefficient in a] for a in found]

    def _trace(self) -> sp.Expr:
        return self._matrix().trace()

    def _det(self) -> sp.Expr:
        return sp.Mul(*((-1) ** len(a) * a[-1] for a in self._polynomials(self._matrix(), split=True)))

    def _coefficient(self, k: sp.Integer) -> sp.Expr:
        if k > (matrix := self._matrix()).rows:
            raise ModelError(f"the characteristic polynomial has no coefficient {k}", f"Its degree is {matrix.rows}.")
        return self._polynomials(matrix)[0][int(k) - 1]

    def _spectrum(self, *, strict: bool = False) -> list[tuple[sp.Expr, sp.Expr | None]]:
        """Each real eigenvalue with None, and each complex pair with its frequency.

        A pair that may be either counts as complex, unless `strict`.
        """
        facts = self.locus.facts(self.setting) if self.locus and not self.rest else Facts()
        found: list[tuple[sp.Expr, sp.Expr | None]] = []
        for a in self._polynomials(substitute(self._matrix(), self.point), split=True):
            if len(a) > 2:
                raise GaveUp("the eigenvalues have no short closed form")
            if len(a) == 1:
                found.append((-a[0], None))
                continue
            gap = a[0] ** 2 / 4 - a[1]
            here = (
                self.setting.at_benchmark(gap)
                if self.state and self.state._rest and not gap.has(*self.setting.variables)
                else gap
            )
            if signs(here, facts) <= NONNEGATIVE:
                found += [(-a[0] / 2 + side * sp.sqrt(gap), None) for side in (-1, 1)]
            elif strict and signs(gap, facts) != NEGATIVE and signs(a[1], facts) != POSITIVE:
                raise GaveUp("the eigenvalues may be real or complex")
            else:
                found.append((-a[0] / 2, sp.sqrt(-gap)))
        return found

    def _pair(self) -> tuple[sp.Expr, sp.Expr]:
        pairs = [(real, frequency) for real, frequency in self._spectrum() if frequency is not None]
        if len(pairs) != 1:
            raise GaveUp(f"there are {len(pairs) or 'no'} pairs of complex eigenvalues")
        self.needs.append(Constraint(pairs[0][1] ** 2, POSITIVE))
        return pairs[0]

    def _real_part(self) -> sp.Expr:
        return self._certified(0) if self.rest else self._pair()[0]

    def _frequency(self) -> sp.Expr:
        return self._certified(1) if self.rest else self._pair()[1]

    def _certified(self, part: int, rank: int | None = None) -> sp.Expr:
        """A part of an eigenvalue at the benchmark, to 30 digits."""
        assert self.state is not None
        if (values := self.state._stability.eigenvalues) is None:
            raise GaveUp(f"there are no eigenvalues at {self.state.name}")
        chosen = [z for z in values if z.imaginary > 0] if rank is None else values[::-1][rank - 1 : rank]
        if len(chosen) != 1:
            raise GaveUp("there is not exactly one such eigenvalue")
        return sp.Rational(str(chosen[0][part].evalf(28))) if chosen[0][part].is_Float else chosen[0][part]

    def _eigenvalue(self, k: sp.Integer) -> sp.Expr:
        if self.rest:
            return self._certified(0, int(k))
        assert self.locus is not None
        parts = [real for real, frequency in self._spectrum() for _ in range(1 if frequency is None else 2)]
        facts = self.locus.facts(self.setting)
        at = self.setting.values if self.state and self.state._rest and not self.locus.implicit else {}
        for part in parts:  # they are ranked at the benchmark, where there is one
            gaps = [signs(substitute(part - other, at), Facts() if at else facts) for other in parts]
            if all(gap <= NONNEGATIVE or gap == NEGATIVE for gap in gaps):
                above, level = gaps.count(NEGATIVE), sum(gap == {0} for gap in gaps)
                if above < k <= above + level:
                    return part
        raise GaveUp("the order of the eigenvalues depends on the parameters")

    def _effect(self, expression: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        if self.locus is not None:
            return effect_formula(self.locus, expression, parameter)
        assert self.rest is not None
        return effect_at_benchmark(self.setting, self.rest, expression, parameter)

    def _elasticity(self, expression: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
        return self._effect(expression, parameter) * parameter / expression

    def _R0(self) -> sp.Expr:
        if not self.analysis.model.new_infections:
            raise ModelError("R0 needs to know which terms are new infections", "List them under `new_infections`.")
        everyone = self.analysis.reproduction
        own = [found for found in everyone if self.state and found.state == self.state.name]
        candidates = own or [found for found in everyone if found.R0 != 0] or everyone
        if len(candidates) != 1 or candidates[0].R0 is None:
            raise GaveUp(f"there are {len(candidates)} disease-free states with a formula for R0; name one with `at`")
        if not own and any(
            isinstance(n, JET_TYPES) or n in self.setting.variables for n in subexpressions(candidates[0].R0)
        ):
            if self.state is not None:
                raise GaveUp("R0 depends on a disease-free state that has no closed form")
        return candidates[0].R0
