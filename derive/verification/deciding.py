"""One claim, from its steady state to its outcome. This runs in a worker, within the budget."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import sympy as sp

from derive.algebra.rational import Undefined
from derive.analysis.analysis import Analysis
from derive.analysis.results import SteadyState
from derive.model import quantities
from derive.model.claims import Claim
from derive.model.errors import ModelError
from derive.verification.identities import decide_formula
from derive.verification.inequalities import decide_exists_if, decide_holds, decide_sign, decide_stable_if
from derive.verification.numbers import decide_number
from derive.verification.scene import Scene
from derive.verification.steady_states import decide_about_state, decide_count
from derive.verification.verdict import Counterexample, Outcome

_DECIDERS: dict[str, Callable[[Scene], Outcome]] = {
    "formula": decide_formula,
    "number": decide_number,
    "sign": decide_sign,
    "holds": decide_holds,
    "exists_if": decide_exists_if,
    "stable_if": decide_stable_if,
    "stability": decide_about_state,
    "eigenvalue_signs": decide_about_state,
    "linearization": decide_about_state,
    "count": decide_count,
}
_ABOUT_A_STATE = ("exists_if", "stable_if", "stability", "eigenvalue_signs", "linearization")
_ABOUT_THE_BENCHMARK = ("stability", "eigenvalue_signs", "linearization", "count")
_OF_A_STATE = (
    quantities.effect,
    quantities.elasticity,
    quantities.eigenvalue,
    quantities.real_part,
    quantities.frequency,
)
_OFTEN_AT_A_STATE = (quantities.star, quantities.jacobian, quantities.trace, quantities.det, quantities.coefficient)
_PREFERENCE = ("confirmed", "undecided", "refuted")


def _mathematics(claim: Claim) -> sp.Tuple:
    return sp.Tuple(*(part for part in (claim.of, claim.formula, claim.holds, claim.iff) if isinstance(part, sp.Basic)))


def _needs_a_state(claim: Claim, analysis: Analysis) -> bool:
    """A variable alone, or a number that depends on one, can only mean its steady-state value."""
    if claim.kind == "count":
        return False
    if claim.at is not None or claim.kind in _ABOUT_A_STATE or _mathematics(claim).has(*_OF_A_STATE):
        return True
    variables = analysis.model.variables
    if claim.given is not None or claim.of is None:
        return False
    if claim.kind == "number":
        return analysis.model.expand(claim.of).has(*variables, quantities.trace, quantities.det, quantities.coefficient)
    bare = claim.of.args[0] if isinstance(claim.of, quantities.star) else claim.of
    return claim.kind == "formula" and bare in variables and not _has_variables(claim.formula, analysis)


def _has_variables(formula: object, analysis: Analysis) -> bool:
    return isinstance(formula, sp.Basic) and analysis.model.expand(formula).has(*analysis.model.names.variables)


def _may_mean_a_state(claim: Claim, analysis: Analysis) -> bool:
    if _mathematics(claim).has(quantities.star):
        return True
    if (
        claim.given is not None
        or claim.of is None
        or claim.of.has(quantities.rate, quantities.hamiltonian, quantities.diff)
    ):
        return False
    varies = claim.of.has(*_OFTEN_AT_A_STATE) or _has_variables(claim.of, analysis)
    return (
        varies
        and not _has_variables(claim.formula, analysis)
        and (claim.kind != "sign" or claim.of.has(*_OFTEN_AT_A_STATE))
    )


def uses_steady_states(claim: Claim, analysis: Analysis) -> bool:
    wanted = _needs_a_state(claim, analysis) or _may_mean_a_state(claim, analysis)
    return wanted or claim.kind == "count" or _mathematics(claim).has(quantities.R0)


@lru_cache(maxsize=4)
def _thawed(frozen: bytes) -> Analysis:
    return pickle.loads(frozen)


def decide_frozen(frozen: bytes, claim: Claim) -> Outcome:
    """The analysis comes pickled, so that the worker unpacks it once for all its claims."""
    return decide(_thawed(frozen), claim)


def decide(base: Analysis, claim: Claim) -> Outcome:
    analysis = base.with_values(claim.values) if claim.values else base
    if _needs_a_state(claim, analysis):
        return _at(claim, analysis, _chosen(claim, base, analysis))
    outcome = _at(claim, analysis, None)
    if outcome.verdict == "confirmed" or not _may_mean_a_state(claim, analysis):
        return outcome
    try:
        state = analysis.steady_state()
    except ModelError:
        if _mathematics(claim).has(quantities.star):
            raise
        return replace(
            outcome,
            note=f"{outcome.note} The claim names no steady state, so it is read as holding everywhere.".strip(),
        )
    outcome = _at(claim, analysis, state)
    return replace(outcome, note=f"{outcome.note} It is read at the model's one steady state.".strip())


def _chosen(claim: Claim, base: Analysis, analysis: Analysis) -> SteadyState:
    """The state is picked at the model's own benchmark and followed to the claim's values, where that is possible."""
    if analysis is not base and not isinstance(claim.at, str):
        try:
            first = base.steady_state(claim.at)
            if followed := analysis._continuation(first):
                return analysis._listed(followed)
        except ModelError:
            pass
    return analysis.steady_state(claim.at)


def _at(claim: Claim, analysis: Analysis, state: SteadyState | None) -> Outcome:
    exact = claim.benchmark or claim.kind == "number" or (claim.kind in _ABOUT_THE_BENCHMARK and claim.given is None)
    exact = exact and claim.kind not in ("exists_if", "stable_if")
    if state is not None and not state._loci and not exact:
        return _from_the_benchmark_alone(claim, analysis, state)
    try:
        # Where branches meet at the benchmark, the claim may mean any of them.
        branches = range(len(state._loci) if state and not exact else 1)
        outcomes = [_DECIDERS[claim.kind](Scene(claim, analysis, state, exact=exact, branch=k)) for k in branches]
    except Undefined:
        if claim.kind not in ("number", *_ABOUT_THE_BENCHMARK):
            return Outcome(
                "undecided", "exact value", note="A formula in it divides by zero there, or has no real value."
            )
        missing = state is not None and state._rest is None
        note = f"{state.name} does not exist at these values." if state and missing else "It has no real value."
        example = Counterexample(dict(analysis.model.values), "no real value", str(getattr(claim, claim.kind)))
        verdict = "refuted" if not missing or (analysis.complete and not analysis.continua) else "undecided"
        return Outcome(verdict, "exact value", None, example if verdict == "refuted" else None, note)
    return min(outcomes, key=lambda outcome: _PREFERENCE.index(outcome.verdict))


def _from_the_benchmark_alone(claim: Claim, analysis: Analysis, state: SteadyState) -> Outcome:
    """With no formula for the branch, the benchmark can still refute a general claim."""
    if claim.kind in ("formula", "sign", "holds") and claim.iff is None:
        outcome = _at(replace(claim, benchmark=True), analysis, state)
        if outcome.verdict == "refuted" and outcome.counterexample:
            return replace(outcome, note="", mended=None)
    return Outcome(
        "undecided", "steady states", note=f"{state.name} is known only at the benchmark, which refutes nothing here."
    )
