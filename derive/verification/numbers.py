"""Number claims: the exact value against the digits that were printed."""

from __future__ import annotations

import flint
import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import jets_in, symbols_in
from derive.algebra.constants import ball, digits, midpoint, sign
from derive.algebra.normal import cancel
from derive.algebra.rational import Undefined
from derive.algebra.signs import is_constant
from derive.model.claims import Claim
from derive.verification.scene import Scene
from derive.verification.verdict import Counterexample, Outcome


def windows(claim: Claim) -> list[tuple[sp.Rational, sp.Rational, str]]:
    """The closed ranges of true values that the printed number can stand for, each with the note that it needs."""
    number = claim.number
    value, unit = number.value, number.unit
    found = [(value - unit / 2, value + unit / 2, "")]
    if claim.tolerance is not None:
        slack = abs(value) * claim.tolerance
        found.append((value - slack, value + slack, f"It is right to within {float(100 * claim.tolerance):g}%."))
    if number.placeholder_unit is not None:
        half = number.placeholder_unit / 2
        found.append((value - half, value + half, "It is right if its last zeros are placeholders."))
    if unit:
        reach = unit * (1 - sp.Rational(1, 10**30))  # the next printable number is not a truncation of this one
        low = value - reach if value < 0 or number.text.lstrip("$ ").startswith(("-", "−")) else value
        found.append((low, low + reach, "It was truncated, not rounded."))
    return found


def compare(low: sp.Rational, high: sp.Rational, claim: Claim) -> tuple[str, str]:
    """The verdict, and a note, for a true value that is known to lie between two bounds."""
    ranges = windows(claim)
    for first, last, note in ranges:
        if first <= low and high <= last:
            return "confirmed", note
    if all(high < first or last < low for first, last, _ in ranges):
        return "refuted", ""
    return "undecided", "The value is not known closely enough to say how it rounds."


def decide_number(scene: Scene) -> Outcome:
    claim = scene.claim
    value = _constant(scene, scene.resolve(claim.of))
    derived, basis = digits(value), "exact value"
    verdict, note = "refuted", ""
    for first, last, remark in windows(claim):
        sides = sign(value - first), sign(last - value)
        if None in sides:
            with flint.ctx.workprec(512):
                verdict, note = compare(*(midpoint(end) for end in (ball(value).lower(), ball(value).upper())), claim)
            break
        if -1 not in sides:
            verdict, note = "confirmed", remark
            break
    if verdict == "refuted" and scene.model.rounded:
        from derive.verification.rounding import within_rounding

        verdict, note = within_rounding(scene)
        basis = "range of the rounded values" if note else basis
    if scene.state and scene.state.feasible is False:
        note = f"{note} {scene.state.name} lies outside the domain at these values.".strip()
    example = Counterexample(scene.shown({}), derived, claim.number.value) if verdict == "refuted" else None
    return Outcome(verdict, basis, derived, example, note)


def _constant(scene: Scene, value: sp.Expr) -> sp.Expr:
    if scene.claim.given is not None or not is_constant(value):
        options = list(dict.fromkeys(cancel(patch.moved(value), patch.facts) for patch in scene.patches))
        if len(options) != 1:
            raise GaveUp(f"the condition under `given` leaves {len(options) or 'no'} values")
        value = options[0]
    if not is_constant(value):
        names = [str(name) for name in (*symbols_in(value), *(jet.function for jet in jets_in(value)))]
        raise GaveUp(f"it depends on {', '.join(dict.fromkeys(names))}, for which there is no value")
    if value.has(sp.zoo, sp.nan):
        raise Undefined
    return value
