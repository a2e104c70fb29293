"""Where a claim is made: at which steady state, under which facts, and how a witness is found there."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import jets_in, substitute, symbols_in
from derive.algebra.conditions import ZERO, Cases, Constraint, Facts, both, cases, declared_signs, holds
from derive.algebra.constants import Point, digits
from derive.algebra.rational import Undefined
from derive.algebra.restriction import Patch, patches
from derive.algebra.satisfy import Search, satisfy
from derive.analysis.analysis import Analysis
from derive.analysis.evaluation import Evaluator
from derive.analysis.results import SteadyState
from derive.analysis.statics import branch_facts
from derive.model import quantities
from derive.model.claims import Claim
from derive.model.control import ControlProblem
from derive.model.errors import ModelError

_NUDGES = tuple(map(sp.Rational, ("11/10", "9/10", "2", "1/2", "10", "1/10")))


class Scene:
    """With `exact`, the claim is about the benchmark; otherwise about all admissible values."""

    def __init__(
        self, claim: Claim, analysis: Analysis, state: SteadyState | None, *, exact: bool, branch: int = 0
    ) -> None:
        self.claim, self.analysis, self.state, self.exact = claim, analysis, state, exact
        self.model, self.setting = analysis.model, analysis._setting
        if exact and state and not state._rest and self.setting.has_benchmark:
            raise Undefined
        self.evaluator = Evaluator(analysis, state, exact=exact, branch=branch)
        self.locus = None if exact and state and state._rest else self.evaluator.locus

    def resolve(self, formula: sp.Expr) -> sp.Expr:
        return self.evaluator(formula)

    def resolve_cases(self, condition: Boolean, *, negated: bool = False) -> Cases:
        sides = {side for relation in condition.atoms(sp.core.relational.Relational) for side in relation.args}
        return cases(condition, negated=negated, read={side: self.resolve(side) for side in sides})

    @cached_property
    def given(self) -> Cases:
        return [()] if self.claim.given is None else self.resolve_cases(self.claim.given)

    def _facts(self) -> Facts:
        if self.locus is not None:
            facts = branch_facts(self.setting, self.locus, self.state._rest if self.state else None)
        else:
            facts = self.setting.assumptions if self.state else self.setting.facts.plus(self._optimality())
        return (facts.at(self.setting.values) if self.exact else facts).plus(self.evaluator.needs)

    def _optimality(self) -> list[Constraint]:
        """A control problem's formulas hold along optimal paths, where the first-order conditions do too.

        They are not taken for granted in a claim about the Hamiltonian, or any multiple of H_u would pass for H_u.
        """
        model, claim = self.model, self.claim
        if not isinstance(model, ControlProblem) or model.constraints:
            return []
        parts = sp.Tuple(*(part for part in (claim.of, claim.formula, claim.holds) if isinstance(part, sp.Basic)))
        if parts.has(quantities.hamiltonian) and claim.formula != 0:
            return []
        steps = self.analysis._required("elimination")
        if len(steps.control_rates) < len(model.controls):
            return []
        if parts.has(quantities.hamiltonian, *model.costates.values()) or len(steps.costates) < len(model.states):
            return [Constraint(e, ZERO) for e in self.analysis.first_order_conditions.values()]
        return [Constraint(equation, ZERO) for equation in steps.static]

    @cached_property
    def patches(self) -> list[Patch]:
        """Ask for these only once the claim's formulas are resolved, which may add to the facts."""
        preferred = [] if self.state else list(self.model.names.variables)
        given, facts = self.given, self._facts()
        return [patch for case in given for patch in patches(facts.plus(case), preferred)]

    @property
    def on_unknown_root(self) -> bool:
        """Whether a point that satisfies the facts might belong to another root of the same defining equation."""
        return bool(self.locus and self.locus.implicit and self.state and self.state._rest)

    def search(self, condition: Cases, *, thorough: bool = True) -> Search:
        """An admissible point, with the steady state's coordinates, at which the resolved condition holds."""
        if self.on_unknown_root and (point := self._on_this_branch(condition, [{}])) is not None:
            return Search(point)
        impossible, hints = True, []
        for patch in self.patches:
            search = satisfy(patch.moved_cases(condition), patch.facts, self.setting.values, thorough=thorough)
            impossible &= search.impossible
            if search.witness is not None and (point := self._completed(patch, search.witness)) is not None:
                if not self.on_unknown_root:
                    return Search(point)
                hints.append(point)
        if self.on_unknown_root and not impossible:
            return Search(self._on_this_branch(condition, [*hints, *self.nudges()]))
        return Search(impossible=impossible)

    def _completed(self, patch: Patch, witness: Point) -> dict[sp.Expr, sp.Expr] | None:
        point = dict(witness)
        for name, value in reversed(patch.changes):
            point = self.filled(point, [value])
            point[name] = substitute(value, point)
        return point if not any(value.has(sp.zoo, sp.nan) for value in point.values()) else None

    def filled(self, point: Point, expressions: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
        """The point with a value for each name in the expressions. No fact mentions those that it lacks."""
        whole = sp.Tuple(*expressions)
        ones = {s: sp.S.One if 1 in declared_signs(s) else sp.S.NegativeOne for s in symbols_in(whole)}
        return ones | {jet.expression: sp.S.One for jet in jets_in(whole)} | dict(point)

    def nudges(self) -> Iterator[dict[sp.Expr, sp.Expr]]:
        """Benchmarks that differ from this one in a single parameter."""
        for share in _NUDGES:
            for parameter, value in self.setting.values.items():
                yield {parameter: (value or sp.S.One / 10) * share}

    def revalued(self, point: Point) -> Analysis | None:
        """The analysis with the point's parameters as the benchmark; None if they are not admissible."""
        values = self.filled({**self.setting.values, **point}, self.model.parameters)
        values = {parameter: values[parameter] for parameter in self.model.parameters}
        if not all(value.is_Rational for value in values.values()):
            return None
        try:
            variant = self.analysis.with_values(values)
        except ModelError:
            return None
        return variant if variant._setting.has_benchmark else None

    def followed(self, point: Point) -> SteadyState | None:
        """The claim's steady state at other parameters, if it is there and in the domain beyond doubt."""
        assert self.state is not None
        if (variant := self.revalued(point)) is None:
            return None
        try:
            there = variant.steady_state(self.state)
        except (GaveUp, ModelError):
            return None
        return there if there.feasible else None

    def _on_this_branch(self, condition: Cases, candidates: Iterable[Point]) -> dict[sp.Expr, sp.Expr] | None:
        assert self.locus is not None
        wanted = both(condition, self.given, [tuple(self.evaluator.needs)])
        for candidate in candidates:
            there = self.followed(candidate) if candidate else self.state
            if there is not None and there.feasible and there._rest is not None:
                point = {**there.analysis._setting.values, **{x: there._rest.exact[x] for x in self.locus.implicit}}
                if holds(wanted, point := self.filled(point, (e for case in wanted for e, _ in case))):
                    return point
        return None

    def shown(self, point: Point) -> dict[sp.Expr, sp.Expr]:
        """A witness for the reader: in the model's order, with irrational values as digits."""
        whole = {**self.setting.values, **point} if self.exact else point
        order = list(self.model.names.symbols.values())
        names = sorted(whole, key=lambda name: (order.index(name), "") if name in order else (len(order), str(name)))
        return {
            name: whole[name] if whole[name].is_Number else digits(whole[name])
            for name in names
            if not (name.is_Symbol and name.name.startswith("_"))
        }

    def with_claim(self, **changes: object) -> Scene:
        branch = self.state._loci.index(self.locus) if self.state and self.locus else 0
        return Scene(replace(self.claim, **changes), self.analysis, self.state, exact=self.exact, branch=branch)  # type: ignore[arg-type]
