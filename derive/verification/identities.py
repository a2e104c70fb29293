"""Formula claims: the derived and the printed expression are equal wherever the claim is made."""

from __future__ import annotations

import sympy as sp

from derive.algebra.conditions import NEGATIVE, NONZERO, Constraint, definedness
from derive.algebra.constants import Point, digits
from derive.algebra.rational import Undefined
from derive.algebra.satisfy import Search
from derive.analysis.admissible import shorten
from derive.model.formulas import Unreadable
from derive.verification.scene import Scene
from derive.verification.slips import explain
from derive.verification.verdict import Counterexample, Outcome

_NO_VALUE = "no real value"


def value_at(expression: sp.Expr, point: Point) -> sp.Expr | str:
    try:
        return digits(expression, point)
    except Undefined:
        return _NO_VALUE


def short_form(scene: Scene, derived: sp.Expr) -> sp.Expr:
    """The derived formula for the reader. Along a curve that the claim is given, it is the curve's."""
    if scene.claim.given is not None and len(scene.patches) == 1 and scene.claim.of in dict(scene.patches[0].changes):
        derived = scene.patches[0].moved(derived)
    return shorten(derived, scene.setting.style)


def difference(scene: Scene, derived: sp.Expr, printed: sp.Expr) -> Search:
    """A point where the two differ, or where only the derived one is real."""
    defined = definedness(derived)
    unreal = [(*defined, Constraint(e, NEGATIVE)) for e, allowed in definedness(printed) if allowed != NONZERO]
    if printed.has(sp.zoo, sp.nan, sp.I):
        return scene.search([defined])
    return scene.search([(*defined, *definedness(printed), Constraint(derived - printed, NONZERO)), *unreal])


def decide_formula(scene: Scene) -> Outcome:
    claim = scene.claim
    if isinstance(claim.formula, Unreadable):
        return _unreadable(scene, claim.formula)
    derived, printed = scene.resolve(claim.of), scene.resolve(claim.formula)
    search = difference(scene, derived, printed)
    shown = short_form(scene, derived)
    if search.impossible:
        if scene.search([definedness(derived)], thorough=False).impossible:
            return Outcome("undecided", "identity", shown, note="No admissible point is left at which to compare them.")
        if scene.search([(*definedness(derived), *definedness(printed))], thorough=False).impossible:
            search = scene.search([definedness(derived)])
        else:
            return Outcome("confirmed", "identity at the benchmark" if scene.exact else "identity", shown)
    if search.witness is None:
        return Outcome(
            "undecided", "identity", shown, note="No proof of equality was found, and no point at which they differ."
        )
    point = scene.filled(search.witness, [derived, printed])
    example = Counterexample(scene.shown(point), value_at(derived, point), value_at(printed, point))
    note, mended = explain(scene, claim.formula, derived, point, lambda edit: _is_right(scene, derived, edit))
    return Outcome("refuted", "counterexample", shown, example, note, mended)


def _is_right(scene: Scene, derived: sp.Expr, candidate: sp.Expr) -> bool:
    try:
        resolved = scene.resolve(candidate)
        return not resolved.has(sp.zoo, sp.nan) and difference(scene, derived, resolved).impossible
    except Undefined:
        return False


def _unreadable(scene: Scene, printed: Unreadable) -> Outcome:
    derived = scene.resolve(scene.claim.of)
    mended = next((mending for mending in printed.mendings if _is_right(scene, derived, mending)), None)
    note = "A bracket is missing" + (
        "; with it, the formula is right." if mended is not None else ", and no one bracket mends it."
    )
    return Outcome("refuted", "not well formed", short_form(scene, derived), note=note, mended=mended)
