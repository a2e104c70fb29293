"""Claims that need integration: limits, crossing times, discounted integrals and the shares of basins.

Each is worked out at two tolerances, and is confirmed or refuted only if both say the same.
"""

from collections import Counter
from itertools import product
from math import inf, isfinite
from typing import Any

import numpy as np
import sympy as sp

from derive.algebra.calculus import subexpressions, substitute
from derive.analysis.analysis import Analysis
from derive.analysis.results import SteadyState
from derive.model import quantities
from derive.model.claims import Claim
from derive.model.errors import ModelError
from derive.numeric.basins import CONTINUUM, CONVERGED, OUTSIDE, Basins, survey
from derive.numeric.inputs import Benchmark
from derive.numeric.integration import Run
from derive.numeric.system import Point
from derive.numeric.trajectory import TOLERANCE, run_from
from derive.verification.numbers import compare
from derive.verification.verdict import Counterexample, Outcome

_FOR_NUMBERS = (TOLERANCE, 1e-12)
_FOR_ONE_LIMIT = (1e-7, 1e-9)
_FOR_A_GRID = (1e-5, 1e-7)
_AGREEMENT = 1e-4  # relative; two runs that differ by more have lost the trajectory, as in chaos
_WORDS = {
    CONTINUUM: "a continuum of steady states",
    "cycle": "a cycle",
    "diverged": "infinity",
    "left the domain": "leaves the domain",
    "separatrix": "lies on the stable manifold of a saddle, as far as floats can tell",
    "unfinished": "has not settled when its time or its steps run out",
    "failed": "fails at a point where a rate is infinite or not real",
}


class _Undecided(Exception):
    """The message is the reason."""


def decide(claim: Claim, analysis: Analysis) -> Outcome:
    """Decide a `converges_to` claim, or a `number` claim about final, crossing, discounted or share."""
    about_limits = claim.converges_to is not None or claim.of.has(quantities.share)
    tolerances = _FOR_NUMBERS if not about_limits else _FOR_A_GRID if claim.grid else _FOR_ONE_LIMIT
    basis = f"numerical, tolerances {tolerances[0]:g} and {tolerances[1]:g}".replace("e-0", "e-")
    try:
        benchmark = Benchmark(analysis)
        until = inf if claim.until is None else benchmark.duration(claim.until)
        if not about_limits:
            return _number(claim, benchmark, until, basis)
        limits = _Limits(claim, benchmark, until, tolerances)
        return limits.convergence(basis) if claim.converges_to is not None else limits.share(basis)
    except _Undecided as reason:
        return Outcome("undecided", basis, note=str(reason))
    except ModelError as error:
        where = f" ({error.place.key})" if error.place.key else ""
        return Outcome("undecided", "numerical", note=f"The run cannot be made{where}: {error.cause}. {error.remedy}")


def _starts(claim: Claim, benchmark: Benchmark) -> list[Point]:
    """Beside a grid, `start` gives the variables that the grid leaves out."""
    if not claim.grid:
        return [benchmark.start(claim.start)]
    named = isinstance(claim.start, str)
    others = dict.fromkeys(benchmark.variables, claim.start) if named else claim.start or {}
    return list(product(*benchmark.axes({**others, **claim.grid}).values()))


def _compared(low: float, high: float, derived: sp.Expr, claim: Claim, basis: str, note: str = "") -> Outcome:
    verdict, remark = compare(sp.Rational(low), sp.Rational(high), claim)
    return Outcome(verdict, basis, derived, note=f"{note} {remark}".strip())


def _number(claim: Claim, benchmark: Benchmark, until: float, basis: str) -> Outcome:
    if claim.grid:
        raise _Undecided("Only share() is a number of a whole grid. Give one `start`.")
    start = benchmark.start(claim.start)
    terms = [node for node in subexpressions(claim.of) if isinstance(node, quantities.TRAJECTORY_QUANTITIES)]
    values, slack = {}, {}
    for term in terms:
        (loose, _), (tight, error) = (_Measure(benchmark, start, until, t).of(term) for t in _FOR_NUMBERS)
        if not (isfinite(loose) and isfinite(tight)):
            raise _Undecided(f"{term} has no finite value along the run.")
        if abs(loose - tight) > _AGREEMENT * abs(tight) + 1e3 * error:
            raise _Undecided(f"The tolerances disagree: {term} is {loose:.8g} at one and {tight:.8g} at the other.")
        values[term], slack[term] = tight, 2 * abs(loose - tight) + error + TOLERANCE * abs(tight)

    def evaluated(changed: dict[sp.Expr, float]) -> float:
        numbers = {term: sp.Rational(value) for term, value in (values | changed).items()}
        return float(benchmark.constant(substitute(claim.of, numbers), "of"))

    value = evaluated({})
    error = sum(max(abs(evaluated({t: values[t] + way * slack[t]}) - value) for way in (1, -1)) for t in terms)
    digits = int(np.clip(np.log10(abs(value) / error), 1, 8)) if value and error else 8
    return _compared(value - error, value + error, sp.Float(f"{value:.{digits}g}", 15), claim, basis)


