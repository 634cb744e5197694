import numpy as np
import pytest

import epibook as eb
from epibook.papers import quarantine
from examples import (
    CLOSED_SIR,
    HOST_VECTOR,
    OPEN_SIR,
    SATURATED_TREATMENT,
    SEIR,
    TWO_STRAINS,
    sir_with,
)

UNIT = {"S": 1}


def test_sir_coefficients():
    result = eb.bifurcation(OPEN_SIR, "beta")
    assert result.direction == "forward"
    # S falls by (gamma + mu)/mu per case, and I' = beta S I - (gamma + mu) I.
    expected = (0.00011, -2 * 0.00011 * 11, 1000)
    assert (result.critical, result.a, result.b) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("k", "direction"), [(1.1, "forward"), (1.2, "degenerate"), (1.3, "backward")]
)
def test_saturated_treatment_turns_backward_when_ck_exceeds_beta(k, direction):
    result = eb.bifurcation(SATURATED_TREATMENT.with_parameters(k=k), "beta", UNIT)
    assert (result.direction, result.a) == (direction, pytest.approx(2 * (k - 1.2), abs=1e-12))


@pytest.mark.parametrize("parameter", ["beta", "gamma", "sigma"])
def test_the_direction_does_not_depend_on_the_parameter(parameter):
    assert eb.bifurcation(SEIR, parameter).direction == "forward"


@pytest.mark.parametrize(("model", "parameter"), [(quarantine.model, "q1"), (HOST_VECTOR, "Lv")])
def test_the_coefficients_predict_the_nearby_equilibrium(model, parameter):
    result = eb.bifurcation(model, parameter)
    shift = -np.sign(result.a * result.b) * 1e-5 * result.critical
    nearby = eb.equilibria(model.with_parameters(**{parameter: result.critical + shift}))[1]
    infected = sum(nearby.state[name] for name in model.infected)
    assert infected == pytest.approx(-2 * result.b * shift / result.a, rel=1e-3)


def test_continuation_passes_the_fold_of_the_quadratic():
    diagram = eb.bifurcation_diagram(SATURATED_TREATMENT, "beta", (0.3, 2), UNIT)
    (fold,) = diagram.folds
    # The discriminant, (9 beta - 2)² + 40 beta (beta - 1.2), is zero there.
    assert fold.value == pytest.approx(np.roots([121, -84, 4]).max(), rel=1e-9)
    assert diagram.thresholds == pytest.approx([1.2])
    _, endemic = diagram.branches
    beta, I = endemic.index.get_level_values("value"), endemic["I"].to_numpy()
    np.testing.assert_allclose(beta * (1 - I), 0.2 + 1 / (1 + 10 * I), atol=1e-9)
    assert beta[-1] == pytest.approx(2)
    away = np.abs(I - fold.state["I"]) > 1e-6
    assert (endemic.index.get_level_values("stable") == (fold.state["I"] < I))[away].all()


def test_a_range_without_the_threshold_still_has_both_arms():
    diagram = eb.bifurcation_diagram(SATURATED_TREATMENT, "beta", (0.3, 1), UNIT)
    assert (len(diagram.branches), len(diagram.folds), diagram.thresholds) == (2, 1, ())
    assert diagram.branches[1].index.get_level_values("value")[[0, -1]].tolist() == pytest.approx(
        [1, 1]
    )


def test_a_forward_branch_has_no_fold():
    diagram = eb.bifurcation_diagram(SEIR, "beta", (0.05, 0.5))
    _, endemic = diagram.branches
    assert not diagram.folds
    np.testing.assert_allclose(endemic["S"], 1000 / endemic.index.get_level_values("r0"))


def test_each_strain_has_its_branch():
    diagram = eb.bifurcation_diagram(TWO_STRAINS, "Lambda", (1, 10))
    levels = sorted(branch["S"].iloc[len(branch) // 2] for branch in diagram.branches[1:])
    assert levels == pytest.approx([250, 1000 / 3])


def test_bad_input():
    with pytest.raises(ValueError, match="No value of Lambda"):
        eb.bifurcation(SEIR, "Lambda")
    with pytest.raises(ValueError, match="not a simple eigenvalue"):
        eb.bifurcation(CLOSED_SIR, "beta", {"S": 1000})
    with pytest.raises(ValueError, match="low < high"):
        eb.bifurcation_diagram(SEIR, "beta", (1, 0))


def test_a_change_of_the_winning_strain_is_located():
    diagram = eb.bifurcation_diagram(TWO_STRAINS, "beta1", (2e-4, 7e-4))
    assert [point.kind for point in diagram.special_points] == ["crossing"] * 2
    # Newton's method is singular where branches cross, so these are the least accurate points.
    assert [point.value for point in diagram.special_points] == pytest.approx([4e-4] * 2, rel=2e-4)


def test_the_hopf_point_of_a_predator_like_infection():
    # Rosenzweig and MacArthur: the rest point S = 1 loses stability when K = 2 S + 1.
    flows = [
        eb.Flow(None, "S", "S*(1 - S/K)"),
        eb.Infection("S", "I", "2*S*I/(1 + S)"),
        eb.Flow("I", None, "I"),
    ]
    model = eb.Model(["S", "I"], flows, {"K": 2}, infected=["I"])
    (point,) = eb.bifurcation_diagram(model, "K", (0.5, 5)).special_points
    assert (point.kind, point.value) == ("Hopf", pytest.approx(3))


def test_a_given_state_follows_the_parameter():
    assert eb.bifurcation(OPEN_SIR, "Lambda", {"S": 1000}).critical == pytest.approx(0.0011 / 3e-4)


def test_an_exponent_that_is_a_parameter_gives_the_same_direction_as_a_number():
    named, typed = (
        eb.bifurcation(sir_with(f"beta*S*I + h*S*I**{n}/(50**{n} + I**{n})", h=1e-3, n=1), "beta")
        for n in ("n", "1")
    )
    assert named.direction == typed.direction == "forward"
    assert named.a == pytest.approx(typed.a)
