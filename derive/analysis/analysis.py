"""The analysis of one model. Each part is computed when it is first asked for, once, and within a budget."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import sympy as sp
from sympy.logic.boolalg import Boolean

from derive._notebook import Typeset
from derive.algebra.budget import DEFAULT_SECONDS, Budget, GaveUp
from derive.algebra.rational import Undefined
from derive.analysis import pontryagin, steps
from derive.analysis.benchmark import UNSETTLED, Rests, rest_on, rests, searched
from derive.analysis.census import Census, census, default_names, partial_value, picked
from derive.analysis.continua import continua
from derive.analysis.criteria import criterion
from derive.analysis.integrals import conserved_totals
from derive.analysis.linearization import Local, linearization
from derive.analysis.loci import Loci, loci
from derive.analysis.nullclines import nullclines
from derive.analysis.regimes import regimes
from derive.analysis.results import (
    Canonical,
    Conditions,
    Continuum,
    Effect,
    Elimination,
    Finding,
    Linearization,
    Nullcline,
    Reproduction,
    SingularArc,
    SteadyState,
    Sweep,
)
from derive.analysis.setting import Setting
from derive.analysis.stability import Stability, at_benchmark, for_all_parameters
from derive.model.base import Model
from derive.model.control import ControlProblem
from derive.model.errors import ModelError, Place, suggestion
from derive.model.formulas import as_conditions, as_formula
from derive.model.frozen import FrozenDict
from derive.model.paper import Paper
from derive.model.values import symbol_named

Part = TypeVar("Part")
_DEFAULT_SWEEP = tuple(sp.Rational(k, 4) for k in (2, 3, 4, 5, 6))


def analyze(model: Model | Paper, *, budget: float = DEFAULT_SECONDS) -> Analysis:
    """The analysis of a model. `budget` is the time in seconds that each symbolic step may take."""
    if isinstance(model, Paper) and len(model.models) == 1:
        model = model.models[0]
    if not isinstance(model, Model):
        remedy = (
            "Analyse one of `paper.models`." if isinstance(model, Paper) else "Pass a model, such as `load` returns."
        )
        raise ModelError(f"a {type(model).__name__} is not one model", remedy)
    if not isinstance(budget, int | float) or not budget > 0:
        raise ModelError(f"the budget {budget!r} is not a positive number", "Give it in seconds.")
    analysis = Analysis(model, Budget(budget))
    if analysis._step("check of the assumptions", steps.contradictory, analysis._setting):
        remedy = "Correct or remove one of them."
        raise ModelError("the assumptions contradict each other, or leave no domain", remedy, Place(key="assume"))
    return analysis


class Analysis(Typeset):
    """What `analyze` returns. A part that ran out of budget is None or empty, and `missing` names it."""

    def __init__(self, model: Model, budget: Budget, general: Analysis | None = None) -> None:
        self.model, self._budget, self._setting = model, budget, Setting.of(model)
        self._general = general  # the same model with other values, whose formulas this one shares
        self._missing: dict[str, str] = {}
        self._conditions: dict[str, Conditions | None] = {}
        self._variants: dict[tuple, Analysis] = {}

    def __repr__(self) -> str:
        return f"<Analysis of {self.model!r}>"

    def _step(self, part: str, step: Callable[..., Part], *arguments: Any) -> Part | None:
        try:
            return self._budget.run(step, *arguments)
        except GaveUp as reason:
            self._missing[part] = str(reason)
        except Undefined:
            self._missing[part] = "it divides by zero, or has no real value"
        except ModelError:
            raise
        except Exception as fault:  # the other parts are still worth having
            self._missing[part] = f"derive failed with {type(fault).__name__}, which is a fault of its own"
            warnings.warn("\n".join([f"{part}: {fault!r}", *getattr(fault, "__notes__", ())]), RuntimeWarning, 2)
        return None

    def _required(self, part: str) -> Any:
        if (found := self.conditions() if part == "conditions" else getattr(self, part)) is None:
            raise GaveUp(f"the {part} could not be derived: {'; '.join(self._missing.values())}")
        return found

    @property
    def has_benchmark(self) -> bool:
        """Whether the model's values turn its equations into numbers."""
        return self._setting.has_benchmark

    @property
    def missing(self) -> Mapping[str, str]:
        """Each part that was asked for and could not be computed, and why."""
        return dict(self._missing)

    def with_values(self, values: Mapping[Any, Any]) -> Analysis:
        """The analysis at another benchmark. It shares this one's formulas."""
        model = self.model.with_values(values)
        key = (tuple(model.values.items()), tuple(model.rounded.items()))
        if key not in self._variants:
            self._variants[key] = Analysis(model, self._budget, self._general or self)
        return self._variants[key]

    # The necessary conditions. For an ODE these are None or empty.

    def _of_control_problem(self, part: str, step: Callable[..., Part], *arguments: Any) -> Part | None:
        return self._step(part, step, self._setting, *arguments) if self._setting.objective else None

    def conditions(self, convention: str | None = None) -> Conditions | None:
        """Pontryagin's conditions in "current" or "present" value; by default in the problem's own convention."""
        convention = convention or getattr(self.model, "convention", "current")
        if convention not in ("current", "present"):
            raise ModelError(f"{convention!r} is not a convention", 'Write "current" or "present".')
        if convention not in self._conditions:
            self._conditions[convention] = self._of_control_problem("conditions", pontryagin.conditions, convention)
        return self._conditions[convention]

    @property
    def hamiltonian(self) -> sp.Expr | None:
        return found.hamiltonian if (found := self.conditions()) else None

    @property
    def first_order_conditions(self) -> Mapping[sp.Symbol, sp.Expr]:
        return found.first_order if (found := self.conditions()) else {}

    @property
    def costate_equations(self) -> Mapping[sp.Symbol, sp.Expr]:
        return found.costate_equations if (found := self.conditions()) else {}

    @property
    def transversality(self) -> tuple[sp.Expr, ...]:
        return found.transversality if (found := self.conditions()) else ()

    @cached_property
    def elimination(self) -> Elimination | None:
        if self._general:
            return self._general.elimination
        return self._of_control_problem("equations of the controls", pontryagin.elimination)

    @cached_property
    def canonical(self) -> Canonical | None:
        return self._of_control_problem("state-costate system", pontryagin.canonical)

    @cached_property
    def singular_arcs(self) -> tuple[SingularArc, ...]:
        if not self.elimination or len(self.elimination.control_rates) == len(self.model.controls):
            return ()
        from derive.analysis.singular import singular_arcs

        return self._of_control_problem("singular arcs", singular_arcs, self.elimination) or ()

    @cached_property
    def sufficiency(self) -> Mapping[str, Finding]:
        """The "second order" condition, and the tests of "Mangasarian" and "Arrow"."""
        if not self.elimination:
            return {}
        from derive.analysis.sufficiency import sufficiency

        resting = [rest.exact for rest in (self._rests.isolated if self._rests else ()) if rest.feasible]
        return FrozenDict(self._of_control_problem("sufficiency", sufficiency, self.elimination, resting) or {})

    # The system.

    @property
    def system(self) -> Mapping[sp.Symbol, sp.Expr]:
        """Each variable's rate. For a control problem: the states, the controls, and any costates that must stay."""
        return FrozenDict(self.elimination.system if self.elimination else self._setting.dynamics)

    @cached_property
    def nullclines(self) -> tuple[Nullcline, ...]:
        return self._step("nullclines", nullclines, self._setting, self.system) or ()

    @cached_property
    def jacobian(self) -> sp.ImmutableMatrix | None:
        return self._step("Jacobian", steps.short_jacobian, self._setting, self.system)

    @cached_property
    def conserved(self) -> tuple[sp.Expr, ...]:
        """A basis of the totals that never change. `Model.with_total` fixes one."""
        return self._step("conserved totals", conserved_totals, self._setting) or ()

    # The steady states.

    @cached_property
    def _loci(self) -> Loci | None:
        if self._general:
            return self._general._loci
        if (found := self._step("steady-state formulas", loci, self._setting)) is not None or not self._rests:
            return found
        inside = [rest for rest in self._rests.isolated if rest.feasible]
        faces = dict.fromkeys(tuple(x for x in self.model.variables if rest.value[x] == 0) for rest in inside)
        return (
            self._step("boundary formulas", loci, self._setting, [face for face in faces if face])
            if any(faces)
            else None
        )

    @cached_property
    def _rests(self) -> Rests | None:
        if not self._setting.has_benchmark:
            return None
        found = self._step("steady states", rests, self._setting)
        if found is None or (found.gaps == [UNSETTLED] and not found.continua and len(self._setting.variables) > 1):
            again = self._step("interval search", searched, self._setting)
            if found is not None:
                self._missing.pop("interval search", None)
            return again if found is None or (again and not again.gaps) else found
        return found

    @cached_property
    def _census(self) -> Census:
        if self._rests is None and self._loci is None:
            return Census()
        if (
            self._setting.has_benchmark
            and self._rests is None
            and any(locus.equations for locus in (self._loci or Loci()).isolated)
        ):
            return Census()
        found = self._step("list of steady states", census, self._setting, self._loci, self._rests)
        return found or self._step("list of steady states", census, self._setting, None, self._rests) or Census()

    @cached_property
    def _unnamed(self) -> tuple[SteadyState, ...]:
        names = default_names(self.model, len(self._census.entries))
        return tuple(self._steady_state(name, entry) for name, entry in zip(names, self._census.entries, strict=True))

    def _steady_state(self, name: str, entry: Any) -> SteadyState:
        setting = self._setting
        rest = self._rests.isolated[entry.rest] if self._rests and entry.rest is not None else None
        branches = tuple(self._loci.isolated[k] for k in entry.loci) if self._loci else ()
        regime = regimes(setting)[(rest or branches[0]).regime]
        known, implicit = (branches[0].values, branches[0].implicit) if branches else ({}, ())
        closed = {x: value for x, value in known.items() if not implicit or not value.has(*implicit)}
        formula = {x: closed.get(x) for x in setting.variables}
        hidden = [x for x in regime.unknowns if x not in formula]
        value = (
            {x: rest.value[x] for x in formula} if rest else None if self._rests else partial_value(setting, formula)
        )
        return SteadyState(
            name=name,
            formula=FrozenDict(formula),
            value=value and FrozenDict(value),
            feasible=entry.feasible,
            exists_if=branches[0].exists_if if branches else None,
            equations=branches[0].equations if branches else (),
            relations=FrozenDict({x: value for x, value in known.items() if x in formula and x not in closed}),
            costates=FrozenDict({x: known.get(x) for x in hidden}),
            costate_values=FrozenDict({x: rest.value[x] for x in hidden} if rest else {}),
            active=regime.active,
            analysis=self,
            _rest=rest,
            _loci=branches,
        )

    @cached_property
    def _naming(self) -> tuple[dict[int, list[str]], list[str]]:
        """The names that the model gives to each steady state, and notes on the names that pick none here."""
        given, notes = dict[int, list[str]](), []
        for name, condition in self.model.steady_states.items():
            try:
                if self._general and (followed := self._continuation(self._general.steady_state(name))):
                    position = self._unnamed.index(followed)
                else:
                    position = self._position(condition, Place(key=f"steady_states.{name}"))
                given.setdefault(position, []).append(name)
            except (GaveUp, ModelError) as error:
                lost = isinstance(error, ModelError) and any(state._rest is None for state in self._unnamed)
                if isinstance(error, ModelError) and not self._general and not (lost and "picks no" in error.cause):
                    raise
                notes.append(f"No single steady state here is {name}.")
        return given, notes

    @cached_property
    def steady_states(self) -> tuple[SteadyState, ...]:
        """The isolated ones: first those that the model names, then the others in the domain, then the rest."""
        given = self._naming[0]
        others = [state for k, state in enumerate(self._unnamed) if k not in given]
        names = default_names(self.model, len(others))
        named = [replace(self._unnamed[k], name=own[0]) for k, own in given.items()]
        return (*named, *(replace(state, name=name) for state, name in zip(others, names, strict=True)))

    def _position(self, condition: Boolean, place: Place) -> int:
        candidates = [(s._rest, s._loci[0] if s._loci else None, s.feasible) for s in self._unnamed]
        selector = self.model.expand(condition)
        found = self._budget.run(picked, self._setting, steps.without_stars(selector), candidates)
        if len(found) == 1:
            return found[0]
        if not found and (self._missing or (self._gaps and self._setting.has_benchmark)):
            raise GaveUp(f"no steady state with {condition} was found, but the list is not proved complete")
        points = "; ".join(steps.described(self._unnamed[k]) for k in (found or range(len(self._unnamed)))[:8])
        remedy = f"Choose one of: {points}." if points else "The model has no isolated steady state."
        raise ModelError(f"{condition} picks {len(found) or 'no'} steady states", remedy, place)

    def _continuation(self, state: SteadyState) -> SteadyState | None:
        """The unnamed steady state on the same branch as one of another benchmark, where that is beyond doubt."""
        if not state._loci:
            return None
        here = [other for other in self._unnamed if state._loci[0] in other._loci]
        there = [other._rest for other in state.analysis._unnamed if state._loci[0] in other._loci]
        if len(here) == len(there) == 1 or (len(here) == 1 and not state._loci[0].equations):
            return here[0]
        # The roots of one equation in one unknown keep their order for as long as none appears or vanishes.
        if len(here) == len(there) and len(implicit := state._loci[0].implicit) == 1 and state._rest in there:
            ranked = sorted(there, key=lambda rest: rest.value[implicit[0]] if rest else 0)
            ordered = sorted(here, key=lambda other: other._rest.value[implicit[0]] if other._rest else 0)
            return ordered[ranked.index(state._rest)]
        return None

    def _on_a_continuum(self, state: SteadyState) -> SteadyState | None:
        """Another benchmark's steady state, if its branch is still there at this one but no longer isolated."""
        if not (self.continua and self._rests and state._loci):
            return None
        if (rest := self._budget.run(rest_on, self._setting, state._loci[0])) is None:
            return None
        value = FrozenDict({x: rest.value[x] for x in self.model.variables})
        hidden = FrozenDict({x: rest.value[x] for x in state.costates})
        return replace(state, value=value, costate_values=hidden, feasible=True, analysis=self, _rest=rest)

    def _listed(self, unnamed: SteadyState) -> SteadyState:
        return next(s for s in self.steady_states if s._rest is unnamed._rest and s._loci == unnamed._loci)

    def steady_state(self, at: Any = None) -> SteadyState:
        """The one with this name, or the one that a condition picks; by default the only one in the domain."""
        if isinstance(at, SteadyState):
            if at.analysis is self:
                return at
            if (followed := self._continuation(at)) is None and at.name not in self.model.steady_states:
                raise GaveUp(f"{at.name} could not be followed to these values")
            return self._listed(followed) if followed else self.steady_state(at.name)
        if at is None:
            inside = [state for state in self.steady_states if state.feasible is not False]
            if not self.complete and len(inside) < 2 and (self._setting.has_benchmark or not inside):
                raise GaveUp("the list of steady states is not proved complete")
            if len(inside) != 1:
                remedy = f"Say which with `at`: {'; '.join(map(steps.described, inside[:8]))}." if inside else ""
                raise ModelError(f"the model has {len(inside) or 'no'} isolated steady states in its domain", remedy)
            return inside[0]
        if isinstance(at, str) and (at in self.model.steady_states or not any(sign in at for sign in "<>=≤≥≠$")):
            for position, own in self._naming[0].items():
                if at in own:
                    return self._listed(self._unnamed[position])
            if at in self.model.steady_states:
                if self._general and (absorbed := self._on_a_continuum(self._general.steady_state(at))):
                    return absorbed
                raise GaveUp(f"no single steady state is {at} at these values")
            known = {state.name: state for state in self.steady_states}
            if at not in known:
                raise ModelError(
                    f"no steady state is named {at!r}",
                    f"{suggestion(at, known)}There are {', '.join(known) or 'none'}.",
                )
            return known[at]
        condition = sp.And(*as_conditions(at, self.model.names, Place(key="at")))
        return self._listed(self._unnamed[self._position(condition, Place(key="at"))])

    @cached_property
    def continua(self) -> tuple[Continuum, ...]:
        general = self._loci.continua if self._loci else []
        valued = [(index, branch) for index, branch, _ in self._rests.continua] if self._rests else None
        if not (general if valued is None else valued):
            return ()
        return self._step("continua", continua, self._setting, general, valued) or ()

    @property
    def _gaps(self) -> list[str]:
        if self._rests is not None:
            return self._rests.gaps
        if self._setting.has_benchmark or self._loci is None:
            return ["the equations could not be solved"]
        implicit = any(locus.equations and locus.exists is not None for locus in self._loci.isolated)
        return self._loci.gaps + ["a defining equation may stand for several steady states or for none"] * implicit

    @property
    def complete(self) -> bool:
        """Whether it is proved that no steady state in the domain is missing (without a benchmark: see `provided`)."""
        listed = self._unnamed is not None and self.continua is not None
        return listed and not self._gaps and not {"continua", "list of steady states"} & self._missing.keys()

    @property
    def provided(self) -> tuple[sp.Expr, ...]:
        """Without a benchmark: where one of these is zero, the parameters are special and the list may differ."""
        return tuple(self._loci.provisos) if self._loci and not self._setting.has_benchmark else ()

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [*self._census.notes, *self._naming[1]]
        notes += [f"The list may be incomplete: {gap}." for gap in dict.fromkeys(self._gaps)]
        notes += [
            f"Branches of steady states meet at {s.name} at these values."
            for s in self.steady_states
            if len(s._loci) > 1
        ]
        if self.complete and not self.continua and all(state.feasible is False for state in self.steady_states):
            notes.append("There is no steady state in the domain.")
        if isinstance(self.model, ControlProblem) and self.model.horizon is not None and self.steady_states:
            notes.append("The horizon is finite, so a path can stay near a steady state but need not end there.")
        return tuple(notes)

    def _local(self, state: SteadyState, branch: int = 0) -> Local:
        return Local(self._setting, state._loci[branch], self.elimination)

    def _stability_of(self, state: SteadyState) -> Stability:
        if state.feasible is False:
            return Stability("undecided", "It is not in the domain at these values.")
        part = f"stability of {state.name}"
        if state._rest is not None:
            found = self._step(part, at_benchmark, self._setting, state._rest)
        else:
            found = self._step(part, for_all_parameters, self._local(state).with_known_values())
        return found or Stability("undecided", f"The test gave up: {self._missing[part]}.")

    def _linearization_of(self, state: SteadyState) -> Linearization | None:
        return self._step(f"Jacobian at {state.name}", linearization, self._local(state)) if state._loci else None

    def _stable_if(self, state: SteadyState) -> Boolean | None:
        if not state._loci or self._local(state).too_long:
            return None
        found = self._step(f"stability conditions of {state.name}", criterion, self._local(state))
        return found.condition if found else None

    # The questions asked next.

    @cached_property
    def reproduction(self) -> tuple[Reproduction, ...]:
        """R0 at each disease-free state, for a model that lists its new infections."""
        if not self.model.new_infections:
            return ()
        from derive.analysis.reproduction import reproductions

        inflows = {y: self.model.expand(inflow) for y, inflow in self.model.new_infections.items()}
        states = [
            (s.name, s._loci[0] if s._loci else None, s._rest) for s in self.steady_states if s.feasible is not False
        ]
        return self._step("R0", reproductions, self._setting, inflows, states, self.continua) or ()

    def _formula(self, formula: Any) -> sp.Expr:
        return as_formula(formula, self.model.names, Place(key="formula"))

    def _parameter(self, name: Any) -> sp.Symbol:
        if (symbol := symbol_named(name, self.model.names, Place(key="parameter"))) not in self.model.parameters:
            raise ModelError(
                f"{symbol} is not a parameter", f"The parameters are {', '.join(map(str, self.model.parameters))}."
            )
        return symbol

    def evaluate(self, formula: Any, at: Any = None) -> sp.Expr:
        """A formula with its derived quantities written out, such as "rate(s)"; with `at`, at that steady state."""
        formula = self._formula(formula)
        state = self.steady_state(at) if at is not None or steps.needs_steady_state(formula) else None
        return self._budget.run(steps.evaluate, self, state, formula)

    def effect(self, quantity: Any, parameter: Any, at: Any = None) -> Effect:
        """How a parameter moves a quantity at a steady state."""
        from derive.analysis.statics import effect

        state, named, parameter = self.steady_state(at), self._formula(quantity), self._parameter(parameter)
        locus = state._loci[0] if state._loci else None
        arguments = (self._setting, locus, state._rest, named, self._derived(named, state), parameter)
        found = self._step(f"effect of {parameter} on {named}", effect, *arguments)
        return found or Effect(named, parameter, None, None, False, None, None)

    def _derived(self, formula: sp.Expr, state: SteadyState) -> sp.Expr:
        return (
            self._budget.run(steps.derived, self, state, formula)
            if steps.has_quantities(formula)
            else self.model.expand(formula)
        )

    def effects(
        self, at: Any = None, quantities: Iterable[Any] = (), parameters: Iterable[Any] = ()
    ) -> tuple[Effect, ...]:
        """The table of signs: by default, of every parameter on every state and control."""
        state = self.steady_state(at)
        used = [p for p in self.model.parameters if sp.Tuple(*self._setting.formulas).has(p)]
        parameters = list(parameters) or used
        return tuple(self.effect(q, p, state) for q in list(quantities) or self.model.variables for p in parameters)

    def sweep(
        self, values: Mapping[Any, Sequence[Any]] | None = None, quantities: Iterable[Any] = (), at: Any = None
    ) -> tuple[Sweep, ...]:
        """A steady state as one parameter at a time takes these values; by default from half to 1.5 times its own."""
        if not self._setting.has_benchmark:
            raise ModelError("a sweep needs a value for every parameter", "Give the missing ones under `values`.")
        state, wanted = self.steady_state(at), [self._formula(q) for q in quantities] or list(self.model.variables)
        rows = []
        for name in values or [p for p, value in self.model.values.items() if value != 0]:
            parameter, variants = self._parameter(name), []
            for value in values[name] if values else [self.model.values[name] * share for share in _DEFAULT_SWEEP]:
                try:
                    variants.append(self.with_values({parameter: value}))
                except ModelError:
                    if values:
                        raise
            cells = [variant._numbers(state, wanted) for variant in variants]
            columns = {quantity: tuple(cell[k] for cell in cells) for k, quantity in enumerate(wanted)}
            rows.append(Sweep(parameter, tuple(variant.model.values[parameter] for variant in variants), columns))
        return tuple(rows)

    def _numbers(self, state: SteadyState, formulas: Sequence[sp.Expr]) -> list[sp.Expr | None]:
        try:
            if (here := self.steady_state(state)).feasible and here._rest:
                formulas = [self._derived(formula, here) for formula in formulas]
                return list(self._budget.run(steps.numbers, formulas, {**self._setting.values, **here._rest.exact}))
        except (GaveUp, Undefined):
            pass
        return [None] * len(formulas)

    def __getstate__(self) -> dict[str, Any]:
        """A worker needs the results so far, but neither the claims nor the other benchmarks."""
        return self.__dict__ | {"model": self.model._copy(claims=(), figures=()), "_variants": {}}
