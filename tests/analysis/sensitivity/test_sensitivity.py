import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epibook as eb
from epibook import Flow
from epibook.papers import environment
from examples import (
    CLOSED_SIR,
    HOST_VECTOR,
    SEIR,
    SEIR_R0,
    START,
    TWO_STRAINS,
    age_groups,
    one_compartment,
)

ABC = one_compartment(a=0, b=0, c=0)
UNIT_CUBE = dict.fromkeys("abc", (0, 1))


def of_values(function):
    return lambda model: function(**model.parameters)


def test_seir_elasticities():
    found = eb.elasticities(SEIR)
    expected = {"Lambda": 0, "beta": 1, "sigma": 1 / 21, "gamma": -10 / 11, "mu": -1 / 21 - 1 / 11}
    assert isinstance(found, pd.Series) and found.to_dict() == pytest.approx(expected)
    assert eb.identical(eb.elasticity_formulas(SEIR)["sigma"], SEIR.parse("mu/(sigma + mu)"))


@pytest.mark.parametrize(
    "model",
    [
        HOST_VECTOR,
        TWO_STRAINS,
        environment.model,
        age_groups([[1, 2, 0.5], [0.3, 1, 2], [1, 1, 3]]),
    ],
)
def test_elasticities_agree_with_finite_differences_and_with_their_formulas(model):
    found = eb.elasticities(model)
    for name, value in model.parameters.items():
        up, down = (
            eb.r0(model.with_parameters(**{name: value * np.exp(h)})).value for h in (1e-5, -1e-5)
        )
        assert found[name] == pytest.approx(np.log(up / down) / 2e-5, abs=1e-8)
    if eb.r0(model).expression is not None:
        for name, formula in eb.elasticity_formulas(model).items():
            assert float(model.at_values(formula)) == pytest.approx(found[name], abs=1e-12)


def test_a_closed_population_and_tied_strains():
    assert eb.elasticities(CLOSED_SIR, {"S": 9}).to_dict() == pytest.approx(
        {"beta": 1, "gamma": -1}
    )
    with pytest.raises(ValueError, match="tie"):
        eb.elasticities(TWO_STRAINS.with_parameters(beta1=4e-4))


def test_the_grid_has_the_first_parameter_across():
    grid = eb.r0_grid(SEIR, {"beta": [0.25, 0.5, 1], "gamma": [0.1, 0.21]})
    np.testing.assert_allclose(grid, SEIR_R0 * np.array([[0.5, 1, 2], [0.25, 0.5, 1]]))


def test_forward_sensitivities_of_decay():
    model, times = one_compartment(Flow("x", None, "(k + z)*x"), k=0.5, z=0), np.arange(5.0)
    result = eb.forward_sensitivities(model, {"x": 10}, times)
    for name in "kz":
        np.testing.assert_allclose(
            result.raw["x", name], -10 * times * np.exp(-times / 2), rtol=1e-7
        )
    np.testing.assert_allclose(result.normalised["x"], np.outer(times, [-0.5, 0]), rtol=1e-7)


def test_forward_sensitivities_agree_with_finite_differences():
    result = eb.forward_sensitivities(SEIR, START, [0, 20, 60])
    assert result.normalised["E"].iloc[0].isna().all()
    for name, value in SEIR.parameters.items():
        up, down = (
            eb.simulate(
                SEIR.with_parameters(**{name: value * (1 + h)}), START, [0, 20, 60], rtol=1e-12
            )
            for h in (1e-5, -1e-5)
        )
        found = result.raw.xs(name, axis=1, level="parameter")
        np.testing.assert_allclose(found, (up - down) / (2e-5 * value), rtol=1e-4, atol=1e-6)


def test_forward_sensitivities_do_not_grow_from_noise():
    model = one_compartment(Flow(None, "x", "k*(t - 10)*x"), k=1).replace(infected=["x"])
    with pytest.raises(eb.ConvergenceError, match="x are not reliable"):
        eb.forward_sensitivities(model, {"x": 1}, [0, 20])


def test_a_latin_hypercube_fills_every_slice_once():
    design = eb.latin_hypercube({"a": (10, 30), "b": (0, 1)}, 20, seed=3)
    assert sorted(design["a"].astype(int)) == list(range(10, 30))


def test_prcc_agrees_with_the_inverse_correlation_matrix():
    def outcome(a, b, c):
        return np.exp(3 * a) - 5 * b + np.sin(40 * c)

    design = eb.latin_hypercube(UNIT_CUBE, 200, seed=1)
    precision = np.linalg.inv(stats.spearmanr(design, outcome(**design)).statistic)
    expected = -precision[-1, :-1] / np.sqrt(np.diag(precision)[:-1] * precision[-1, -1])
    found = eb.prcc(ABC, UNIT_CUBE, of_values(outcome), samples=200, seed=1)
    np.testing.assert_allclose(found["prcc"], expected)
    assert list(found["p_value"] < 1e-6) == [True, True, False]


def test_sobol_indices_of_the_ishigami_function():
    ishigami = of_values(lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2)
    found = eb.sobol(ABC, dict.fromkeys("abc", (-np.pi, np.pi)), ishigami, samples=4096)
    np.testing.assert_allclose(found, [[0.3139, 0.5576], [0.4424, 0.4424], [0, 0.2437]], atol=0.015)


@pytest.mark.parametrize("method", [eb.prcc, eb.sobol])
def test_the_seed_fixes_the_result_and_r0_is_the_default(method):
    ranges = eb.ranges_around(SEIR, ["beta", "gamma", "mu"])
    first = method(SEIR, ranges, samples=32, seed=5)
    assert first.equals(method(SEIR, ranges, samples=32, seed=5))
    assert not first.equals(method(SEIR, ranges, samples=32, seed=6))
    np.testing.assert_allclose(
        first, method(SEIR, ranges, lambda m: eb.r0(m).value, samples=32, seed=5)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: eb.prcc(SEIR, {"bta": (0, 1)}), "Did you mean 'beta'"),
        (lambda: eb.prcc(SEIR, {"beta": (1, 1)}), "low < high"),
        (lambda: eb.prcc(SEIR, {"Lambda": (1, 2)}), "does not change"),
        (lambda: eb.prcc(SEIR, {"beta": (0, 1)}, lambda m: np.nan), "outcome at"),
        (lambda: eb.sobol(SEIR, {"beta": (0, 1)}, samples=1000), "1024"),
        (lambda: eb.r0_grid(SEIR, {"beta": [1]}), "exactly two"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_forward_sensitivities_see_a_short_pulse():
    model = one_compartment(Flow("x", None, "k*exp(-(t - 200)**2/8)*x"), k=0.1)
    result = eb.forward_sensitivities(model, {"x": 1000}, np.arange(366))
    assert result.normalised["x", "k"].iloc[-1] == pytest.approx(-0.1 * np.sqrt(8 * np.pi))
