import subprocess
import sys

import numpy as np
import pytest

import epibook as eb
from epibook import Flow
from epibook.analysis.control.relaxation import relaxed_sweep
from examples import SEIR, START, one_compartment

LINEAR = one_compartment(Flow("x", None, "k*x"), Flow(None, "x", "u"), controls=["u"], k=1)


def sweep(model=LINEAR, cost="(x**2 + u**2)/2", **options):
    usual = {"bounds": {"u": (None, None)}, "intervals": 100, "rounds": 3}
    return relaxed_sweep(model, {"x": 1}, 1, cost, **usual | options)


@pytest.mark.parametrize("relaxation", [0.25, 1])
def test_the_first_round_against_the_costate_by_hand(relaxation):
    # With u = 0, x = exp(-t), and the law is minus the costate exp(-1) sinh(1 - t).
    history = sweep(relaxation=relaxation)
    first = history.controls(1)["u"].iloc[1:-1]
    law = -np.exp(-1) * np.sinh(1 - first.index.to_numpy())
    np.testing.assert_allclose(first, relaxation * law, atol=1e-5)
    assert (history.controls(0) == 0).all().all()
    expected = [(1 - np.exp(-2)) / 4, 0, np.exp(-1) * np.sinh(1)]
    assert list(history.rounds.loc[0]) == pytest.approx(expected, rel=5e-3)


def test_enough_rounds_reach_the_known_optimum():
    last = sweep(rounds=40).rounds.loc[40]
    assert last["objective"] == pytest.approx(0.192909, abs=5e-7)
    assert last["residual"] < 1e-6


def test_each_row_gives_the_costs_of_that_rounds_controls():
    effort = "5*u**2 + u*I/10"
    history = relaxed_sweep(SEIR, START, 100, f"I + {effort}", rounds=3, intervals=200)
    totals = {"objective": f"I + {effort}", "control_cost": effort}
    for number, row in history.rounds.iterrows():
        controls = history.controls(number)
        assert controls["u"].between(0, 1).all()
        end = eb.simulate(SEIR, START, [0, 100], controls, accumulate=totals).iloc[-1]
        assert list(row[list(totals)]) == pytest.approx(list(end[list(totals)]), rel=1e-5)


def test_a_cycle_is_reported_as_it_is():
    history = sweep(cost="(x**2 + u**2/100)/2", bounds={"u": (-5, 5)}, relaxation=1, rounds=20)
    assert list(history.rounds.index) == list(range(21))
    assert (history.rounds["objective"].diff() > 0).any()
    assert history.rounds["residual"].min() > 1
    np.testing.assert_allclose(history.controls(18), history.controls(20), atol=1e-3)
    assert "not a solution" in history._repr_mimebundle_()["text/markdown"]


def test_the_guess_and_its_default():
    assert (sweep(guess={"u": -0.3}, rounds=0).controls(0)["u"] == -0.3).all()
    assert (sweep(bounds={"u": (0.2, 1)}, rounds=0).controls(0)["u"] == 0.2).all()


def test_a_stiff_problem_gets_shorter_steps_or_is_refused():
    stiff = sweep(LINEAR.with_parameters(k=400), intervals=200)
    assert stiff.rounds["objective"][0] == pytest.approx(1 / 1600, rel=1e-5)
    with pytest.raises(eb.ConvergenceError, match="too stiff"):
        sweep(LINEAR.with_parameters(k=1e7), intervals=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rounds": -1}, "rounds"),
        ({"rounds": 2.5}, "rounds"),
        ({"relaxation": 0}, "relaxation"),
        ({"relaxation": 1.5}, "at most 1"),
        ({"intervals": 1}, "intervals"),
        ({"active": []}, "No control is active"),
        ({"cost": "x + u"}, "linear in u"),
        ({"guess": 0.5}, "dictionary"),
        ({"guess": {"v": 0}}, "'v'"),
        ({"guess": {"u": float("nan")}}, "finite"),
        ({"guess": {"u": 2}, "bounds": {"u": (0, 1)}}, "from 0 to 1"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        sweep(**options)


@pytest.mark.parametrize("after", [-1, 4])
def test_only_rounds_that_were_run_can_be_read(after):
    with pytest.raises(ValueError, match="after" if after < 0 else "no round 4"):
        sweep().controls(after)


def test_importing_the_module_does_not_load_casadi():
    code = "import sys, epibook.analysis.control.relaxation; print('casadi' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
