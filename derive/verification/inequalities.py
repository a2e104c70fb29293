"""Claims about signs and conditions: `sign`, `holds`, `exists_if` and `stable_if`.

Two conditions are equivalent, boundary cases aside, when neither can hold strictly while the other fails strictly.
A witness against an existence or stability condition is checked a second way: the model is solved afresh there.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import jets_in
from derive.algebra.conditions import (
    NEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Cases,
    Constraint,
    Facts,
    both,
    definedness,
    holds,
    opposite,
)
from derive.algebra.constants import Point
from derive.algebra.normal import is_zero
from derive.algebra.restriction import Patch
from derive.algebra.satisfy import Search, satisfy
from derive.analysis.criteria import criterion
from derive.analysis.existence import root_exists
from derive.analysis.stability import for_all_parameters
from derive.verification.identities import short_form, value_at
from derive.verification.scene import Scene
from derive.verification.verdict import Counterexample, Outcome

_SIGNS = {"positive": POSITIVE, "negative": NEGATIVE, "zero": ZERO}
_OPEN = "It could be neither proved nor refuted."
_VACUOUS = "No admissible point is left at which to test it."


def _basis(scene: Scene, proof: str) -> str:
    return "exact value" if scene.exact else proof


def decide_sign(scene: Scene) -> Outcome:
    value, wanted = scene.resolve(scene.claim.of), _SIGNS[scene.claim.sign or ""]
    shown, note = short_form(scene, value), ""
    search = scene.search([(Constraint(value, NONZERO - wanted),)])
    if search.witness is None and wanted != ZERO:
        weakly = search.impossible
        search = scene.search([(Constraint(value, ZERO),)])
        search = Search(search.witness, search.impossible and weakly)
        note = f"It is never {'negative' if wanted == POSITIVE else 'positive'}, but it can be zero." * weakly
    if search.witness is not None:
        point = scene.filled(search.witness, [value])
        example = Counterexample(scene.shown(point), value_at(value, point), scene.claim.sign or "")
        return Outcome(
            "refuted", "counterexample", shown, example, note or _at_benchmark(scene, [(Constraint(value, wanted),)])
        )
    if not search.impossible:
        return Outcome(
            "undecided", "sign", shown, note=f"{_OPEN} {_at_benchmark(scene, [(Constraint(value, wanted),)])}".strip()
        )
    if scene.search([definedness(value)], thorough=False).impossible:
        return Outcome("undecided", "sign", shown, note=_VACUOUS)
    return Outcome("confirmed", _basis(scene, "sign proof"), shown)


def _at_benchmark(scene: Scene, condition: Cases) -> str:
    rest = scene.state._rest if scene.state else None
    point = {**scene.setting.values, **(rest.exact if rest else {})}
    try:
        return "It does hold at the benchmark." if not scene.exact and point and holds(condition, point) else ""
    except GaveUp:
        return ""


def decide_holds(scene: Scene) -> Outcome:
    claim = scene.claim
    true, false = scene.resolve_cases(claim.holds), scene.resolve_cases(claim.holds, negated=True)
    if claim.iff is not None:
        printed = _Sides(scene.resolve_cases(claim.iff), scene.resolve_cases(claim.iff, negated=True))
        words = ("it holds", "it fails")
        return _equivalence(scene, _Sides(true, false), printed, scene.search, claim.holds, words)
    search = scene.search(false)
    if search.witness is not None:
        example = Counterexample(scene.shown(search.witness), "false", "true")
        return Outcome("refuted", "counterexample", None, example, _at_benchmark(scene, true))
    if not search.impossible or scene.search(true, thorough=False).impossible:
        return Outcome("undecided", "sign", note=_VACUOUS if search.impossible else _OPEN)
    return Outcome("confirmed", _basis(scene, "sign proof"))


@dataclass(frozen=True)
class _Sides:
    true: Cases
    false: Cases


def _interior(condition: Cases, facts: Facts) -> Cases:
    """Without the boundary cases of equality. An expression that can be zero on a whole region keeps them."""
    found = []
    for case in condition:
        flat = [e.has(sp.Abs, sp.Max, sp.Min) or is_zero(e, facts) for e, _ in case]
        if all(keep or allowed != ZERO for keep, (_, allowed) in zip(flat, case, strict=True)):
            found.append(
                tuple(
                    c if keep else Constraint(c.expression, c.allowed - ZERO)
                    for keep, c in zip(flat, case, strict=True)
                )
            )
    return found


def _strict_search(search: Callable[[Cases], Search], scene: Scene, first: Cases, second: Cases) -> Search:
    """An equation that a condition states outright is no boundary case, and stays."""
    stated = [case for case in first if any(allowed == ZERO for _, allowed in case)]
    moved = scene.patches[0].moved if len(scene.patches) == 1 else Patch(Facts()).moved
    facts = scene.patches[0].facts if len(scene.patches) == 1 else scene.setting.assumptions

    def inner(condition: Cases) -> Cases:
        kept = [[(moved(e), allowed) for e, allowed in case] for case in condition]
        return _interior([tuple(Constraint(*pair) for pair in case) for case in kept], facts)

    return search(both(inner(first) + stated, inner(second)))


def _equivalence(
    scene: Scene,
    true: _Sides,
    printed: _Sides,
    search: Callable[[Cases], Search],
    derived: sp.Basic | None,
    words: tuple[str, str],
) -> Outcome:
    missed = _strict_search(search, scene, true.true, printed.false)
    invented = _strict_search(search, scene, printed.true, true.false)
    return _judged(scene, missed, invented, derived, words)


def _judged(
    scene: Scene, missed: Search, invented: Search, derived: sp.Basic | None, words: tuple[str, str]
) -> Outcome:
    """`missed` looks for a case that the printed condition leaves out, and `invented` for one that it wrongly admits."""
    if missed.impossible and invented.impossible:
        return Outcome("confirmed", "equivalence proof", derived)
    if invented.witness is not None:
        note = (
            "necessary but not sufficient"
            if missed.impossible
            else "neither necessary nor sufficient"
            if missed.witness is not None
            else "not sufficient"
        )
        example = Counterexample(scene.shown(invented.witness), words[1], "the condition holds")
    elif missed.witness is not None:
        note = "sufficient but not necessary" if invented.impossible else "not necessary"
        example = Counterexample(scene.shown(missed.witness), words[0], "the condition fails")
    else:
        half = "necessary" if missed.impossible else "sufficient" if invented.impossible else ""
        note = f"The condition is {half}; the converse could be neither proved nor refuted." if half else _OPEN
        return Outcome("undecided", "equivalence", derived, note=note)
    return Outcome("refuted", "counterexample", derived, example, f"The printed condition is {note}.")


def decide_exists_if(scene: Scene) -> Outcome:
    state, locus, setting = scene.state, scene.locus, scene.setting
    assert state is not None and locus is not None
    printed = _Sides(*(scene.resolve_cases(scene.claim.exists_if, negated=negated) for negated in (False, True)))
    facts = setting.assumptions.plus(Constraint(e, NONZERO) for e in locus.distinct if not e.has(*locus.implicit))
    words = ("it exists", "it does not exist")
    exists = both([locus.exists or ()], Facts((), locus.alternatives).cases) if locus.exists is not None else []

    def anywhere(condition: Cases) -> Search:
        return satisfy(both(condition, scene.given), facts, setting.values)

    def strictly(condition: Cases) -> Cases:
        stated = [
            case for case in condition if any(allowed == ZERO for _, allowed in case) and condition is printed.true
        ]
        return _interior(condition, facts) + stated

    def absent(point: Point) -> bool:
        there = scene.revalued(point)
        if there is None:
            return bool(jets_in(sp.Tuple(*setting.formulas))) and not locus.implicit
        return there.complete and not any(s.feasible is not False and locus in s._loci for s in there.steady_states)

    if locus.implicit:
        missed = scene.search(strictly(printed.false))
        if any(e.has(*locus.implicit) for case in printed.true for e, _ in case):
            return _judged(scene, missed, Search(), state.exists_if, words)
        proved = all(
            root_exists(setting, locus, facts.plus(case)) for case in both(strictly(printed.true), scene.given)
        )
        alone = sum(locus in other._loci for other in scene.analysis.steady_states) == 1
        witness = (
            None if proved and alone else next(filter(absent, _samples(scene, strictly(printed.true), facts)), None)
        )
        return _judged(scene, missed, Search(witness, proved and alone), state.exists_if, words)
    missed = anywhere(both(strictly(exists), strictly(printed.false)))
    invented = anywhere(both(strictly(printed.true), strictly(opposite(exists))))
    if missed.witness is not None and scene.revalued(missed.witness) and not scene.followed(missed.witness):
        missed = Search()
    if invented.witness is not None and not absent(invented.witness):
        invented = Search()
    return _judged(scene, missed, invented, state.exists_if, words)


def _samples(scene: Scene, condition: Cases, facts: Facts) -> Iterator[Point]:
    """Admissible parameters at which a condition on them holds: near the benchmark, and further away."""
    wanted, parameters = both(condition, scene.given, facts.cases), scene.model.parameters
    seed = satisfy(wanted, Facts(), scene.setting.values, thorough=False).witness
    for centre in [point for point in (scene.setting.values, seed) if point is not None]:
        centre = scene.filled(centre, parameters)
        moves = [{p: centre[p] * share} for share in map(sp.Rational, ("2", "1/2", "10", "1/10")) for p in parameters]
        yield from (point for move in [{}, *moves] if holds(wanted, point := centre | move))


def decide_stable_if(scene: Scene) -> Outcome:
    state, locus = scene.state, scene.locus
    assert state is not None and locus is not None
    printed = _Sides(*(scene.resolve_cases(scene.claim.stable_if, negated=negated) for negated in (False, True)))
    control, local = scene.setting.objective is not None, scene.analysis._local(state, state._loci.index(locus))
    words = ("saddle path", "no saddle path") if control else ("stable", "not stable")

    def truth(point: Point) -> bool | None:
        if (there := scene.followed(point)) is None:
            return None
        return there.saddle_path if control else None if there.stability == "undecided" else there.stability == "stable"

    found = None if local.too_long else criterion(local, thorough=True)
    true = _Sides(found.alternatives, opposite(found.alternatives)) if found else None
    if true is None and not control and (always := for_all_parameters(local).stability) != "undecided":
        true = _Sides([()], []) if always == "stable" else _Sides([], [()])
    searches = []
    for wrong, side in ((True, printed.false), (False, printed.true)):
        search = Search()
        if true is not None:
            resolved = [tuple(c.at(locus.values) for c in case) for case in (true.true if wrong else true.false)]
            search = _strict_search(scene.search, scene, *((resolved, side) if wrong else (side, resolved)))
        if search.witness is not None and scene.revalued(search.witness) and truth(search.witness) is not wrong:
            search = Search()
        if (
            search.witness is None
            and not search.impossible
            and not any(e.has(*locus.implicit) for case in side for e, _ in case)
        ):
            facts = scene.setting.assumptions if locus.implicit else locus.facts(scene.setting)
            search = Search(
                next((p for p in _samples(scene, _interior(side, facts), facts) if truth(p) is wrong), None)
            )
        searches.append(search)
    derived = state.stable_if if state.stable_if is not None else found.condition if found else None
    return _judged(scene, searches[0], searches[1], derived, words)
