"""The isolation paper's module against its printed values, and values recomputed separately."""

import ast

import pytest
import sympy as sp

import epibook as eb
from epibook.papers import isolation, quarantine
from notebooks import code, read_cells

approx = pytest.approx
model, printed = isolation.model, isolation.printed
read = eb.notation(model, printed.ABBREVIATIONS)


def test_without_controls_the_flows_give_the_printed_system():
    assert eb.identical(read(printed.SYSTEM), model.rhs)


def test_the_controls_only_move_people():
    assert eb.positivity(model).holds
    assert eb.boundedness(model).holds


def test_r0_and_its_routes():
    threshold = eb.r0(model)
    assert threshold.value == approx(1.571150, abs=5e-7)
    assert eb.r0(model.with_parameters(**printed.FAST_ISOLATION)).value == approx(
        0.783638, abs=5e-7
    )
    assert all(eb.identical(threshold.routes[x], read(f"R_{x}")) for x in "IC")


def test_deaths_keep_the_endemic_population_below_its_ceiling():
    _, endemic = eb.equilibria(model)
    assert endemic.stable
    assert endemic.state["S"] == approx(131_444_100, abs=50)
    assert sum(endemic.state.values()) == approx(206_518_351, abs=1)


def test_the_printed_endemic_state_is_at_rest_only_if_n_is_frozen():
    point = {read(name): read(text) for name, text in printed.ENDEMIC.items()}
    frozen = model.replace(where={"N": "pi/mu"})
    assert eb.identical(frozen.rhs.xreplace(point), sp.zeros(8, 1))
    assert not eb.identical(model.rhs.xreplace(point), sp.zeros(8, 1))


def test_fast_isolation_ends_every_outbreak():
    assert eb.disease_free_stability(model.with_parameters(**printed.FAST_ISOLATION)).proved


@pytest.mark.parametrize(
    ("change", "stability"),
    [
        ({}, "unstable"),
        ({"d3": 0, "d4": 0, "r3": 0.01, "r4": 0.01}, "stable"),
        ({"beta2": 1e-6}, "stable"),
    ],
)
def test_slow_deaths_can_just_make_the_endemic_state_unstable(change, stability):
    tiny = dict.fromkeys(["h1", "d1", "beta2", "r2", "d2", "r3", "r4"], 1e-9)
    quick = {"alpha": 0.1, "beta1": 125, "delta1": 10, "r1": 10}
    slow = dict.fromkeys(["delta2", "h2", "d3", "d4"], 0.01)
    extreme = model.with_parameters(pi=1e4, mu=4e-5, **tiny, **quick, **slow)
    _, endemic = eb.equilibria(extreme.with_parameters(**change))
    assert endemic.stability == stability


def test_our_start_has_the_population_of_the_quarantine_paper():
    assert sum(isolation.start.values()) == sum(quarantine.start.values())


def test_the_lesson_writes_out_this_start_and_control_problem():
    source = "\n".join(cell.source for cell in code(read_cells("papers/isolation")))
    written = {
        ast.unparse(line.targets[0]): line.value
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }
    assert ast.literal_eval(written["start"]) == isolation.start
    assert ast.literal_eval(written["problem"]) == isolation.control_problem
    assert ast.literal_eval(written["strategies"]) == isolation.strategies


def test_testing_the_quick_route_beats_testing_the_slow_one():
    slow, quick = (
        eb.optimal_control(
            model, isolation.start, active=isolation.strategies[name], **isolation.control_problem
        ).objective
        for name in ("test I", "test C")
    )
    assert quick < slow / 2