class _Measure:
    """The quantities of one run at one tolerance. Each comes with the error that comparing tolerances cannot show."""

    def __init__(self, benchmark: Benchmark, start: Point, until: float, tolerance: float) -> None:
        self.benchmark, self.start, self.until, self.tolerance = benchmark, start, until, tolerance
        self.tight = tolerance == _FOR_NUMBERS[1]  # with no end given, the tight run is also the longer one

    def of(self, term: sp.Expr) -> tuple[float, float]:
        formula = self.benchmark.formula(term.args[0], "of")
        if isinstance(term, quantities.final):
            return self._final(formula)
        if isinstance(term, quantities.discounted):
            return self._discounted(formula, float(self.benchmark.constant(term.args[1], "of")))
        count = self.benchmark.constant(term.args[2], "of") if len(term.args) > 2 else sp.S.One
        if not (count.is_Integer and count > 0):
            raise _Undecided(f"Crossings are counted from 1, so there is none numbered {count}.")
        return self._crossing(formula - self.benchmark.formula(term.args[1], "of"), int(count)), 0.0

    def _run(self, until: float) -> Run:
        return run_from(self.benchmark, self.start, until, self.tolerance)

    def _whole_run(self, until: float) -> Run:
        if (run := self._run(until)).status != "finished":
            raise _Undecided(f"The run ends early. {run.reason}")
        return run

    def _settled(self) -> Basins:
        fate = survey(self.benchmark, [self.start], inf, _FOR_ONE_LIMIT[self.tight])
        if fate.fates[0] not in (CONVERGED, CONTINUUM):
            raise _Undecided("The claim gives no end, and the run is not found to converge. Add `until`.")
        return fate

    def _final(self, formula: sp.Expr) -> tuple[float, float]:
        if self.until == inf and (name := str(self._settled().limits[0])):
            state = next(state for state in self.benchmark.analysis.steady_states if state.name == name)
            return float(self.benchmark.constant(substitute(formula, state.value or {}), "of")), 0.0
        run = self._whole_run(self.until if self.until < inf else 4 * self._settled().times[0] or 1.0)
        end, value = run.times[-1:], float(run.values(formula)[-1])
        errors = 100 * self.tolerance * (run.floors[:, 0] + np.abs(run.coordinates[:, -1]))
        error = sum(abs(run.values(formula, end, shift[:, None])[0] - value) for shift in np.diag(errors))
        if self.until == inf:
            error += abs(run.values(formula, end / 2)[0] - value)
        return value, error

    def _discounted(self, formula: sp.Expr, rate: float) -> tuple[float, float]:
        until = self.until
        if until == inf:
            until = 40 * (1 + self.tight) / rate if rate > 0 else 4 * self._settled().times[0] or 1.0
        run = self._whole_run(until)
        value, size = run.discounted(formula, rate), np.abs(run.values(formula)) * np.exp(-max(rate, 0) * run.times)
        mass = np.cumsum(np.diff(run.times) * (size[1:] + size[:-1]) / 2)
        tail = abs(value - run.ended_at(until / 2, "", "").discounted(formula, rate)) if self.until == inf else 0
        if self.tight and tail > 1e-6 * mass[-1]:
            raise _Undecided(f"The integral has not converged by t = {until:.6g}. Add `until`.")
        return value, self.tolerance * min(mass[-1], size.max() / rate if rate > 0 else inf) + tail

    def _crossing(self, gap: sp.Expr, count: int) -> float:
        for until in [self.until] if self.until < inf else 10.0 ** np.arange(0, 13, 2):
            run = self._run(float(until))
            if len(times := run.zeros(gap)) >= count:
                return self._clean(run, gap, times[:count])
            if run.status != "finished":
                break
        raise _Undecided(
            f"Up to t = {run.times[-1]:.6g}, the number of crossings is {len(times)}. {run.reason}".strip()
        )

    def _clean(self, run: Run, gap: sp.Expr, times: list[float]) -> float:
        """The last of these crossings, unless the run merely hovers at the level and its error made one of them."""
        at = np.array(times)
        errors = self.tolerance * (run.floors + np.abs(run.solution(at)))
        shifts = (errors * unit[:, None] for unit in np.eye(len(errors)))
        blur = sum(np.abs(run.values(gap, at, shift) - run.values(gap, at)) for shift in shifts)
        values = np.abs(run.values(gap))
        swings = [
            values[(run.times > a) & (run.times <= b)].max(initial=0) for a, b in zip(at, [*at[1:], inf], strict=True)
        ]
        if (np.array(swings) < 10 * blur).any():
            raise _Undecided("The run stays within its error of the level, so a crossing cannot be told from none.")
        return times[-1]


