import casadi
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from scipy.integrate import solve_ivp

import epibook as eb
from epibook import Flow
from examples import SEIR, START, one_compartment, random_models, sir_with

LINEAR = one_compartment(Flow("x", None, "k*x"), Flow(None, "x", "u"), controls=["u"], k=1)
FREE = {"u": (None, None)}
COST = "I + 5*u**2"
both_methods = pytest.mark.parametrize("method", ["sweep", "direct"])


def solve_linear(model=LINEAR, cost="(x**2 + u**2)/2", **options):
    return eb.optimal_control(
        model, {"x": 1}, 1, cost, **{"bounds": FREE, "intervals": 100} | options
    )


@both_methods
def test_the_linear_quadratic_problem_against_the_riccati_equation(method):
    solution = solve_linear(method=method)
    assert solution.objective == pytest.approx(0.192909, abs=5e-7)
    s = np.sqrt(2) * (1 - solution.states.index.to_numpy())
    costate = np.sinh(s) / (np.sqrt(2) * np.cosh(s) + np.sinh(s)) * solution.states["x"]
    np.testing.assert_allclose(solution.costates["x"], costate, atol=1e-6)
    np.testing.assert_allclose(solution.controls["u"], -costate, atol=1e-4)


def test_a_stiff_problem_gets_shorter_steps():
    solution = solve_linear(LINEAR.with_parameters(k=400), intervals=200)
    assert solution.objective == pytest.approx((np.hypot(400, 1) - 400) / 2, rel=1e-5)
    with pytest.raises(eb.ConvergenceError, match="too stiff"):
        solve_linear(LINEAR.with_parameters(k=1e7), intervals=10)


@pytest.mark.parametrize("k", [1, 270, 400, 2000])
def test_a_coarse_grid_that_is_too_coarse_does_no_harm(k):
    # On long steps x swings below zero, where this cost would seem concave in u.
    model, cost = LINEAR.with_parameters(k=k), "x + (x + 1e-3)*u**2"
    sweep, direct = (
        solve_linear(model, cost, bounds={"u": (0, 1)}, method=method, intervals=400)
        for method in ("sweep", "direct")
    )
    assert sweep.objective == pytest.approx(direct.objective, rel=1e-7)
    assert sweep.objective == pytest.approx((1 - np.exp(-k)) / k, rel=1e-5)


def test_a_linear_cost_is_refused_by_the_sweep_and_gives_bang_bang_directly():
    problem = {"cost": "u/2 - x", "bounds": {"u": (0, 1)}}
    with pytest.raises(ValueError, match="linear in u.*method='direct'"):
        solve_linear(**problem)
    # The price of x is exp(t - 1) - 1, so the control stops paying at t = 1 - ln 2.
    solution = solve_linear(method="direct", **problem)
    assert solution.at_maximum_until("u") == pytest.approx(1 - np.log(2), abs=0.015)


@pytest.mark.parametrize(
    "cost", ["I", "I - u**2", "I + abs(u)", "I + sqrt(u)", "I + (u + 1)**2 - u**2"]
)
def test_the_sweep_refuses_every_cost_that_is_not_strictly_convex(cost):
    with pytest.raises(ValueError, match="method='direct'"):
        eb.optimal_control(SEIR, START, 10, cost)


@pytest.mark.parametrize(
    "cost",
    [
        COST,
        "I + 500*u**2",
        "I + 100*u**4",
        "I + 300*u**1.5",
        "exp(-0.3*t)*(I + 50*u**2)",
        "exp(-t/50)*(I + S*u**2)",
        "I + 9*exp(3*u)",
    ],
)
def test_the_methods_agree_and_an_independent_simulation_gives_their_cost(cost):
    sweep, direct = (
        eb.optimal_control(SEIR, START, 100, cost, ["u"], {"u": (0, 0.9)}, method, intervals=200)
        for method in ("sweep", "direct")
    )
    assert sweep.objective == pytest.approx(direct.objective, rel=1e-7)
    assert sweep.controls["u"].between(0, 0.9).all()
    replay = eb.simulate(SEIR, START, [0, 100], sweep.controls, accumulate={"cost": cost})
    assert replay["cost"].iloc[-1] == pytest.approx(sweep.objective, rel=1e-5)


@settings(max_examples=8)
@given(random_models())
def test_costates_agree_with_finite_differences(model):
    start, cost = dict.fromkeys(model.compartments, 20) | {"S": 900}, "I0 + 100*u**2"
    solution = eb.optimal_control(model, start, 20, cost, intervals=100)
    for name in ("S", model.infected[-1]):
        up, down = (
            eb.simulate(
                model,
                start | {name: start[name] + h},
                [0, 20],
                solution.controls,
                accumulate={"J": cost},
                rtol=1e-11,
            )["J"].iloc[-1]
            for h in (0.05, -0.05)
        )
        assert solution.costates[name].iloc[0] == pytest.approx(
            (up - down) / 0.1, rel=1e-3, abs=1e-5
        )


