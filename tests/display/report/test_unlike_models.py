"""Reports on eight kinds of model, against closed forms and second methods."""

import functools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import epibook as eb
from epibook.display.document import Folded
from epibook.display.markdown import markdown
from epibook.displayable import to_markdown
from epibook.numerics import progress
from examples import OPEN_SIR, SEIR, START
from unlike import AGE_STRUCTURED, CONTACTS, LEAKY_VACCINE, MODELS, SEASONAL

approx = functools.partial(pytest.approx, rel=1e-7)


@functools.cache
def report_on(name):
    return eb.report(*MODELS[name], time_limit=None)


def infected_at_rest(report, name):
    return [found.state[name] for found in report.equilibria]


@pytest.mark.parametrize("name", [name for name in MODELS if name != "seasonal"])
def test_nothing_is_missing(name):
    report = report_on(name)
    assert not report.missing
    assert report.positivity.holds and report.boundedness.holds
    assert {"flows", "run", "elasticities", "bifurcation"} <= set(report.figures)
    assert report.bifurcation_diagram.thresholds == approx((report.bifurcation.critical,))


def test_host_and_vector():
    report = report_on("host and vector")
    to_host, to_vector = 0.3 * 0.4 * 5 / 0.051, 0.3 * 0.5 / 0.1
    square = to_host * to_vector
    assert report.r0.value == approx(square**0.5)
    assert infected_at_rest(report, "Ih") == approx([0, 1000 * (square - 1) / (square + to_vector)])
    assert report.bifurcation.critical == approx(0.3 / square**0.5)
    assert report.bifurcation.direction == "forward"


def test_two_strains_exclude_each_other_and_need_a_parameter_that_moves_both():
    report = report_on("two strains")
    assert report.r0.route_values == approx({"I1": 3, "I2": 4})
    assert infected_at_rest(report, "S") == approx([1000, 1000 / 4, 1000 / 3])
    assert [found.stable for found in report.equilibria] == [False, True, False]
    assert (report.defaults["parameter"], report.bifurcation.direction) == ("Lambda", "forward")
    assert report.bifurcation.critical == approx(10 / 4)


def test_treatment_with_relapse():
    report = report_on("relapse")
    years_infectious = 1 / (1.22 - 0.01 / 0.03)
    number = 8 * (0.1 + 0.9 * 0.003 / 0.023) * years_infectious
    endemic = report.equilibria[1].state
    assert report.r0.value == approx(number)
    assert endemic["S"] / sum(endemic.values()) == approx(1 / number)
    assert report.bifurcation.critical == approx(8 / number)
    assert report.bifurcation.direction == "forward"


def leaky_quadratic(beta, sigma, phi=0.1, theta=0.005, gamma=0.5):
    """Its roots are the forces of infection at the endemic states."""
    return np.polysub(
        np.polymul([1, gamma], [sigma, theta]) + [0, sigma * phi, gamma * phi],
        [0, beta * sigma, beta * (theta + sigma * phi)],
    )


def test_a_leaky_vaccine_in_a_closed_population_is_bistable():
    report = report_on("leaky vaccine")
    assert report.defaults["disease_free"] == approx({"S": 1000 / 21, "V": 20000 / 21, "I": 0})
    assert report.r0.value == approx(3.2 * (0.005 + 0.01) / (0.5 * 0.105))
    forces = sorted(np.roots(leaky_quadratic(3.2, 0.1)))
    assert infected_at_rest(report, "I") == approx([0, *(1000 * x / 3.2 for x in forces)])
    assert report.bifurcation.direction == "backward"
    a, b, c = leaky_quadratic(report.bifurcation_diagram.folds[0].value, 0.1)
    assert b**2 == approx(4 * a * c)


@pytest.mark.parametrize("sigma", [0.001, 0.1, 0.9])
def test_the_direction_for_a_leaky_vaccine_follows_the_quadratic(sigma):
    state = {"S": 1000 / 21, "V": 20000 / 21}
    onset = eb.bifurcation(LEAKY_VACCINE.with_parameters(sigma=sigma), "beta", state)
    is_backward = leaky_quadratic(onset.critical, sigma)[1] < 0
    assert onset.direction == ("backward" if is_backward else "forward")


def test_waning_immunity():
    report = report_on("waning")
    assert report.r0.value == approx(3)
    assert infected_at_rest(report, "I") == approx([0, 1000 * (2 / 3) * 0.01 / 0.11])
    assert (report.bifurcation.critical, report.bifurcation.direction) == (approx(0.1), "forward")


def test_saturating_incidence():
    report = report_on("saturating")
    number = 0.3 / 0.11
    assert report.r0.value == approx(number)
    assert infected_at_rest(report, "I") == approx([0, 0.01 * (number - 1) / (3e-4 + 0.02 * 0.01)])
    assert report.bifurcation.direction == "forward"


def test_seasonal_sir_has_the_r0_of_its_average_and_no_equilibria():
    report = report_on("seasonal")
    assert report.r0.value == approx(0.3 / 0.11)
    assert report.elasticities[["beta", "epsilon"]].tolist() == pytest.approx([1, 0], abs=1e-5)
    assert report.equilibria is None and report.bifurcation is None
    assert "change with time" in report.inapplicable["equilibria"] and not report.missing
    assert report.defaults["horizon"] == 5 * 365


