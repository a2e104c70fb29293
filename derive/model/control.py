"""An optimal control problem with exponential discounting."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from derive.model.base import Model


class ControlProblem(Model):
    """Maximise or minimise ∫ exp(−ρt) payoff dt, plus a discounted scrap value, subject to ẋ = f(x, u)."""

    def __init__(
        self,
        dynamics: Mapping[sp.Symbol, Any],
        *,
        controls: Iterable[sp.Symbol],
        maximize: Any = None,
        minimize: Any = None,
        discount: Any = 0,
        constraints: Iterable[Any] = (),
        horizon: Any = None,
        scrap: Any = 0,
        costates: Mapping[sp.Symbol, sp.Symbol] | None = None,
        convention: str = "current",
        time: sp.Symbol | None = None,
        **declarations: Any,
    ) -> None:
        self.controls = tuple(controls)
        self.sense = "maximize" if minimize is None else "minimize"
        self.payoff = sp.S(maximize if minimize is None else minimize)
        self.discount = sp.S(discount)
        # Each constraint is one weak inequality, and has the multiplier at the same index.
        self.constraints = tuple(constraints)
        self.multipliers = tuple(sp.Symbol(f"nu_{i + 1}", real=True) for i in range(len(self.constraints)))
        self.horizon = horizon
        self.scrap = sp.S(scrap)
        self.convention = convention
        self.time = time or sp.Symbol("t", real=True)
        self.costates = dict(costates or {}) or {
            state: sp.Symbol("lambda" if len(dynamics) == 1 else f"lambda_{state}", real=True) for state in dynamics
        }
        super().__init__(dynamics, **declarations)

    def _formulas(self) -> list[sp.Basic]:
        horizon = [] if self.horizon is None else [self.horizon]
        return [self.payoff, self.discount, *self.constraints, *horizon, self.scrap, *super()._formulas()]

    def _auxiliary(self) -> tuple[sp.Symbol, ...]:
        return (*self.costates.values(), *self.multipliers)
