"""A verdict for each claim of a model or a paper."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, replace
from os import PathLike
from typing import TYPE_CHECKING

from derive.algebra.budget import DEFAULT_SECONDS, GaveUp, dumps
from derive.analysis.analysis import Analysis, analyze
from derive.model.base import Model
from derive.model.claims import Claim
from derive.model.errors import ModelError
from derive.model.loading import as_paper
from derive.model.paper import Paper
from derive.model.quantities import TRAJECTORY_QUANTITIES
from derive.verification.deciding import decide_frozen, uses_steady_states
from derive.verification.verdict import Outcome, Verdict, Verdicts

if TYPE_CHECKING:
    from derive.model.manuscript import Manuscript


def verify(
    subject: Model | Paper | Analysis, *, tex: str | PathLike[str] | None = None, budget: float = DEFAULT_SECONDS
) -> Verdicts:
    """Decide every claim. `tex` is the manuscript in which claims with a `label` are read.

    `budget` is the time in seconds that each claim may take; past it, the claim is undecided.
    """
    if isinstance(subject, Analysis):
        analyses = [subject]
    else:
        analyses = [analyze(model, budget=budget) for model in as_paper(subject).models]
    manuscript = None
    if tex is not None:
        from derive.model.manuscript import read_manuscript

        manuscript = read_manuscript(tex)
    verdicts = [verdict for analysis in analyses for verdict in _Judge(analysis, manuscript).verdicts()]
    covered = {verdict.claim.label for verdict in verdicts}
    return Verdicts(
        tuple(verdicts), tuple(label for label in (manuscript.equations if manuscript else ()) if label not in covered)
    )


class _Judge:
    def __init__(self, analysis: Analysis, manuscript: Manuscript | None) -> None:
        self.analysis, self.manuscript = analysis, manuscript
        self._frozen: dict[bool, bytes] = {}

    def verdicts(self) -> list[Verdict]:
        model, found = self.analysis.model, []
        for claim in model.claims:
            outcome = self._labelled(claim) if claim.kind == "label" else self._outcome(claim)
            found.append(
                Verdict(**{f.name: getattr(outcome, f.name) for f in fields(Outcome)}, claim=claim, model=model)
            )
        return found

    def _labelled(self, claim: Claim) -> Outcome:
        if self.manuscript is None:
            return Outcome("undecided", "manuscript", note="The equation is in a manuscript: give its file with --tex.")
        from derive.verification.manuscripts import decide_label

        return decide_label(claim, self.manuscript, self.analysis.model, self._outcome)

    def _outcome(self, claim: Claim) -> Outcome:
        runs = claim.converges_to is not None or (claim.kind == "number" and claim.of.has(*TRAJECTORY_QUANTITIES))
        step: Callable[[Claim], Outcome] = self._by_integration if runs else self._by_algebra
        try:
            return step(claim)
        except GaveUp as reason:
            return Outcome("undecided", "gave up", note=f"No verdict: {reason}.")
        except ModelError as error:
            if error.place.file is not None or (error.place.key or "").startswith("steady_states."):
                raise
            raise ModelError(error.cause, error.remedy, replace(claim.located(), text=error.place.text)) from None

    def _by_integration(self, claim: Claim) -> Outcome:
        from derive.verification.trajectories import decide

        return decide(claim, self.analysis.with_values(claim.values) if claim.values else self.analysis)

    def _by_algebra(self, claim: Claim) -> Outcome:
        """The parts that many claims share get budgets of their own first."""
        analysis = self.analysis
        if (whole := uses_steady_states(claim, analysis)) not in self._frozen:
            _ = analysis.conditions(), analysis.elimination, whole and (analysis.steady_states, analysis.complete)
            self._frozen[whole] = dumps(analysis)
        return analysis._budget.run(decide_frozen, self._frozen[whole], claim)
