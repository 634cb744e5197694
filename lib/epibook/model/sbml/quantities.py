"""What each id in an SBML model stands for: a compartment of ours, a parameter, or a formula."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import sympy as sp

from epibook.model.expressions import TIME, exact, require_modest
from epibook.model.grammar import Unreadable, as_number
from epibook.model.sbml.events import Firing, firings, stepped
from epibook.model.sbml.mathml import as_condition, number, read_math


class Unsupported(ValueError):
    """Names an element of the file, and says why it cannot be read."""


@contextmanager
def reading(element: str) -> Iterator[None]:
    try:
        yield
    except Unsupported:
        raise
    except (ValueError, TypeError) as reason:
        raise Unsupported(f"{element} is not supported: {reason}") from None


class Quantities:
    """Each is defined when it is first used, so what no rate needs cannot stop the reading."""

    def __init__(self, sbml: Any, uses_time: bool, is_ours: bool) -> None:
        self.species = {x.getId(): x for x in sbml.getListOfSpecies()}
        self.sizes = {x.getId(): x for x in sbml.getListOfCompartments()}
        self.reactions = {x.getId(): x for x in sbml.getListOfReactions()}
        self.functions = {x.getId(): x for x in sbml.getListOfFunctionDefinitions()}
        self.elements = (
            self.species | {x.getId(): x for x in sbml.getListOfParameters()} | self.sizes
        )
        reacting = set()
        for reaction in self.reactions.values():
            parties = (*reaction.getListOfReactants(), *reaction.getListOfProducts())
            reacting |= {x.getSpecies() for x in parties}
            self.elements |= {x.getId(): x for x in parties if x.isSetId() and sbml.getLevel() > 2}
        rules = list(sbml.getListOfRules())
        self.assigned = {x.getVariable(): x for x in rules if x.isAssignment()}
        self.driven = {x.getVariable(): x for x in rules if x.isRate()}
        self.initial = {x.getSymbol(): x for x in sbml.getListOfInitialAssignments()}
        self.events = list(sbml.getListOfEvents())
        self.reset = {x.getVariable() for e in self.events for x in e.getListOfEventAssignments()}
        #: What can change. A species in no reaction, such as a total, is a parameter.
        self.compartments = [
            name
            for name, x in self.elements.items()
            if name in self.driven
            or (
                name in self.species
                and name not in self.assigned
                and _can_react(x)
                and (is_ours or name in reacting)
            )
        ]
        self.taken = {*self.elements, *self.reactions}
        #: In a rate, t is the time. An id of that name must give way, if the time is used.
        self.names = {"t": self.fresh("t_")} if uses_time and "t" in self.elements else {}
        self.parameters: dict[str, float] = {}
        self.where: dict[str, sp.Expr] = {}
        self.written_out: dict[sp.Symbol, sp.Expr] = {}
        self.values: dict[sp.Symbol, sp.Expr] = {}
        self._known: dict[tuple[str, str], Any] = {}

    def fresh(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def symbol(self, name: str) -> sp.Symbol:
        return sp.Symbol(self.names.get(name, name))

    def formula(self, element: Any, when: str = "amount", **local: sp.Expr) -> Any:
        """An element's mathematics, during the run or, if `when` is "start", at its start."""

        def value_of(name: str) -> sp.Expr:
            return local[name] if name in local else self.value(name, when)

        result = read_math(element.getMath(), value_of, self.functions)
        if result.has(sp.zoo, sp.nan, sp.I):
            raise Unreadable("it has no finite real value")
        return result.xreplace({TIME: sp.S.Zero}) if when == "start" else result

    def value(self, name: str, when: str = "amount") -> sp.Expr:
        amount, volume = self.get(name, when), self.volume(name, when)
        return amount if volume is sp.S.One else amount / volume

    def volume(self, name: str, when: str = "amount") -> sp.Expr:
        """In SBML's formulas a species is mostly a concentration: its amount over this."""
        x = self.species.get(name)
        if x is None or x.getHasOnlySubstanceUnits():
            return sp.S.One
        is_point = self.sizes[x.getCompartment()].getSpatialDimensionsAsDouble() == 0
        return sp.S.One if is_point else self.get(x.getCompartment(), when)

    def get(self, name: str, when: str = "amount") -> Any:
        """The "amount" of a quantity during the run, or at the "start", in the model's names."""
        if (key := (name, when)) not in self._known:
            if name not in self.elements and name not in self.reactions:
                raise Unreadable(f"it uses {name}, which the file does not define")
            self._known[key] = None
            try:
                with reading(f"The value of {name}"):
                    found = self._start(name) if when == "start" else self._amount(name)
            finally:
                del self._known[key]
            self._known[key] = found
        if self._known[key] is None:
            raise Unreadable(f"it depends on {name}, which depends on it in turn")
        return self._known[key]

    def now(self, formula: Any) -> Any:
        """Its value at the file's parameters."""
        return formula.xreplace(self.values)

    def rate(self, name: str, when: str = "amount") -> sp.Expr:
        with reading(f"Reaction {name}"):
            if (law := self.reactions[name].getKineticLaw()) is None:
                raise Unreadable("it has no kinetic law")
            if (name, "local") not in self._known:
                self._known[name, "local"] = {
                    x.getId(): self._define(self.fresh(f"{name}_{x.getId()}"), _given(x))
                    for x in law.getListOfParameters() or law.getListOfLocalParameters()
                }
            return as_number(self.formula(law, when, **self._known[name, "local"]))

    def _amount(self, name: str) -> sp.Expr:
        if name in self.reactions:
            return self.rate(name)
        if name in self.assigned:
            body = as_number(self.formula(self.assigned[name])) * self.volume(name)
            return TIME if name == "t" and body == TIME else self._define(name, body)
        if name in self.compartments:
            return self.symbol(name)
        if name not in self.reset:
            return self.get(name, "start")
        return self._define(self.fresh(f"{name}_t"), self._history(name, TIME, self._firings))

    def _start(self, name: str) -> sp.Expr:
        if name in self.reactions:
            return self.rate(name, "start")
        if rule := self.assigned.get(name) or self.initial.get(name):
            value = as_number(self.formula(rule, "start")) * self.volume(name, "start")
        elif name in self.species and self.species[name].isSetInitialConcentration():
            x = self.species[name]
            value = number(x.getInitialConcentration()) * self.get(x.getCompartment(), "start")
        else:
            value = _given(self.elements[name])
        if name in self.compartments:
            return number(float(self.now(value)))
        is_unit = name in self.sizes and value == 1 and name not in self.reset
        return value if is_unit or name in self.assigned else self._define(name, value)

    def _define(self, name: str, body: sp.Expr) -> sp.Symbol:
        symbol = self.symbol(name)
        if body.is_number:
            self.parameters[symbol.name] = float(body)
            self.values[symbol] = exact(float(body))
        else:
            self.where[symbol.name] = body
            self.written_out[symbol] = require_modest(body.xreplace(self.written_out), name)
            self.values[symbol] = self.now(body)
        return symbol

    def _fixed(self, formula: Any, what: str) -> Any:
        """A formula that holds nothing but the time and constants, with the time in plain sight."""
        state = {self.symbol(name) for name in self.compartments}
        timed = {
            x: body for x in formula.free_symbols if (body := self.written_out.get(x, x)).has(TIME)
        }
        if moving := formula.xreplace(self.written_out).free_symbols & state:
            raise Unreadable(
                f"its {what} depends on {min(map(str, moving))}, and not on the time alone"
            )
        return formula.xreplace(timed)

    @cached_property
    def _schedule(self) -> tuple[list[Firing], dict[str, Unsupported]]:
        """All firings in order, and what is wrong with the events that set each variable."""
        found: list[Firing] = []
        faults: dict[str, Unsupported] = {}
        for event in self.events:
            try:
                with reading(f"Event {label(event)}"):
                    for part in (event.getTrigger(), event.getDelay()):
                        self._require_steady(part)
                    trigger = self._fixed(as_condition(self.formula(event.getTrigger())), "trigger")
                    delay = self.formula(event.getDelay()) if event.isSetDelay() else sp.S.Zero
                    found += firings(event, trigger, self._fixed(delay, "delay"), self.now)
            except Unsupported as fault:
                faults |= {x.getVariable(): fault for x in event.getListOfEventAssignments()}
        return sorted(found, key=lambda x: (self.now(x.date), x.is_late)), faults

    @property
    def _firings(self) -> list[Firing]:
        return self._schedule[0]

    def _require_steady(self, part: Any) -> None:
        for name in self._uses(part) & self.reset:
            raise Unreadable(f"its time depends on {name}, which an event changes")

    def _uses(self, element: Any, seen: frozenset[str] = frozenset()) -> set[str]:
        """The ids in an element's formula, and in the rules for them."""
        names, nodes = set(), [element.getMath()] if element and element.isSetMath() else []
        while nodes:
            node = nodes.pop()
            names |= {node.getName()} if node.isName() else set()
            nodes += [node.getChild(k) for k in range(node.getNumChildren())]
        ruled = names & self.assigned.keys() - seen
        return names.union(*(self._uses(self.assigned[name], seen | ruled) for name in ruled))

    def _history(self, name: str, time: sp.Expr, past: list[Firing]) -> sp.Expr:
        """The amount at a time of something that events set, given the firings that may precede."""
        if fault := self._schedule[1].get(name):
            raise fault
        steps = []
        for place, firing in enumerate(past):
            if assignment := firing.event.getEventAssignment(name):
                if (key := (name, f"firing {place}")) not in self._known:
                    self._known[key] = self._assigned_by(assignment, firing, past[:place])
                steps.append((firing, self._known[key]))
        return stepped(self.get(name, "start"), steps, time)

    def _assigned_by(self, assignment: Any, firing: Firing, earlier: list[Firing]) -> sp.Expr:
        name, event = assignment.getVariable(), firing.event
        with reading(f"Event {label(event)}"):
            moment = (self.now(firing.reckoned), firing.is_late)
            before = [x for x in earlier if (self.now(x.date), x.is_late) < moment]
            for other in earlier[len(before) :]:
                touched = {x.getVariable() for x in other.event.getListOfEventAssignments()}
                is_ranked = event.isSetPriority() or other.event.isSetPriority()
                is_tied = self.now(other.date - firing.date) == 0 and self.now(
                    other.guard & firing.guard
                )
                if is_tied and is_ranked and touched & {name, *self._uses(assignment)}:
                    raise Unreadable(f"a priority decides between it and {label(other.event)}")
            past = before if event.getUseValuesFromTriggerTime() else earlier

            def value_of(used: str) -> sp.Expr:
                if used in self.assigned and self._uses(self.assigned[used]) & self.reset:
                    return read_math(self.assigned[used].getMath(), value_of, self.functions)
                if used in self.reset and used not in self.compartments:
                    return self._history(used, firing.reckoned, past) / self.volume(used)
                return self.value(used)

            value = as_number(read_math(assignment.getMath(), value_of, self.functions))
            return self._fixed(value * self.volume(name), "value").xreplace({TIME: firing.reckoned})


def label(element: Any) -> str:
    return element.getId() or element.getName() or f"on line {element.getLine()}"


def _can_react(species: Any) -> bool:
    return not species.getBoundaryCondition() and not species.getConstant()


def _given(element: Any) -> sp.Rational:
    for attribute in ("Value", "InitialAmount", "Size", "Stoichiometry"):
        if hasattr(element, f"isSet{attribute}") and getattr(element, f"isSet{attribute}")():
            return number(getattr(element, f"get{attribute}")())
    if element.getElementName() == "compartment":
        return sp.S.One  # as simulators take it
    raise Unreadable("the file gives it no value")
