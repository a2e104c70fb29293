"""The one small edit that mends a wrong formula.

Every edit of the printed expression's tree is tried in floating point, at a point with no special structure. Those
that give the right value there are then verified like any other formula, and the first to pass is reported.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from derive.algebra.budget import GaveUp
from derive.algebra.calculus import JET_TYPES, jets_in, substitute, symbols_in
from derive.algebra.constants import Point, ball
from derive.algebra.rational import Undefined
from derive.algebra.satisfy import admissible
from derive.algebra.tidy import size, tidy
from derive.model.quantities import Quantity
from derive.verification.scene import Scene

Path = tuple[int, ...]
_LONGEST = 400
_MOST_TO_VERIFY = 12
_NUMBERS = tuple(map(sp.Rational, ("1", "2", "3", "4", "1/2", "1/3", "1/4", "5", "6", "8", "10")))
_FUNCTIONS: dict[str, Callable[..., float]] = {"Abs": abs, "Max": max, "Min": min}


class Edit(NamedTuple):
    sentence: str
    path: Path
    value: float  # of the new subexpression
    build: Callable[[], sp.Expr]


def explain(
    scene: Scene, printed: sp.Expr, derived: sp.Expr, witness: Point, is_right: Callable[[sp.Expr], bool]
) -> tuple[str, sp.Expr | None]:
    """A sentence and the mended formula, or nothing if no single edit mends it."""
    if size(printed) > _LONGEST:
        return "", None
    try:
        tree = _Tree(scene, printed, derived, witness)
        tried = 0
        for sentence, candidate in tree.plausible():
            if is_right(candidate):
                return sentence, candidate
            if (tried := tried + 1) == _MOST_TO_VERIFY:
                break
    except (GaveUp, Undefined):
        pass
    return "", None


def _is_leaf(node: sp.Expr) -> bool:
    return not node.args or isinstance(node, (Quantity, *JET_TYPES))


def _named(node: sp.Expr) -> str:
    text = f"{node.args[0]}*" if type(node).__name__ == "star" else str(node).replace("**", "^")
    return f"({text})" if node.is_Add else text


class _Tree:
    def __init__(self, scene: Scene, printed: sp.Expr, derived: sp.Expr, witness: Point) -> None:
        self.scene, self.printed, self.derived = scene, printed, derived
        self.nodes = list(self._walk(printed, ()))
        own = [node for _, node in self.nodes if _is_leaf(node) and not node.is_number]
        relevant = set(symbols_in(derived, printed, scene.resolve(printed), *scene.setting.formulas))
        others = [
            s
            for s in scene.model.names.symbols.values()
            if s in relevant or s in scene.model.definitions or scene.state and s in scene.model.variables
        ]
        self.names = list(dict.fromkeys([*own, *others, *(jet.expression for jet in jets_in(derived))]))
        resolved = {name: scene.resolve(name) for name in self.names}
        self.point = self._generic(scene.filled(witness, [derived, *resolved.values()]))
        self.values = {name: self._number(value) for name, value in resolved.items()}
        self.target = self._number(derived)

    def _walk(self, node: sp.Expr, path: Path) -> Iterator[tuple[Path, sp.Expr]]:
        yield path, node
        for k, argument in enumerate(() if _is_leaf(node) else node.args):
            yield from self._walk(argument, (*path, k))

    def _generic(self, witness: Point) -> Point:
        """The witness, moved a little in each coordinate that can move, so that no two names share a value."""
        if self.scene.on_unknown_root or len(self.scene.patches) != 1:
            return witness
        (patch,), point = self.scene.patches, dict(witness)
        fixed = dict(patch.changes)
        for k, name in enumerate(name for name in witness if name not in fixed):
            for step in (sp.Rational(7 + 3 * k * k, 997), sp.Rational(-5 - 2 * k * k, 991)):
                if admissible(patch.facts, moved := point | {name: point[name] * (1 + step) or step}):
                    point = moved
                    break
        for name, value in reversed(patch.changes):
            point[name] = substitute(value, {other: known for other, known in point.items() if other != name})
        return point

    def _number(self, expression: sp.Expr) -> float:
        try:
            return float(ball(expression, self.point))
        except Undefined:
            return math.nan

    def value(self, node: sp.Expr, path: Path | None = None, new: float = 0.0, values: dict | None = None) -> float:
        """Of a node, with the subexpression at `path` given a new value."""
        if path == ():
            return new
        if _is_leaf(node):
            return float(node) if node.is_number and node.is_real else (values or self.values).get(node, math.nan)
        parts = [
            self.value(a, path[1:] if path and path[0] == k else None, new, values) for k, a in enumerate(node.args)
        ]
        try:
            if node.is_Add or node.is_Mul:
                return sum(parts) if node.is_Add else math.prod(parts)
            name = "pow" if node.is_Pow else type(node).__name__
            return (_FUNCTIONS.get(name) or getattr(math, name))(*parts)
        except (ValueError, OverflowError, AttributeError):
            return math.nan

    def _hits(self, value: float) -> bool:
        return math.isclose(value, self.target, rel_tol=1e-8, abs_tol=1e-13 * (self.target == 0))

    def _rebuilt(self, node: sp.Expr, path: Path, new: sp.Expr) -> sp.Expr:
        if not path:
            return new
        return node.func(*(self._rebuilt(a, path[1:], new) if k == path[0] else a for k, a in enumerate(node.args)))

    def plausible(self) -> Iterator[tuple[str, sp.Expr]]:
        """The edits that give the right value at the point, the most usual kinds of slip first."""
        for kind in (
            self._signs,
            self._inversions,
            self._swaps,
            self._exponents,
            self._factors,
            self._names,
            self._constants,
        ):
            for edit in kind():
                if self._hits(self.value(self.printed, edit.path, edit.value)):
                    yield edit.sentence, self._rebuilt(self.printed, edit.path, edit.build())
        yield from self._whole()

    def _terms(self) -> Iterator[tuple[Path, sp.Expr, str]]:
        """The whole formula, each term of a sum, and each argument of a function or power, with where it stands."""
        parents = dict(self.nodes)
        for path, node in sorted(self.nodes, key=lambda entry: len(entry[0])):
            if not path:
                yield path, node, ""
            elif not parents[path[:-1]].is_Mul and not (
                parents[path[:-1]].is_Pow and parents[path[:-1]].exp.is_Integer
            ):
                yield (
                    path,
                    node,
                    f" in {_named(-node if node.could_extract_minus_sign() and not node.is_Add else node)}",
                )

    def _signs(self) -> Iterator[Edit]:
        for path, node, where in self._terms():
            sentence = f"The sign of {where[4:]} is flipped." if path else "The sign is flipped."
            if not (path and dict(self.nodes)[path[:-1]].is_Pow and node.is_Rational):
                yield Edit(sentence, path, -self.value(node), lambda node=node: -node)  # type: ignore[misc]

    def _inversions(self) -> Iterator[Edit]:
        for path, node in self.nodes:
            parts = [node, -node] if node.is_Mul and node.could_extract_minus_sign() else [node]
            if (
                sp.fraction(node)[1] != 1
                and (node.is_Mul or not path or node.is_Pow and node.exp == -1 and len(path) == 1)
                and (value := self.value(node))
            ):
                yield Edit(
                    f"The fraction {_named(parts[-1])} is upside down.", path, 1 / value, lambda node=node: 1 / node
                )  # type: ignore[misc]

    def _swaps(self) -> Iterator[Edit]:
        present = [name for name in self.names if any(node == name for _, node in self.nodes)]
        for first, second in combinations(present, 2):
            value = self.value(
                self.printed, values=self.values | {first: self.values[second], second: self.values[first]}
            )
            build = lambda a=first, b=second: substitute(self.printed, {a: b, b: a})  # noqa: E731
            yield Edit(f"{_named(first)} and {_named(second)} are swapped.", (), value, build)

    def _exponents(self) -> Iterator[Edit]:
        parents = dict(self.nodes)
        for path, node in self.nodes:
            if node.is_number or (path and parents[path[:-1]].is_Pow) or node.is_Mul:
                continue
            base, exponent = node.args if node.is_Pow else (node, sp.S.One)
            side = -1 if exponent.is_Rational and exponent < 0 else 1
            options = (
                [side * n for n in _NUMBERS[:5]] if exponent.is_Rational else [exponent + 1, exponent - 1, 1 / exponent]
            )
            for new in (
                option for option in options if option != exponent and (path or node.is_Pow or option.is_Integer)
            ):
                sentence = f"The exponent of {_named(base)} should be {side * new}, not {side * exponent}."
                try:
                    value = math.pow(self.value(base), self.value(new))
                except (ValueError, OverflowError):
                    continue
                yield Edit(sentence, path, value, lambda base=base, new=new: base**new)  # type: ignore[misc]

    def _factors(self) -> Iterator[Edit]:
        for path, node, where in self._terms():
            inside = [factor.as_base_exp() for factor in sp.Mul.make_args(node)]
            brackets = [base for base, _ in inside if base.is_Add]
            numbers = [] if node.is_Rational or abs(node.as_coeff_Mul()[0]) != 1 else _NUMBERS[1:4]
            for factor in [*self.names, *brackets, *numbers]:
                if not (amount := self.value(factor)):
                    continue
                above, below = ((factor, sp.S(e)) in inside for e in (1, -1))
                missing = (
                    f"The divisor {_named(factor)} is one too many"
                    if below
                    else f"A factor {_named(factor)} is missing"
                )
                surplus = (
                    f"The factor {_named(factor)} is one too many"
                    if above
                    else f"A divisor {_named(factor)} is missing"
                )
                yield Edit(f"{missing}{where}.", path, self.value(node) * amount, lambda n=node, f=factor: n * f)  # type: ignore[misc]
                yield Edit(f"{surplus}{where}.", path, self.value(node) / amount, lambda n=node, f=factor: n / f)  # type: ignore[misc]

    def _names(self) -> Iterator[Edit]:
        for path, node in self.nodes:
            for other in self.names if node in self.values else ():
                if other != node:
                    yield Edit(_wrong_name(node, other), path, self.values[other], lambda other=other: other)  # type: ignore[misc]
        for name in self.names:  # the same wrong name throughout
            for other in self.names if sum(node == name for _, node in self.nodes) > 1 else ():
                value = self.value(self.printed, values=self.values | {name: self.values[other]})
                yield Edit(
                    _wrong_name(name, other), (), value, lambda a=name, b=other: substitute(self.printed, {a: b})
                )  # type: ignore[misc]

    def _constants(self) -> Iterator[Edit]:
        parents = dict(self.nodes)
        for path, node in self.nodes:
            if node.is_Rational and not (path and parents[path[:-1]].is_Pow and path[-1] == 1):
                old = abs(node)
                for new in dict.fromkeys([*_NUMBERS, old + 1, old - 1, old * 2, old / 2, old * 10, old / 10]):
                    if new > 0 and new != old:
                        signed = -new if node < 0 else new
                        yield Edit(f"The constant {old} should be {new}.", path, float(signed), lambda s=signed: s)  # type: ignore[misc]

    def _whole(self) -> Iterator[tuple[str, sp.Expr]]:
        """A short quotient or difference of the two sides."""
        printed, style = self.scene.resolve(self.printed), self.scene.setting.style
        if size(printed) + size(self.derived) > _LONGEST:
            return
        ratio = tidy(self.derived / printed, style) if printed != 0 else sp.S.Zero
        if ratio != 0 and size(ratio) <= min(7, size(printed) / 2 + 1):
            above, below = sp.fraction(ratio)
            yield (
                f"A {'divisor' if above == 1 else 'factor'} {_named(below if above == 1 else ratio)} is missing.",
                self.printed * ratio,
            )
        gap = tidy(self.derived - printed, style)
        if -gap in sp.Add.make_args(printed) and printed.is_Add:
            yield f"The term {_named(-gap)} is one too many.", self.printed + gap
        elif not gap.is_Add and size(gap) <= min(7, size(printed) / 2 + 1):
            yield f"A term {_named(gap)} is missing.", self.printed + gap


def _wrong_name(wrong: sp.Expr, right: sp.Expr) -> str:
    stems = {str(name).partition("_")[0].rstrip("0123456789") for name in (wrong, right)}
    return f"{'A subscript is wrong: ' * (len(stems) == 1)}{_named(wrong)} should be {_named(right)}."