def test_the_displayed_conditions_are_those_that_the_solution_meets():
    cost = "I + 500*u**2"
    system, solution = eb.optimality_system(SEIR, cost), eb.optimal_control(SEIR, START, 60, cost)
    symbols = [*SEIR.state, SEIR.symbols["u"], *system.costates.values()]

    def compiled(formula):
        return sp.lambdify(symbols, SEIR.at_values(SEIR.write_out(formula)))

    known, times = solution.states.join(solution.controls).to_numpy().T, solution.states.index
    slopes = compiled(sp.Tuple(*system.costate_slopes.values()))

    def backwards(t, prices):
        return slopes(*(np.interp(t, times, row) for row in known), *prices)

    prices = solve_ivp(backwards, (60, 0), np.zeros(4), t_eval=times[::-1], rtol=1e-7).y[:, ::-1]
    np.testing.assert_allclose(solution.costates.T, prices, rtol=1e-3, atol=1e-3)
    law = compiled(system.laws["u"])(*known, *solution.costates.to_numpy().T)
    np.testing.assert_allclose(solution.controls["u"], law, atol=2e-3)
    hamiltonian = compiled(system.hamiltonian)(*known, *prices)
    assert np.ptp(hamiltonian) < 1e-2 * np.abs(hamiltonian).max()  # constant, as time is absent


def test_with_no_active_control_the_cost_is_that_of_doing_nothing():
    assert solve_linear(active=[]).objective == pytest.approx((1 - np.exp(-2)) / 4)


@both_methods
def test_an_unfinished_answer_is_never_returned(method):
    with pytest.raises(eb.ConvergenceError, match="max_iterations"):
        eb.optimal_control(SEIR, START, 100, COST, method=method, intervals=100, max_iterations=2)


def test_a_point_that_ipopt_finds_merely_acceptable_is_not_a_solution():
    # At the corner the slope never falls below IPOPT's tolerance, though it comes close.
    cost = "1 + (u - 0.3)**2 + 1e-10*abs(u - 0.3)"
    with pytest.raises(eb.ConvergenceError, match="without a solution.*[Ss]mooth"):
        solve_linear(cost=cost, bounds=None, method="direct", intervals=20)


def test_ipopt_cannot_pass_off_an_early_stop_as_success(monkeypatch):
    real = casadi.nlpsol

    def lenient(name, plugin, programme, options):
        early = {"acceptable_iter": 1, "acceptable_tol": 1e3, "acceptable_compl_inf_tol": 1e3}
        return real(name, plugin, programme, options | {"ipopt": options["ipopt"] | early})

    monkeypatch.setattr(casadi, "nlpsol", lenient)
    with pytest.raises(eb.ConvergenceError, match="Solved_To_Acceptable_Level"):
        eb.optimal_control(SEIR, START, 100, COST, method="direct", intervals=100)


def test_a_cost_with_no_minimum_is_named_as_the_cause():
    with pytest.raises(eb.ConvergenceError, match="grow without limit"):
        solve_linear(cost="x", method="direct", intervals=50)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "I + v**2"}, "'v' in the cost"),
        ({"active": ["v"]}, "Unknown control 'v'"),
        ({"bounds": {"u": (1, 0)}}, "low <= high"),
        ({"bounds": {"u": 1}}, "pair"),
        ({"horizon": 0}, "horizon must be positive"),
        ({"method": "swep"}, "Did you mean 'sweep'"),
        ({"weights": {"beta": 1}}, "already a name"),
        ({"model": SEIR.without_controls()}, "no control"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        eb.optimal_control(**{"model": SEIR, "start": START, "horizon": 9, "cost": COST} | change)


def test_the_direct_method_solves_a_linear_cost_at_least_as_well_as_a_nearly_linear_one():
    model = sir_with("(1-u)*beta*S*I/(S + I + R)", controls=["u"], beta=0.4)
    direct = eb.optimal_control(model, START, 100, "I + 50*u", method="direct", intervals=200)
    nearly = eb.optimal_control(model, START, 100, "I + 50*u + u**2", intervals=200)
    assert nearly.objective - 100 <= direct.objective <= nearly.objective


def test_negative_people_are_refused():
    problem = {"cost": "x + u**2/100", "bounds": {"u": (-9, 0)}}
    with pytest.raises(eb.ConvergenceError, match="makes x negative"):
        solve_linear(**problem)
    assert solve_linear(**problem, allow_negative=True).states["x"].min() < -1


def test_a_concave_cost_has_no_control_law():
    assert not eb.optimality_system(SEIR, "I - S*u**2").laws
