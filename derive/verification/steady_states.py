"""Claims about the steady states themselves: their stability and type, their eigenvalues' signs, and their number.

These are about the benchmark. A model without one is held to them for all admissible parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import substitute
from derive.algebra.conditions import NEGATIVE, NONZERO, POSITIVE, Cases, Constraint, both, opposite
from derive.algebra.constants import Point
from derive.algebra.satisfy import satisfy, strictly
from derive.algebra.signs import signs
from derive.analysis.analysis import Analysis
from derive.analysis.criteria import criterion
from derive.analysis.evaluation import Evaluator
from derive.analysis.results import SteadyState
from derive.analysis.stability import Stability, for_all_parameters
from derive.verification.scene import Scene
from derive.verification.verdict import Counterexample, Outcome

_STABILITIES = ("stable", "unstable", "neutral")
Answer = tuple[bool | None, str, str]  # whether the claim is right, what is true instead, and a note


def _described(found: Stability) -> str:
    words = [found.stability] * (found.stability != "undecided") + [found.type] * (
        found.type not in (None, "degenerate")
    )
    return "saddle path" if found.saddle_path else " ".join(map(str, words))


def _stability(text: str, found: Stability) -> Answer:
    word, _, kind = text.partition(" ") if text.split()[0] in _STABILITIES else ("", "", text)
    answers, note = [], found.reason
    if kind == "saddle path":
        answers.append(
            found.saddle_path
            if found.saddle_path is not None or found.type is None
            else None
            if found.type == "degenerate"
            else found.type == "saddle"
        )
        word = "" if word == "stable" else word
    elif kind:
        turning = any(z.imaginary for z in found.eigenvalues or ())
        # Usage differs on whether a saddle that spirals is a spiral, and on what to call a degenerate point.
        unclear = (
            found.type in (None, "degenerate")
            or kind == "degenerate"
            or (kind, found.type, turning) == ("spiral", "saddle", True)
        )
        answers.append(
            True
            if kind == found.type
            else False
            if not unclear
            or (
                kind == "degenerate"
                and found.type
                and found.eigenvalues
                and all(z.real for z in found.eigenvalues)
                and len(set(found.eigenvalues)) == len(found.eigenvalues)
            )
            else None
        )
        if answers[-1] is None and found.type:
            note = f"It is {'a saddle with complex eigenvalues' if found.type == 'saddle' else f'of the type {found.type}'}, which authors name differently. {note}"
    if word:
        answers.append(None if found.stability == "undecided" else word == found.stability)
    return False if False in answers else None if None in answers else True, _described(found), note


def _eigenvalue_signs(text: str, found: Stability) -> Answer:
    if found.eigenvalues is None:
        return None, "", found.reason
    derived = ["-" if z.real < 0 else "+" if z.real > 0 else "0" for z in found.eigenvalues]
    return sorted(derived) == sorted(text.split()), " ".join(derived), ""


def _linearization(text: str, found: Stability) -> Answer:
    if found.eigenvalues is None:
        return None, "", found.reason
    largest = found.eigenvalues[-1].real
    derived = "inconclusive" if largest == 0 else "decides"
    note = (
        "The largest real part of an eigenvalue is zero."
        if largest == 0
        else f"{found.reason} So it is {found.stability}."
    )
    return derived == text, derived, note


_QUESTIONS: dict[str, Callable[[str, Stability], Answer]] = {
    "stability": _stability,
    "eigenvalue_signs": _eigenvalue_signs,
    "linearization": _linearization,
}


def decide_about_state(scene: Scene) -> Outcome:
    state, claim = scene.state, scene.claim
    assert state is not None
    text = getattr(claim, claim.kind)

    def ask(found: Stability) -> Answer:
        return _QUESTIONS[claim.kind](text, found)

    def refuted(point: Point, answer: Answer, note: str = "") -> Outcome:
        example = Counterexample(scene.shown(point), answer[1], text)
        return Outcome("refuted", "certified eigenvalues", answer[1], example, f"{note} {answer[2]}".strip())

    if scene.exact and state._rest:
        if state.feasible is False:
            return Outcome("undecided", "steady states", note=f"{state.name} lies outside the domain at these values.")
        answer = ask(found := state._stability)
        if answer[0] is False:
            outcome = refuted(state.value or {}, answer)
        else:
            outcome = Outcome(
                "confirmed" if answer[0] else "undecided", "certified eigenvalues", answer[1] or None, note=answer[2]
            )
        critical = claim.kind == "stability" and (found.eigenvalues is None or found.eigenvalues[-1].real == 0)
        return replace(outcome, basis="nonlinear terms") if critical else outcome
    answer = ask(_in_general(scene))
    if answer[0]:
        return Outcome("confirmed", "proof for all parameters", answer[1], note=answer[2])
    for point, there in _probes(scene):
        if (local := ask(there._stability))[0] is False:
            outcome = refuted(point, local, "" if answer[0] is False else "It does not hold for all parameters.")
            return replace(outcome, derived=answer[1], note=answer[2]) if answer[0] is False else outcome
    if answer[0] is False and (witness := scene.search([()]).witness) is not None:
        return replace(refuted(witness, answer), basis="proof for all parameters")
    return Outcome("undecided", "steady states", answer[1] or None, note=answer[2])


def _in_general(scene: Scene) -> Stability:
    assert scene.state is not None and scene.locus is not None
    if len(scene.given) != 1:
        raise GaveUp("a claim about stability cannot be given a condition with `or`")
    locus = replace(scene.locus, exists=(*(scene.locus.exists or ()), *scene.given[0]))
    local = replace(scene.analysis._local(scene.state), locus=locus)
    found = for_all_parameters(local.with_known_values() if scene.exact else local)
    return found if scene.claim.kind == "stability" else replace(found, eigenvalues=_sign_pattern(scene))


def _sign_pattern(scene: Scene) -> tuple | None:
    """Stand-ins for the eigenvalues, if the sign of each real part is the same for all parameters."""
    from derive.algebra.spectrum import Eigenvalue

    try:
        spectrum = Evaluator(scene.analysis, scene.state)._spectrum(strict=True)
    except GaveUp:
        return None
    found = [
        signs(patch.moved(real), patch.facts)
        for patch in scene.patches[:1]
        for real, pair in spectrum
        for _ in range(1 + (pair is not None))
    ]
    if len(scene.patches) != 1 or any(len(own) != 1 for own in found):
        return None
    return tuple(sorted(Eigenvalue(sp.S(min(own)), sp.S.Zero) for own in found))


def _probes(scene: Scene) -> Iterator[tuple[Point, SteadyState]]:
    """The steady state at admissible parameters on either side of the conditions that govern its stability and type."""
    assert scene.state is not None and scene.locus is not None
    local, regions = scene.analysis._local(scene.state), list[Cases]([[()]])
    if not local.too_long and (found := criterion(local, thorough=True)):
        regions += [found.alternatives, opposite(found.alternatives)]
    for a in scene.state.linearization.factors if scene.state.linearization else ():
        if a and len(a) == 2:
            regions += [[(Constraint(e, side),)] for e in (a[0] ** 2 - 4 * a[1], a[1]) for side in (POSITIVE, NEGATIVE)]
    for region in regions:
        moved = [
            tuple(Constraint(substitute(e, scene.evaluator.point), a) for e, a in case) for case in strictly(region)
        ]
        witness = scene.search(moved, thorough=False).witness
        if witness is not None and (there := scene.followed(witness)) is not None:
            yield dict(there.analysis.model.values), there


def _inside(analysis: Analysis) -> tuple[int, int]:
    """The least and the greatest number of listed steady states that can be in the domain."""
    states = analysis.steady_states
    return sum(state.feasible is True for state in states), sum(state.feasible is not False for state in states)


def decide_count(scene: Scene) -> Outcome:
    analysis, claimed = scene.analysis, scene.claim.count
    if not scene.exact or not scene.setting.has_benchmark:
        return _count_in_general(scene)
    least, most = _inside(analysis)
    note = "There is also a continuum of steady states." * bool(analysis.continua)
    if analysis.complete and least == most == claimed:
        return Outcome("confirmed", "complete list", sp.Integer(least), note=note)
    if claimed is not None and (claimed < least or (analysis.complete and claimed > most)):
        derived = (
            sp.Integer(least)
            if analysis.complete and least == most
            else f"at least {least}"
            if claimed < least
            else f"at most {most}"
        )
        return Outcome(
            "refuted",
            "complete list" if analysis.complete else "certified roots",
            derived,
            Counterexample(scene.shown({}), derived, sp.Integer(claimed)),
            note,
        )
    return Outcome(
        "undecided",
        "steady states",
        f"at least {least}",
        note=" ".join(analysis.notes) or "The list is not proved complete.",
    )


def _count_in_general(scene: Scene) -> Outcome:
    analysis, claimed, setting = scene.analysis, scene.claim.count, scene.setting
    general = analysis._loci
    if general is None:
        raise GaveUp(f"the steady states could not be found: {'; '.join(analysis.missing.values())}")
    loci = [locus for locus in general.isolated if locus.exists is not None]
    facts = setting.assumptions.at(setting.values) if scene.exact else setting.assumptions

    def search(condition: Cases):  # type: ignore[no-untyped-def]
        moved = [tuple(c.at(setting.values) if scene.exact else c for c in case) for case in condition]
        return satisfy(both(moved, scene.given), facts, setting.values, thorough=False)

    closed = [locus for locus in loci if not locus.implicit and not locus.alternatives]
    apart = tuple(
        Constraint(e, NONZERO)
        for e in dict.fromkeys([*general.provisos, *(e for locus in closed for e in locus.distinct)])
    )
    present = [search([(*(locus.exists or ()), *apart)]) for locus in closed[:20]]
    absent = [search(both(strictly(opposite([locus.exists or ()])), [apart])) for locus in closed[:20]]
    settled = (
        len(loci) == len(present)
        and not general.gaps
        and all(p.impossible or a.impossible for p, a in zip(present, absent, strict=True))
    )
    if settled and sum(not p.impossible for p in present) == claimed:
        note = "Special values, at which steady states meet or the equations degenerate, are set aside." * bool(apart)
        return Outcome("confirmed", "complete list", sp.Integer(claimed), note=note)
    for found in (search([apart]), *present, *absent):
        if found.witness is not None and (there := scene.revalued(found.witness)) is not None:
            least, most = _inside(there)
            if there.complete and least == most != claimed:
                example = Counterexample(scene.shown(dict(there.model.values)), sp.Integer(least), sp.Integer(claimed))
                derived = sp.Integer(least) if settled else None
                return Outcome(
                    "refuted",
                    "counterexample",
                    derived,
                    example,
                    "The number depends on the parameters." * (not settled),
                )
    return Outcome(
        "undecided", "steady states", note="The number could not be settled for all parameters; give values."
    )
