"""Small SBML files, each with the amount of x that it must reach at t = 10."""

import math

import libsbml


def mathml(formula):
    text = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
    return text.partition("?>")[2]


def listing(name, items):
    return f"<listOf{name}>{''.join(items)}</listOf{name}>" if items else ""


def species(name, start='initialAmount="100"', amounts=True, boundary=False):
    return (
        f'<species id="{name}" compartment="c" {start} constant="false" '
        f'hasOnlySubstanceUnits="{amounts}" boundaryCondition="{boundary}"/>'
    ).replace('"True"', '"true"').replace('"False"', '"false"')  # fmt: skip


def reaction(rate, used=("x",), made=(), name="r", local=None):
    def parties(names):
        counts = {x: names.count(x) for x in names}
        return [
            f'<speciesReference species="{x}" stoichiometry="{n}" constant="true"/>'
            for x, n in counts.items()
        ]

    own = [f'<localParameter id="{x}" value="{value}"/>' for x, value in (local or {}).items()]
    return (
        f'<reaction id="{name}" reversible="false">{listing("Reactants", parties(used))}'
        f"{listing('Products', parties(made))}<kineticLaw>{mathml(rate)}"
        f"{listing('LocalParameters', own)}</kineticLaw></reaction>"
    )


def rule(kind, variable, formula):
    return f'<{kind}Rule variable="{variable}">{mathml(formula)}</{kind}Rule>'


def event(trigger, name="e", delay=None, initially="true", early="true", priority=None, **values):
    assignments = [
        f'<eventAssignment variable="{x}">{mathml(value)}</eventAssignment>'
        for x, value in values.items()
    ]
    extras = {"priority": priority, "delay": delay}
    return (
        f'<event id="{name}" useValuesFromTriggerTime="{early}">'
        f'<trigger initialValue="{initially}" persistent="true">{mathml(trigger)}</trigger>'
        + "".join(f"<{tag}>{mathml(x)}</{tag}>" for tag, x in extras.items() if x)
        + f"{listing('EventAssignments', assignments)}</event>"
    )


def document(
    reactions=None,
    members=None,
    parameters=None,
    size=1,
    rules=(),
    events=(),
    initial=None,
    functions=None,
    more="",
    attributes="",
):
    """By default, x decays from 100 at the rate k = 0.1."""
    values = {"k": 0.1} | (parameters or {})
    parts = {
        "FunctionDefinitions": [
            f'<functionDefinition id="{x}">{mathml(body)}</functionDefinition>'
            for x, body in (functions or {}).items()
        ],
        "Compartments": [
            f'<compartment id="c" size="{size}" spatialDimensions="3" constant="false"/>'
        ],
        "Species": members or [species("x")],
        "Parameters": [
            f'<parameter id="{x}" constant="false"' + ("/>" if v is None else f' value="{v}"/>')
            for x, v in values.items()
        ],
        "InitialAssignments": [
            f'<initialAssignment symbol="{x}">{mathml(value)}</initialAssignment>'
            for x, value in (initial or {}).items()
        ],
        "Rules": rules,
        "Reactions": [reaction("k*x")] if reactions is None else reactions,
        "Events": events,
    }
    body = "\n".join(listing(name, items) for name, items in parts.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        f'<model id="m" {attributes}>{body}{more}</model></sbml>'
    )


def left(integral):
    return 100 * math.exp(-integral)


DILUTE = [species("x", 'initialConcentration="25"', amounts=False)]
READABLE = {
    "plain": (document(), left(1)),
    "concentration": (document(members=DILUTE, size=4), left(0.25)),
    "growing volume": (
        document(members=DILUTE, size=4, rules=[rule("assignment", "c", "4 + time")]),
        100 * (4 / 14) ** 0.1,
    ),
    "stoichiometry": (document([reaction("k*x", ["x"] * 3, ["x"])]), left(2)),
    "twin reactions": (document([reaction("k*x"), reaction("k*x", name="s")]), left(2)),
    "local parameter": (document([reaction("k*x", local={"k": 0.3})]), left(3)),
    "rate of a reaction": (document([reaction("k*x"), reaction("2*r", name="s")]), left(3)),
    "conversion factor": (
        document(parameters={"f": 2}, attributes='conversionFactor="f"'),
        left(2),
    ),
    "boundary": (
        document([reaction("k*b", ["b"], ["x"])], [species("x"), species("b", boundary=True)]),
        200,
    ),
    "rate rule": (document([], DILUTE, size=4, rules=[rule("rate", "x", "-k*x")]), left(1)),
    "rate rule for a parameter": (document(rules=[rule("rate", "k", "0.02")]), left(2)),
    "initial assignments": (
        document(members=DILUTE, size=2, parameters={"a": 50}, initial={"k": "x/125", "x": "a"}),
        left(2),
    ),
    "functions": (
        document(
            [reaction("f(x, k)")],
            functions={"g": "lambda(k, root(3, k^3))", "f": "lambda(k, x, k*g(x)*log10(100))"},
        ),
        left(2),
    ),
    "logic": (
        document([reaction("piecewise(k*x, xor(time > 2, time > 5) || !(time < 9), 0)")]),
        left(0.4),
    ),
    "steps": (document([reaction("k*x*floor(time/4)")]), left(0.8)),
    "an id t": (document([reaction("t*time*x")], parameters={"t": 0.02}), left(1)),
    "t is the time": (
        document([reaction("k*t*x")], None, {"t": 0}, rules=[rule("assignment", "t", "time")]),
        left(5),
    ),
    "event": (document(events=[event("time >= 4", k="0.2")]), left(1.6)),
    "events in turn": (
        document(events=[event("time > 8", "f", k="k + 0.3"), event("4 < time", k="2*k")]),
        left(0.4 + 0.8 + 1),
    ),
    "just after": (
        document(events=[event("time > 4", k="2*k"), event("time >= 4", "f", k="0.2")]),
        left(2.8),
    ),
    "window": (document(events=[event("time > 4 && time < 6", k="time/20")]), left(1.6)),
    "two windows": (
        document(events=[event("(time > 2 && time < 3) || time > 6", k="2*k")]),
        left(0.2 + 0.8 + 1.6),
    ),
    "delay": (document(events=[event("time > 2", delay="2", k="time/10")]), left(1.6)),
    "late values": (
        document(events=[event("time > 2", delay="2", early="false", k="time/10")]),
        left(2.8),
    ),
    "swap": (
        document(parameters={"j": 0.2}, events=[event("time > 4", k="j", j="k")]),
        left(1.6),
    ),
    "true from the start": (document(events=[event("time >= 0", k="1")]), left(1)),
    "fires at the start": (
        document(events=[event("time >= 0", initially="false", k="0.3")]),
        left(3),
    ),
    "switched off": (
        document(parameters={"on": 0}, events=[event("on == 1 && time > 4", k="1")]),
        left(1),
    ),
}
