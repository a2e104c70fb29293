"""The answer to a claim."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from derive.model.base import Model
from derive.model.claims import Claim


@dataclass(frozen=True)
class Counterexample:
    """An admissible point, with what the model gives there and what the claim says."""

    point: Mapping[sp.Expr, sp.Expr]
    derived: sp.Expr | str
    printed: sp.Expr | str


@dataclass(frozen=True)
class Outcome:
    """What deciding a claim came to."""

    verdict: str  # "confirmed", "refuted" or "undecided"
    basis: str  # a few words: "identity", "exact value", "sign proof", "numerical, tolerance 1e-10", …
    derived: sp.Basic | str | None = None  # the right formula, number, condition or word
    counterexample: Counterexample | None = None
    note: str = ""  # sentences: the slip, the rounding, or why it is undecided
    mended: sp.Basic | None = None  # the printed formula after the one edit that makes it right


@dataclass(frozen=True, kw_only=True)
class Verdict(Outcome):
    claim: Claim
    model: Model

    @property
    def ref(self) -> str:
        return self.claim.ref

    @property
    def read_as(self) -> sp.Basic | None:
        """The printed formula or condition, as it was understood."""
        printed = getattr(self.claim, self.claim.kind)
        return printed if isinstance(printed, sp.Basic) else None

    @property
    def as_expected(self) -> bool:
        return self.verdict == self.claim.expect
