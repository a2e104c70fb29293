"""What every model declares: dynamics, definitions, assumptions, benchmark values and claims."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import sympy as sp

from derive.algebra.calculus import jets_in, substitute, symbols_in
from derive.model.claims import Claim
from derive.model.names import Names


class Model:
    """The part that `ODE` and `ControlProblem` share. A model never changes: its methods return copies."""

    controls: tuple[sp.Symbol, ...] = ()

    def __init__(
        self,
        dynamics: Mapping[sp.Symbol, Any],
        *,
        title: str = "",
        definitions: Mapping[sp.Symbol, Any] | None = None,
        assume: Iterable[Any] = (),
        values: Mapping[Any, Any] | None = None,
        rounded: Iterable[Any] = (),
        parameters: Iterable[sp.Symbol] = (),
        steady_states: Mapping[str, Any] | None = None,
        new_infections: Mapping[sp.Symbol, Any] | None = None,
        notation: Mapping[Any, str] | None = None,
        claims: Iterable[Claim] = (),
        figures: Iterable[Any] = (),
        notes: Iterable[str] = (),
    ) -> None:
        self.title = title
        self.dynamics = {state: sp.S(rate) for state, rate in dynamics.items()}
        self.definitions = dict(definitions or {})
        self.assume = tuple(part for condition in assume for part in sp.And.make_args(condition))
        self.values = {symbol: sp.Rational(str(value)) for symbol, value in (values or {}).items()}
        # For each value that the paper rounded, the interval that rounds to it.
        self.rounded: dict[sp.Symbol, tuple[sp.Rational, sp.Rational]] = {}
        self._declared = tuple(parameters)
        self.steady_states = dict(steady_states or {})
        self.new_infections = dict(new_infections or {})
        self.notation = {str(name): text for name, text in (notation or {}).items()}
        self.claims = tuple(claims)
        self.figures = tuple(figures)
        self.notes = tuple(notes)

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.dynamics)

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """The states, then the controls."""
        return (*self.dynamics, *self.controls)

    def _formulas(self) -> list[sp.Basic]:
        return [*self.dynamics.values(), *self.definitions.values(), *self.assume]

    def _auxiliary(self) -> tuple[sp.Symbol, ...]:
        """Costates and multipliers."""
        return ()

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        found = dict.fromkeys([*self._declared, *self.values, *symbols_in(*self._formulas())])
        others = {*self.variables, *self.definitions, *self._auxiliary()}
        return tuple(symbol for symbol in found if symbol not in others)

    @cached_property
    def names(self) -> Names:
        variables = (*self._auxiliary(), *self.controls, *self.states)
        jets = [jet for formula in self._formulas() for jet in jets_in(formula)]
        return Names(
            symbols={symbol.name: symbol for symbol in (*self.parameters, *self.definitions, *variables)},
            functions={jet.function.__name__: jet.function(*jet.arguments) for jet in reversed(jets)},
            notation=self.notation,
            variables=variables,
            time=getattr(self, "time", None),
        )

    @cached_property
    def _expansions(self) -> dict[sp.Symbol, sp.Expr]:
        expanded = dict(self.definitions)
        for _ in self.definitions:
            expanded = {name: substitute(formula, expanded) for name, formula in expanded.items()}
        return expanded

    def expand(self, formula: sp.Basic) -> sp.Basic:
        """The formula with every definition written out."""
        return substitute(formula, self._expansions)

    def with_values(self, values: Mapping[Any, Any]) -> Self:
        """A copy with other benchmark values."""
        copy = object.__new__(type(self))
        changed = {self.names.symbols[str(name)]: sp.Rational(str(value)) for name, value in values.items()}
        copy.__dict__.update(self.__dict__, values=self.values | changed)
        return copy