def test_seasonal_seir_has_the_threshold_that_integration_finds():
    forced = eb.Infection("S", "E", "beta*(1 + 0.9*cos(t/10))*S*I/N")
    model = SEIR.replace(flows=[forced, *(f for f in SEIR.flows if type(f) is eb.Flow)])

    def growth(divisor):
        def slope(t, x):
            matrix = [[-0.21, 0.5 * (1 + 0.9 * np.cos(t / 10)) / divisor], [0.2, -0.11]]
            return (matrix @ x.reshape(2, 2)).ravel()

        end = solve_ivp(slope, (0, 20 * np.pi), np.eye(2).ravel(), rtol=1e-10, atol=1e-12).y[:, -1]
        return np.abs(np.linalg.eigvals(end.reshape(2, 2))).max() - 1

    number = eb.report(model, START, sections=["reproduction"]).r0.value
    assert number == pytest.approx(brentq(growth, 1, 10), rel=1e-5)
    assert number < 0.99 * eb.r0(SEIR).value


def test_a_pulse_far_shorter_than_the_period_counts_in_r0():
    """With one infected compartment R0 is that of the average, and this pulse's average is 1."""
    pulse = "max(0, sin(t/10) - cos(0.001))*3.141592653589793/(0.001**3/3)"
    forced = eb.Infection("S", "I", f"beta*(1 + {pulse})*S*I")
    model = SEASONAL.replace(flows=[forced, *(f for f in SEASONAL.flows if type(f) is eb.Flow)])
    report = eb.report(model, START, sections=["reproduction"])
    assert report.r0.value == pytest.approx(2 * 0.3 / 0.11, rel=1e-5)


def test_forcing_that_turns_transmission_negative_has_no_r0():
    report = eb.report(SEASONAL.with_parameters(epsilon=2), START, sections=["reproduction"])
    assert "negative" in report.missing["r0"]


def by_age(force):
    """S, E, I and R at rest, group after group, under a fixed force of infection."""
    ageing, leaving = 0.00055, 0.00056
    rows, arriving = [], np.array([40.0, 0, 0, 0])
    for risk in force:
        S = arriving[0] / (leaving + risk)
        E = (arriving[1] + risk * S) / (leaving + 0.25)
        I = (arriving[2] + 0.25 * E) / (leaving + 0.2)
        rows.append([S, E, I, (arriving[3] + 0.2 * I) / leaving])
        arriving = ageing * np.array(rows[-1])
    return np.array(rows)


def age_structured_r0(beta=0.07, gamma=0.2):
    sizes = by_age(np.zeros(16))[:, 0]
    ageing = 0.00056 * np.eye(16) - 0.00055 * np.eye(16, k=-1)
    stay = np.linalg.inv(ageing + gamma * np.eye(16)) @ np.linalg.inv(ageing + 0.25 * np.eye(16))
    return np.abs(np.linalg.eigvals(beta * CONTACTS * sizes[:, None] / sizes @ stay * 0.25)).max()


def test_the_age_structured_model_against_matrices_built_by_hand():
    report = report_on("age-structured")
    assert len(AGE_STRUCTURED.compartments) == 64
    assert report.r0.value == approx(age_structured_r0())
    change = age_structured_r0(gamma=0.2 * 1.00001) / age_structured_r0(gamma=0.2 / 1.00001)
    assert report.elasticities["gamma"] == approx(np.log(change) / np.log(1.00001**2))
    force = np.ones(16)
    for _ in range(200):
        rest = by_age(force)
        force = 0.07 * CONTACTS @ (rest[:, 2] / rest.sum(axis=1))
    assert list(report.equilibria[1].state.values()) == approx(list(rest.ravel()))
    assert report.bifurcation.critical == approx(0.07 / age_structured_r0())
    assert report.bifurcation.direction == "forward"
    assert report.bifurcation_diagram.branches[1].index.get_level_values("r0").min() == approx(1)


def test_a_large_model_is_shown_by_one_group_and_says_where_it_used_numbers():
    report = report_on("age-structured")
    assert not report.equilibria.complete
    assert "size limit of 20" in report.fallbacks["equilibria"]
    assert len(report.figures["run"].axes) == 4
    blocks = (b for part in report.sections.values() for b in part.blocks)
    assert max(markdown([b]).count("\n") for b in blocks if not isinstance(b, Folded)) < 20


def test_a_start_with_no_infection_is_called_so_and_still_sets_the_horizon():
    report = eb.report(SEIR, {"S": 100}, sections=["simulation"])
    assert "no one is infected at the start" in to_markdown(report["summary"])
    assert report.run["S"].iloc[-1] == approx(1000, rel=0.05)


def test_no_endemic_state_is_called_stable_on_the_threshold():
    report = eb.report(OPEN_SIR.with_parameters(beta=0.00011), START, sections=["stability"])
    assert "R₀ is 1" in report.missing["global_stability"]


def test_a_long_report_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(progress, "_in_live_notebook", lambda: True)
    eb.report(SEIR, START, sections=["positivity"])
    assert "Reporting" in capsys.readouterr().out


def test_no_strategy_is_called_best_when_none_beats_doing_nothing():
    report = eb.report(SEIR, {"S": 1000}, 20, "I + 5*u**2", sections=["control"])
    assert "lowest $J$: do nothing" in to_markdown(report["summary"])
