import pytest

import epibook as eb
from epibook import Flow
from epibook.papers import environment, quarantine
from examples import CLOSED_SIS, HOST_VECTOR, OPEN_SIR, SEIR, TWO_STRAINS, WITH_DEAD, sir_with

MILD = SEIR.with_parameters(beta=0.05)
BISTABLE = quarantine.model.with_parameters(q1=0.3)
VACCINATED = OPEN_SIR.replace(flows=[*OPEN_SIR.flows, Flow("S", "R", "0.04*S")])
SI = OPEN_SIR.replace(
    compartments=["S", "I"],
    flows=[*OPEN_SIR.flows[:2], Flow("S", None, "mu*S"), Flow("I", None, "(gamma + mu)*I")],
)


@pytest.mark.parametrize("model", [MILD, VACCINATED, environment.model.with_parameters(beta=1e-8)])
def test_known_global_results_are_proved(model):
    assert eb.disease_free_stability(model).proved
    assert eb.check_lyapunov(model, eb.linear_lyapunov(model)).finding.proved


def test_above_the_threshold_the_conditions_hold_but_prove_nothing():
    result = eb.disease_free_stability(SEIR)
    assert result.attracts.proved and result.dominated.proved and not result.proved
    assert eb.identical(result.shortfall["E"], eb.notation(SEIR)("beta*I*(1 - S/N)"))
    assert eb.check_lyapunov(SEIR, eb.linear_lyapunov(SEIR)).decreasing.refuted


def test_a_backward_bifurcation_breaks_the_second_condition():
    result = eb.disease_free_stability(BISTABLE)
    state = result.dominated.counterexample
    assert result.r0 < 1 and not result.proved
    assert state["S"] / sum(state.values()) > 0.0138 / 0.3138


def test_the_linear_function_for_seir():
    expected = SEIR.parse("beta/(gamma + mu)*(sigma*E/(sigma + mu) + I)")
    assert eb.identical(eb.linear_lyapunov(SEIR), expected)


def test_the_linear_function_for_higher_rank():
    weights = eb.linear_lyapunov(HOST_VECTOR).as_coefficients_dict()
    ratio = weights[HOST_VECTOR.symbols["Iv"]] / weights[HOST_VECTOR.symbols["Ih"]]
    assert float(ratio) == pytest.approx(0.3 * 0.4 / 0.1 / eb.r0(HOST_VECTOR).value)
    assert eb.linear_lyapunov(TWO_STRAINS).free_symbols == {TWO_STRAINS.symbols["I2"]}


def test_the_function_really_rises_from_a_counterexample():
    function = BISTABLE.at_values(eb.linear_lyapunov(BISTABLE))
    finding = eb.check_lyapunov(BISTABLE, function).decreasing
    run = eb.simulate(BISTABLE, finding.counterexample, [0, 1e-4], rtol=1e-12)
    before, after = (float(function.subs(row.to_dict())) for _, row in run.iterrows())
    assert finding.value > 0
    assert (after - before) / 1e-4 == pytest.approx(finding.value, rel=1e-2)


def test_volterras_function_is_not_refuted_and_a_wrong_weight_is():
    def volterra(weight):
        parts = [f"({x} - {x}_star - {x}_star*log({x}/{x}_star))" for x in "SI"]
        return eb.check_lyapunov(SI, f"{parts[0]} + {weight}*{parts[1]}", at=eb.equilibria(SI)[1])

    assert volterra(1).positive.proved and not volterra(1).decreasing.refuted
    assert volterra(1.1).decreasing.refuted


def test_a_function_of_the_total_has_a_second_zero():
    endemic = eb.equilibria(quarantine.model)[1]
    witness = eb.check_lyapunov(
        quarantine.model, "(N - N_star)**2", endemic
    ).positive.counterexample
    assert witness != endemic.state and min(witness.values()) >= 0
    assert sum(witness.values()) == pytest.approx(sum(endemic.state.values()), rel=1e-14)


@pytest.mark.parametrize("function", ["E + I + 1", "E - I", "S - S_star"])
def test_functions_that_are_not_positive(function):
    assert eb.check_lyapunov(MILD, function).positive.refuted


def test_bad_input():
    with pytest.raises(ValueError, match="not an equilibrium"):
        eb.check_lyapunov(SEIR, "I", at={"S": 10, "I": 5})
    with pytest.raises(ValueError, match="Did you mean 'S_star'"):
        eb.check_lyapunov(SEIR, "S - S_str")


def test_an_equilibrium_written_in_parameters_is_not_refuted_by_rounding():
    model = SI.with_parameters(mu=0.03)
    assert eb.check_lyapunov(model, "(S - Lambda/mu)**2 + I**2").positive.proved
    result = eb.check_lyapunov(model, "S - Lambda/mu - Lambda/mu*log(S*mu/Lambda) + I")
    assert not result.finding.refuted


def test_a_closed_population_is_judged_at_its_own_size():
    mild = CLOSED_SIS.with_parameters(beta=5e-5)
    assert eb.check_lyapunov(mild, "I", {"S": 1000}).finding.proved
    assert eb.disease_free_stability(mild, {"S": 1000}).proved
    assert eb.check_lyapunov(mild, "I", {"S": 3000}).finding.refuted
    endemic = eb.equilibria(CLOSED_SIS, {"S": 1000})[1]
    assert not eb.check_lyapunov(CLOSED_SIS, "(I - I_star)**2", endemic).finding.refuted


@pytest.mark.parametrize("infected", [["I"], ["I", "D"]])
def test_a_compartment_that_never_empties_spoils_global_stability_if_it_is_felt(infected):
    model = WITH_DEAD.with_parameters(beta=1e-5).replace(infected=infected)
    assert eb.disease_free_stability(model).proved  # while it only counts arrivals
    felt = model.replace(flows=[*model.flows, eb.Flow("I", None, "I*D")])
    assert eb.disease_free_stability(felt, {"D": 0}).attracts.refuted


def test_a_function_must_see_every_strain():
    mild = TWO_STRAINS.with_parameters(Lambda=2)
    assert eb.check_lyapunov(mild, "I1").positive.refuted
    assert eb.check_lyapunov(mild, eb.linear_lyapunov(mild)).finding.proved


def test_unequal_death_rates():
    model = sir_with(beta=1e-5)
    flows = [f for f in model.flows if f.rate != "mu*R"] + [Flow("R", None, "m*R")]
    model = model.replace(flows=flows, parameters={**model.parameters, "m": 0.005})
    assert eb.disease_free_stability(model).proved
