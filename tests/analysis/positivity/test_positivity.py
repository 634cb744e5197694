import pytest
import sympy as sp
from hypothesis import given, settings

import epibook as eb
from epibook import Flow
from epibook.papers import environment, quarantine
from examples import CLOSED_SIR, HOST_VECTOR, SEIR, random_models


def with_flow(flow, model=SEIR, **parameters):
    return model.replace(flows=[*model.flows, flow], parameters={**model.parameters, **parameters})


@settings(max_examples=10)
@given(random_models())
def test_flows_proportional_to_their_source_are_positive_and_bounded(model):
    assert eb.positivity(model).holds
    result = eb.boundedness(model)
    assert result.holds and not result.creating and result.populations[0].bound_value == 1000


@pytest.mark.parametrize(
    ("flow", "face"),
    [
        (Flow("S", "R", "50"), "S"),
        (Flow("E", "R", "gamma*I"), "E"),
        (Flow("S", "R", "(mu - gamma)*S"), "R"),
        (Flow("R", None, "u"), "R"),
    ],
)
def test_the_offending_flow_is_named_with_a_true_counterexample(flow, face):
    model = with_flow(flow)
    result = eb.positivity(model)
    assert not result.holds and result.offending == (flow,)
    witness = result.faces[face].finding.counterexample
    slope = model.at_values(model.controlled_rhs[model.compartments.index(face)])
    assert witness[face] == 0 and slope.subs(witness) < 0


def test_a_constant_outflow_that_the_inflow_covers_is_allowed():
    finding = eb.positivity(with_flow(Flow("S", "R", "5"))).finding
    assert finding.proved and finding.reason == "at these parameter values"


def test_a_share_above_one_is_caught():
    result = eb.positivity(quarantine.mended.with_parameters(xi=1.2))
    assert [(flow.source, flow.target) for flow in result.offending] == [("E", "C")]


def test_seasonal_forcing_is_positive_while_its_amplitude_is_below_one():
    flow = Flow("R", "S", "(1 + a*cos(t))*R")
    assert eb.positivity(with_flow(flow, a=0.5)).holds
    assert eb.positivity(with_flow(flow, a=1.5)).finding.refuted


def test_the_equation_for_the_total():
    (population,) = eb.boundedness(with_flow(Flow("I", None, "d*I"), d=0.1)).populations
    Lambda, mu, N, d, I = sp.symbols("Lambda mu N d I")
    assert (population.slope, population.bound) == (Lambda - mu * N - d * I, Lambda / mu)


def test_a_closed_population_is_bounded_by_its_start():
    result = eb.boundedness(CLOSED_SIR)
    assert result.holds and result.populations[0].slope == 0 and not result.region


def test_separate_populations_have_separate_bounds():
    assert [p.bound_value for p in eb.boundedness(HOST_VECTOR).populations] == [1000, 5000]
    result = eb.boundedness(environment.model)
    published = environment.model.parse("Lambda*(m1 + m2)/(mu*sigma)")
    assert eb.identical(result.populations[1].bound, published) and not result.creating


def test_unequal_death_rates_are_bounded_by_the_least():
    flows = [
        Flow(None, "A", "6"),
        Flow("A", "B", "A"),
        Flow("A", None, "a*A"),
        Flow("B", None, "b*B"),
    ]
    model = eb.Model(["A", "B"], flows, {"a": 3, "b": 2})
    assert eb.boundedness(model).populations[0].bound_value == 3


def test_a_compartment_with_no_exit_is_not_called_bounded():
    assert not eb.boundedness(with_flow(Flow(None, "S", "1"), CLOSED_SIR)).holds


def test_created_people_are_named_and_balanced_births_are_not():
    assert {flow.rate for flow in eb.boundedness(quarantine.model).creating} == {"u2*I", "u2*C"}
    assert not eb.boundedness(quarantine.mended).creating
    births = SEIR.replace(flows=[Flow(None, "S", "mu*N"), *SEIR.flows[1:]])
    assert eb.boundedness(births).holds and not eb.boundedness(births).creating


def test_a_finding_is_not_a_truth_value():
    with pytest.raises(TypeError, match="three outcomes"):
        bool(eb.positivity(SEIR).finding)
