"""What the quarantine lesson says in words, where no cell of it shows the calculation."""

import pytest

import epibook as eb
from epibook.papers.quarantine import mended, model, printed, start

read = eb.notation(model, printed.ABBREVIATIONS)


def test_mending_restores_the_equation_for_the_total():
    assert eb.identical(sum(mended.controlled_rhs), read(printed.TOTAL))
    assert not eb.identical(sum(model.controlled_rhs), read(printed.TOTAL))


def test_the_bifurcation_is_forward_if_the_population_is_held_fixed():
    frozen = model.replace(where={"N": "pi/mu"})
    assert eb.bifurcation(model, "q1").direction == "backward"
    assert eb.bifurcation(frozen, "q1").direction == "forward"


def test_the_papers_start_lies_in_the_region_of_its_theorem():
    assert sum(start.values()) < model.at_values(read("pi/mu"))


@pytest.mark.parametrize(
    ("cases", "changes", "persists"),
    [(1e6, {}, False), (1e7, {}, True), (1e8, {"q1": 0.5}, False), (1e8, {"rho2": 0.05}, False)],
)
def test_the_tipping_point_is_where_the_explorers_answer_puts_it(cases, changes, persists):
    moderate = model.with_parameters(q1=0.3)
    shielded = {name: eb.r0(moderate).state[name] for name in "SQR"}
    run = eb.simulate(moderate.with_parameters(**changes), shielded | {"C": cases}, [0, 5000])
    assert (run["C"].iloc[-1] > 1e6) == persists