class _Limits:
    """Which of a claim's runs reach its steady state: those that do, those that do not, and the rest."""

    def __init__(self, claim: Claim, benchmark: Benchmark, until: float, tolerances: tuple[float, float]) -> None:
        self.claim, self.benchmark = claim, benchmark
        self.target: SteadyState = benchmark.analysis.steady_state(
            claim.at if claim.converges_to is None else claim.converges_to
        )
        starts = _starts(claim, benchmark)
        loose, self.runs = (survey(benchmark, starts, until, tolerance) for tolerance in tolerances)
        self.starts, self.counted = starts, self.runs.fates != OUTSIDE
        if not self.counted.any():
            raise _Undecided("No start of the grid lies in the domain.")
        self.agreed = (loose.fates == self.runs.fates) & (loose.limits == self.runs.limits)
        self.reach = self.agreed & (self.runs.limits == self.target.name) & (self.runs.fates == CONVERGED)
        self.miss = self.agreed & self._elsewhere(loose) & self._elsewhere(self.runs)
        self.open = self.counted & ~self.reach & ~self.miss

    def _elsewhere(self, runs: Basins) -> Any:
        elsewhere = ((runs.fates == CONVERGED) & (runs.limits != self.target.name)) | (runs.fates == "diverged")
        parts = [complex(eigenvalue) for eigenvalue in self.target.eigenvalues or ()]
        # A spiral that is hardly damped looks like a cycle at any tolerance.
        if self.target.stability in ("unstable", "neutral") or all(abs(z.real) >= 1e-4 * abs(z.imag) for z in parts):
            elsewhere |= runs.fates == "cycle"
        point = np.array(self.benchmark.point(self.target) or [inf] * len(runs.variables), float)
        sizes = np.maximum(np.abs(runs.starts).max(axis=0), np.abs(runs.ends))
        apart = (np.abs(runs.ends - point) > 1e-3 * np.where(sizes > 0, sizes, inf)).any(axis=1)
        return elsewhere | ((runs.fates == CONTINUUM) & apart)

    def convergence(self, basis: str) -> Outcome:
        summary = self._summary() if self.claim.grid else self._story(0)
        if self.miss.any():
            row = int(np.argmax(self.miss))
            start = dict(zip(self.benchmark.variables, self.starts[row], strict=True))
            witness = Counterexample(start, self._limit(row), self.target.name)
            story = f"{summary} {self._story(row, 'The run in the counterexample')}" if self.claim.grid else summary
            return Outcome("refuted", basis, self._limit(row), witness, f"{story} {self._about_target()}".strip())
        if self.open.any():
            return Outcome("undecided", basis, note=summary)
        return Outcome("confirmed", basis, self.target.name, note=summary if self.claim.grid else "")

    def share(self, basis: str) -> Outcome:
        total, least = int(self.counted.sum()), int(self.reach.sum())
        values = [self._of_share(sp.Rational(count, total)) for count in range(least, least + int(self.open.sum()) + 1)]
        derived = values[0] if len(values) == 1 else f"between {float(min(values)):.4g} and {float(max(values)):.4g}"
        note = self._summary() if least else f"{self._summary()} {self._about_target()}".strip()
        return _compared(min(values), max(values), derived, self.claim, basis, note)

    def _of_share(self, share: sp.Rational) -> sp.Rational:
        value = self.benchmark.constant(substitute(self.claim.of, {quantities.share(): share}), "of")
        return value if value.is_Rational else sp.Rational(value.evalf(30))

    def _limit(self, row: int) -> str:
        return str(self.runs.limits[row]) or _WORDS[self.runs.fates[row]]

    def _story(self, row: int, subject: str = "The run") -> str:
        fate = self.runs.fates[row]
        if not self.agreed[row]:
            return "The two tolerances give the run different fates."
        if fate == CONTINUUM:
            sizes = np.abs(self.runs.starts[row])
            ends = np.where(np.abs(self.runs.ends[row]) < 1e-5 * sizes, 0, self.runs.ends[row])
            place = ", ".join(f"{x} = {value:.4g}" for x, value in zip(self.runs.variables, ends, strict=True))
            return f"{subject} stops on a continuum of steady states, at {place}."
        verb = {CONVERGED: "converges to ", "cycle": "keeps going round ", "diverged": "goes to "}.get(fate, "")
        return f"{subject} {verb}{self._limit(row)}."

    def _summary(self) -> str:
        known = self.reach | self.miss
        counts = Counter(self._limit(int(row)) for row in np.flatnonzero(known)).most_common()
        parts = [f"{count:,} {'goes' if count == 1 else 'go'} to {limit}" for limit, count in counts]
        if unknown := int(self.open.sum()):
            parts.append(f"the fate of {unknown:,} is not established")
        return f"Of the {int(self.counted.sum()):,} starts in the domain, {'; '.join(parts)}."

    def _about_target(self) -> str:
        if self.target.type != "saddle":
            return ""
        return (
            f"{self.target.name} is a saddle: a run can linger near it, but leaves unless it is on the stable manifold."
        )
