"""The papers' models against printed values, and values recomputed by separate programs."""

import pytest

import epibook as eb
from epibook.papers import environment, quarantine, treatment

approx = pytest.approx


def solve(paper, active, **options):
    if paper is quarantine:  # the separate programs used equal weights
        options.setdefault("weights", {"A1": 10, "A2": 10})
    return eb.optimal_control(
        paper.model, paper.start, active=active, **paper.control_problem | options
    )


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (quarantine.model, 1.471270),
        (quarantine.model.with_parameters(q1=0.56574), 0.455796),
        (environment.model, 1.433105),
        (treatment.model, 0.083973),
    ],
)
def test_r0(model, expected):
    assert eb.r0(model).value == approx(expected, abs=5e-7)


def test_endemic_states():
    found = eb.equilibria(quarantine.model.with_parameters(mu=1 / 72.3))[1].state
    printed = [6031017, 10196616, 1933377, 63222893, 2119885, 362896, 798735, 30671327]
    assert list(found.values()) == approx(printed, abs=1)
    expected = [6287720, 443.25, 241.02, 28.81, 498.98, 31.58, 2706702, 98.95]
    assert list(eb.equilibria(environment.model)[1].state.values()) == approx(expected, rel=2e-4)


def test_the_quarantine_model_is_bistable():
    (fold,) = eb.bifurcation_diagram(quarantine.model, "q1", (0.1, 0.6)).folds
    assert (fold.value, fold.r0) == (approx(0.4535, abs=5e-5), approx(0.565, abs=5e-4))
    run = eb.simulate(quarantine.model.with_parameters(q1=0.3), quarantine.start, [0, 10_000])
    assert run["C"].iloc[-1] == approx(46_651_289, abs=1)


@pytest.mark.parametrize(
    ("paper", "strategy", "expected"),
    [
        (quarantine, "education", 49_288_900),
        (quarantine, "care", 2_990_900),
        (quarantine, "both", 1_794_430),
        (environment, "A", 1356.5),
        (environment, "B", 1142.0),
        (environment, "C", 8.138e7),
        (environment, "D", 1139.5),
        (treatment, "all", 1.42337e8),
    ],
)
def test_both_control_methods_reach_the_known_cost(paper, strategy, expected):
    sweep = solve(paper, paper.strategies[strategy])
    direct = solve(paper, paper.strategies[strategy], method="direct", intervals=300)
    assert sweep.objective == approx(expected, rel=1e-4)
    assert direct.objective == approx(sweep.objective, rel=1e-4)


@pytest.mark.parametrize(("horizon", "expected"), [(120, 1704.5), (150, 1897.8)])
def test_the_sweep_converges_where_plain_relaxation_needs_thousands_of_rounds(horizon, expected):
    solution = solve(environment, ["u1", "u2"], horizon=horizon, max_iterations=400)
    assert solution.objective == approx(expected, abs=0.05)


def test_switching_times():
    assert solve(quarantine, ["u2"]).at_maximum_until("u2") == approx(48.6)
    solution = solve(treatment, None)
    assert [solution.at_maximum_until(u) for u in ("u1", "u4")] == approx([21.8, 55.1], abs=0.1)


def test_the_chosen_weights_give_the_quarantine_papers_switching_times():
    solution = solve(quarantine, None, weights=quarantine.control_problem["weights"])
    assert [solution.at_maximum_until(u) for u in ("u1", "u2")] == approx([65.4, 39.5], abs=0.11)


def test_totals_averted():
    outcome = eb.strategy_outcomes({"A": solve(environment, ["u1", "u2"])}, "A + I + H").loc["A"]
    assert outcome["burden_averted"] == approx(8.764e7, rel=1e-4)
    assert outcome["control_cost"] == approx(546.5, abs=0.05)
