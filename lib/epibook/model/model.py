"""A compartmental model: declared once, validated, and never changed.

A model is a list of flows. Each compartment changes by the flows that enter it, less those that
leave it: that is `Model.controlled_rhs`, from which every analysis starts.
"""

import functools
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import sympy as sp

from epibook.displayable import Displayable
from epibook.errors import finite_number, require_known
from epibook.model.declaration import arguments_of, by_name, parameter_values, read_declaration
from epibook.model.expressions import TIME, differentiate, exact, excess, parse, require_modest
from epibook.model.memory import derived
from epibook.model.parts import Flow, Infection, Parameter
from epibook.model.printed import declaration_from


class Model(Displayable):
    """Compartments and the flows between them. Every analysis is derived from this.

    `compartments` and `controls` are lists of names, or mappings from name to meaning.
    `parameters` maps a name to a number or a `Parameter`. `where` names sub-expressions.
    Controls are zero unless a simulation or a control problem sets them. In a rate, `t` is
    the time unless the model gives that name another use.
    """

    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    controls: tuple[str, ...]
    flows: tuple[Flow, ...]
    parameters: Mapping[str, float]
    where: Mapping[str, Any]
    meanings: Mapping[str, str]
    units: Mapping[str, str]
    time_unit: str
    #: The SymPy symbol for each name, and those of the compartments in order.
    symbols: Mapping[str, sp.Symbol]
    state: tuple[sp.Symbol, ...]
    #: `where`, and the rate of each flow, as expressions that still use the names in `where`.
    definitions: Mapping[sp.Symbol, sp.Expr]
    rates: tuple[sp.Expr, ...]
    _written_out: dict[sp.Symbol, sp.Expr]
    _derivations: dict[Hashable, Any]

    def __init__(
        self,
        compartments: Iterable[str] | Mapping[str, str],
        flows: Iterable[Flow],
        parameters: Mapping[str, float | Parameter] | None = None,
        *,
        infected: Iterable[str] = (),
        where: Mapping[str, Any] | None = None,
        controls: Iterable[str] | Mapping[str, str] = (),
        time_unit: str = "days",
    ) -> None:
        read = read_declaration(compartments, flows, parameters, infected, where, controls)
        vars(self).update(read, time_unit=time_unit, _derivations={})

    @classmethod
    def from_equations(
        cls,
        equations: str | Mapping[str, Any],
        parameters: Mapping[str, float | Parameter] | None = None,
        *,
        infected: Iterable[str] = (),
        infections: Iterable[str] | None = None,
        compartments: Iterable[str] | Mapping[str, str] | None = None,
        where: Mapping[str, Any] | None = None,
        controls: Iterable[str] | Mapping[str, str] = (),
        time_unit: str = "days",
    ) -> "Model":
        """A model from its system as printed: one `dS/dt = ...` or `S' = ...` to a line.

        A term that leaves one equation and arrives in another becomes a flow. `infections` lists
        the new infections, as arrows ("S -> E") or as terms, if those that it shows are not right.
        """
        found = declaration_from(
            equations, parameters, infected, infections, compartments, where, controls
        )
        return cls(**found, parameters=parameters, time_unit=time_unit)

    @property
    def infections(self) -> tuple[Flow, ...]:
        """The flows that count as new infections."""
        return tuple(flow for flow in self.flows if isinstance(flow, Infection))

    @property
    @derived
    def controlled_rhs(self) -> sp.ImmutableMatrix:
        """The right-hand side of the equations, written out, with the controls as symbols."""
        terms: dict[str | None, list[sp.Expr]] = {name: [] for name in (None, *self.compartments)}
        for flow, rate in zip(self.flows, self.rates, strict=True):
            terms[flow.target].append(rate)  # a flow adds to its target
            terms[flow.source].append(-1 * rate)  # and takes as much from its source
        # Each compartment changes by the sum of its terms. The outside world has no equation.
        slopes = [sp.Add(*terms[name]) for name in self.compartments]
        return self.write_out(sp.ImmutableMatrix(slopes))

    @property
    @derived
    def rhs(self) -> sp.ImmutableMatrix:
        """The right-hand side of the equations, written out, with the controls at zero."""
        return self.uncontrolled(self.controlled_rhs)

    @property
    @derived
    def jacobian(self) -> sp.ImmutableMatrix:
        """The derivative of `rhs` by the compartments."""
        return differentiate(self.rhs, self.state)

    def net_flow(self, group: Iterable[str]) -> sp.Expr:
        """What enters a group of compartments minus what leaves it."""
        inside = set(group)
        return sp.Add(
            *(
                ((flow.target in inside) - (flow.source in inside)) * rate
                for flow, rate in zip(self.flows, self.rates, strict=True)
            )
        )

    def infections_into(self, group: Iterable[str]) -> sp.Expr:
        """The rate at which new infections arrive in a group of compartments."""
        inside = set(group)
        pairs = zip(self.flows, self.rates, strict=True)
        return sp.Add(*(r for f, r in pairs if isinstance(f, Infection) and f.target in inside))

    def replace(self, **changes: Any) -> "Model":
        """A new model, with some of the arguments of the declaration replaced."""
        declaration = arguments_of(self)
        for name in changes:
            require_known(name, declaration, "argument", "replace")
        return Model(**declaration | changes)

    def with_parameters(self, /, **values: float) -> "Model":
        """The same model at other parameter values. Derivations are shared, not repeated."""
        for name in values:
            if name in self.controls:
                raise ValueError(f"{name!r} is a control: hold it with with_controls({name}=...).")
            require_known(name, self.parameters, "parameter")
        changed = object.__new__(Model)
        parameters = MappingProxyType({**self.parameters, **parameter_values(values)})
        vars(changed).update(vars(self), parameters=parameters)
        return changed

    def with_controls(self, /, **values: float) -> "Model":
        """A new model in which the named controls are constant, and so are parameters."""
        declaration = arguments_of(self)
        for name, value in values.items():
            require_known(name, self.controls, "control")
            declaration["parameters"][name] = Parameter(value, declaration["controls"].pop(name))
        return Model(**declaration)

    def without_controls(self) -> "Model":
        """A new model with the controls at zero, less the flows that only they drive."""
        rates = map(self.uncontrolled, self.rates)
        # Two flows may differ only in their controls, and would now be duplicates.
        counts = Counter(
            replace(f, rate=r) for f, r in zip(self.flows, rates, strict=True) if r != 0
        )
        flows = [replace(flow, rate=count * flow.rate) for flow, count in counts.items()]
        where = {name.name: self.uncontrolled(body) for name, body in self.definitions.items()}
        return self.replace(flows=flows, where=where, controls=())

    def parse(self, text: Any, place: str = "the expression", /, **extra: Any) -> sp.Expr:
        """Read text as a SymPy expression in the model's names, and in any `extra` ones.

        `place` says in an error where the text came from.
        """
        varying = {*self.compartments, *self.controls, *self.where}
        expression = parse(text, {**self.symbols, **extra}, place, varying)
        if isinstance(text, str):
            require_modest(self.write_out(expression), place)
        return expression

    def parse_inequality(self, text: Any, place: str = "the inequality") -> sp.Expr:
        """Read "H <= 500" as H - 500, which is at most zero where the inequality holds."""
        return excess(self.parse(text, place), place)

    def write_out(self, expression: sp.Basic) -> Any:
        """Replace the names in `where` by what they stand for."""
        return expression.xreplace(self._written_out)

    def uncontrolled(self, expression: sp.Basic) -> Any:
        """Set every control to zero."""
        return expression.xreplace({self.symbols[name]: sp.S.Zero for name in self.controls})

    def at_values(self, expression: sp.Basic) -> Any:
        """Put in the parameter values, as exact fractions."""
        return expression.xreplace({self.symbols[n]: exact(v) for n, v in self.parameters.items()})

    def state_vector(self, state: Mapping[str, float], place: str = "start") -> list[float]:
        """A state in the order of the compartments. Those not named are zero."""
        given = by_name(state, place)
        for name, value in given.items():
            require_known(name, self.compartments, "compartment", place)
            if finite_number(value, f"{name} in {place}") < 0:
                raise ValueError(f"{name} in {place} is {value}: a compartment cannot be negative.")
        return [float(given.get(name, 0)) for name in self.compartments]

    def require_autonomous(self, purpose: str) -> None:
        """Raise ValueError if a rate depends on the time. `purpose` names what was wanted."""
        if self.rhs.has(TIME):
            raise ValueError(
                f"The rates depend on the time t, so {purpose} cannot be derived. "
                "Hold them at one stage or at their average; or use simulate, rt or report."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed: use with_parameters() or replace().")

    def __reduce__(self) -> tuple[Callable[[], "Model"], tuple[()]]:
        return functools.partial(Model, **arguments_of(self)), ()

    def __repr__(self) -> str:
        return f"<Model {', '.join(self.compartments)} with {len(self.flows)} flows>"
