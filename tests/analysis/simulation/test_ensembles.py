import io
import multiprocessing
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import numpy as np
import pandas as pd
import pytest
import tqdm
from hypothesis import given, settings
from scipy.special import lambertw
from scipy.stats import poisson

import epibook as eb
from epibook import Flow
from epibook.analysis.simulation import ensemble_job
from epibook.analysis.simulation.ensembles import Simulated, ensemble, ensemble_paths
from examples import CLOSED_SIR, SEIR, START, one_compartment, random_models, sir_with

DAYS = np.linspace(0, 100, 101)
RANGES = {"beta": (0.3, 0.9), "gamma": (0.05, 0.2)}
PEAK = {"peak": ("peak", "I")}
DECAY = one_compartment(Flow("x", None, "k*x + c"), k=1, c=0)


@pytest.fixture
def side_by_side(monkeypatch):
    monkeypatch.setattr(ensemble_job, "simulate", lambda *_, **__: pytest.fail("It ran singly."))


def test_every_member_meets_the_closed_forms_of_the_sir_epidemic(side_by_side):
    beta = np.linspace(1.5e-4, 1e-3, 700)
    summaries = {
        "escaped": ("final", "S"),
        "fewest": ("minimum", "S"),
        "worst": ("peak", "I"),
        "days ill": ("integral", "I"),
    }
    found = ensemble(CLOSED_SIR, START, np.linspace(0, 800, 8001), {"beta": beta}, summaries)
    a = beta / 0.1
    escaped = -lambertw(-a * 990 * np.exp(-1000 * a)).real / a
    np.testing.assert_allclose(found["escaped"], escaped, rtol=1e-5)
    np.testing.assert_allclose(found["fewest"], escaped, rtol=1e-5)
    np.testing.assert_allclose(found["days ill"], (1000 - escaped) / 0.1, rtol=1e-5)
    np.testing.assert_allclose(found["worst"], 1000 - (1 + np.log(990 * a)) / a, rtol=2e-4)


def test_a_long_chain_that_starts_empty_is_poisson(side_by_side):
    names = [f"x{k}" for k in range(20)]
    flows = [Flow(a, b, f"k*{a}") for a, b in zip(names, [*names[1:], None], strict=True)]
    run = partial(ensemble, eb.Model(names, flows, {"k": 1}), {"x0": 1}, DAYS, {"k": [0.25, 0.5]})
    found = run({"when": ("peak_time", "x19"), "left": ("final", "x19")})
    assert list(found["when"]) == [76, 38]
    np.testing.assert_allclose(found["left"], poisson.pmf(19, [25, 50]), rtol=1e-5)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-9])
def test_the_error_follows_the_tolerance_however_small_the_state(rtol, side_by_side):
    k = np.array([0.01, 0.1, 1])
    paths = ensemble_paths(DECAY, {"x": 1}, DAYS, {"k": k}, rtol=rtol)
    np.testing.assert_allclose(paths["x"].unstack(), np.exp(-np.outer(k, DAYS)), rtol=50 * rtol)


@settings(max_examples=8)
@given(random_models())
def test_members_set_parameters_controls_and_starts_as_simulate_would(model):
    members = pd.DataFrame({"k0": [0.2, 0.7], "u": [0.5, 0], "I0": [1, 30]}, ["mild", "bad"])
    paths = ensemble_paths(model, {"S": 990}, DAYS, members)
    for label, row in members.iterrows():
        changed, start = model.with_parameters(k0=row["k0"]), {"S": 990, "I0": row["I0"]}
        alone = eb.simulate(changed, start, DAYS, {"u": row["u"]})
        pd.testing.assert_frame_equal(paths.loc[label], alone, rtol=1e-4, atol=1e-12)


def test_a_brief_pulse_in_time_is_not_stepped_over(side_by_side):
    model = one_compartment(Flow(None, "x", "k*exp(-(t - 70)**2)"), k=1)
    found = ensemble(model, {}, DAYS, {"k": [1, 2]}, {"x": ("final", "x")})
    np.testing.assert_allclose(found["x"], np.sqrt(np.pi) * np.array([1, 2]), rtol=1e-5)


def test_controls_that_vary_in_time():
    model = one_compartment(Flow("x", None, "k*u*x"), controls=["u"], k=1)
    ramp = {"u": pd.Series([0, 1], [0, 2])}
    paths = ensemble_paths(model, {"x": 1}, [0, 1, 2], {"k": [1, 3]}, ["x", "k*u + t"], ramp)
    np.testing.assert_allclose(paths["x"].loc[1], np.exp([0, -0.75, -3]), rtol=1e-6)
    assert list(paths["k*u + t"]) == [0, 1.5, 3, 0, 2.5, 5]


def test_stiff_and_vanishing_members_get_the_careful_solver():
    stiff = one_compartment(Flow(None, "x", "k*(2 - x)"), k=1)
    found = ensemble(stiff, {}, DAYS, {"k": [0.01, 1e7]}, {"x": ("final", "x")})
    np.testing.assert_allclose(found["x"], [2 - 2 / np.e, 2], rtol=1e-6)
    returning = one_compartment(Flow(None, "x", "k*(t - 50)*x"), k=1)
    found = ensemble(returning, {"x": 1}, DAYS, {"k": [0.01, 1]}, {"x": ("final", "x")})
    np.testing.assert_allclose(found["x"], 1, rtol=1e-4)


def test_an_incidence_that_cancels_still_transmits(side_by_side):
    model, members = sir_with("S*(1 - exp(-beta*I))"), {"I": [1e-40, 1e-90]}
    found = ensemble(model, {"S": 1000}, DAYS, members, {"I": ("final", "I")})
    np.testing.assert_allclose(found["I"], np.exp(19) * np.array(members["I"]), rtol=1e-4)


def test_each_failure_is_named_and_the_other_members_are_kept():
    members = pd.DataFrame({"c": [0, 1, 0, 0], "k": [1, 1, -900, 0]}, list("abcd"))
    run = partial(ensemble, DECAY, {"x": 1}, [0, 2], members, {"y": ("final", "x/k")})
    with pytest.raises(eb.ConvergenceError, match=r"Member b \(c = 1, k = 1\).*keep_failures"):
        run()
    kept = run(keep_failures=True, chunk_size=3)
    np.testing.assert_allclose(kept["y"], [np.exp(-2), np.nan, np.nan, np.nan], rtol=1e-5)
    assert pd.isna(kept["failure"]["a"])
    for label, reason in {"b": "x becomes negative", "c": "stopped|overflow", "d": "x/k"}.items():
        assert kept["failure"].str.contains(reason)[label]
    assert run(keep_failures=True, allow_negative=True)["y"]["b"] == pytest.approx(
        2 * np.exp(-2) - 1, rel=1e-5
    )
    paths = ensemble_paths(DECAY, {"x": 1}, [0, 2], members[:2], keep_failures=True)
    assert list(paths["x"].isna()) == list(paths["failure"].notna()) == [False, False, True, True]


def test_one_time_and_a_quantity_without_compartments():
    summaries = {"x": ("peak", "x"), "k": ("final", "2*k"), "none": ("integral", "x")}
    assert ensemble(DECAY, {"x": 3}, [5], {"k": [4]}, summaries).values.tolist() == [[3, 8, 0]]
    found = ensemble(DECAY, {"x": 3}, [0, 1], {"k": [4]}, {"k": ("peak", "k*t")})
    assert found["k"][0] == 4


def varied_ensemble(**options):
    members = eb.latin_hypercube(RANGES, 600).assign(sigma=0.2)
    members.loc[[3, 590], "sigma"] = [1e5, -1]  # one is stiff, and one fails
    summaries = PEAK | {"cases": ("integral", "beta*S*I/N"), "odd": ("final", "exp(-I/N)**beta")}
    return ensemble(SEIR, START, DAYS, members, summaries, keep_failures=True, **options)


@pytest.fixture(scope="module")
def expected():
    return varied_ensemble()


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    elif request.param == "processes":  # started as on Windows and macOS
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        from distributed import Client, LocalCluster

        local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
        # The scheduler opens a port for status pages even with no dashboard.
        quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        with (
            LocalCluster(n_workers=2, threads_per_worker=2, scheduler_kwargs=quiet, **local) as c,
            Client(c, set_as_default=False) as client,
        ):
            yield client.get_executor()


@pytest.mark.parametrize("size", [7, 100, 10_000])
def test_chunks_change_no_digit(expected, size):
    assert list(expected["failure"].dropna().index) == [590]
    pd.testing.assert_frame_equal(varied_ensemble(chunk_size=size), expected, check_exact=True)


def test_executors_change_no_digit(expected, executor):
    found = varied_ensemble(executor=executor, chunk_size=150)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize("method", [eb.prcc, eb.sobol])
def test_sensitivity_on_an_executor(method, executor):
    outcome = Simulated("peak", "I", START, DAYS)
    rank = partial(method, SEIR, RANGES, samples=16)
    assert rank(outcome, executor=executor).equals(rank(outcome))
    # The bound method is an ordinary function of a model, so it runs member by member.
    assert rank(outcome.__call__, executor=executor).equals(rank(outcome))


@pytest.mark.parametrize("method", [eb.prcc, eb.sobol])
def test_a_simulated_outcome_ranks_as_its_function_does(method):
    rank = partial(method, SEIR, RANGES, samples=64)
    slow = rank(lambda model: eb.simulate(model, START, DAYS)["I"].max())
    np.testing.assert_allclose(rank(Simulated("peak", "I", START, DAYS)), slow, atol=1e-5)


def test_a_lambda_runs_on_any_executor_that_can_send_it(executor):
    rank = partial(eb.prcc, SEIR, RANGES, lambda m: eb.r0(m).value, samples=16)
    if isinstance(executor, ProcessPoolExecutor):
        with pytest.raises(ValueError, match="top of a module"):
            rank(executor=executor)
    else:
        assert rank(executor=executor).equals(rank())


def test_a_script_needs_no_main_guard_and_prints_no_bar_to_a_file(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from epibook.analysis.simulation.ensembles import ensemble\n"
        "from epibook.papers.quarantine import model, start\n"
        "members = {'q1': [0.1] * 1100}\n"
        "print(len(ensemble(model, start, [0, 9], members, {'I': ('final', 'I')})))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert (done.stdout.strip(), done.stderr) == ("1100", "")


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    screen, bar = Terminal(), tqdm.tqdm
    at_once = {"delay": 0, "mininterval": 0, "miniters": 1, "file": screen}
    monkeypatch.setattr(tqdm, "tqdm", lambda **options: bar(**options | at_once))
    ensemble(SEIR, START, DAYS, eb.latin_hypercube(RANGES, 30), PEAK, chunk_size=10)
    assert "20/30" in screen.getvalue()


def test_memory_does_not_hold_every_path():
    members, times = eb.latin_hypercube(RANGES, 2000), np.linspace(0, 100, 10_001)
    ensemble(SEIR, START, times, members[:9], PEAK)
    with ThreadPoolExecutor(1) as one:
        tracemalloc.start()
        ensemble(SEIR, START, times, members, PEAK, executor=one)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert most < 2000 * 10_001 * 8 / 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"members": {"bta": [1]}}, "Did you mean 'beta'"),
        ({"members": {"beta": 1}}, "a row for each"),
        ({"members": {"beta": [1], "mu": [1, 2]}}, "a row for each"),
        ({"members": {"beta": []}}, "no members"),
        ({"members": {"beta": ["1"]}}, "must be numbers"),
        ({"members": {"beta": [1, np.nan]}}, "beta is nan in member 1"),
        ({"members": {"I": [-1]}}, "not negative"),
        ({"members": pd.DataFrame([[1, 2]], columns=["mu", "mu"])}, "Duplicate"),
        ({"members": {"u": [1]}, "controls": {"u": 0}}, "in both"),
        ({"controls": {"u": pd.Series([0, 1], [0, 5])}}, "extend it"),
        ({"summaries": ["I"]}, "as a dictionary"),
        ({"summaries": {"x": "peak"}}, "kind, expression"),
        ({"summaries": {"x": ("peek", "I")}}, "Did you mean 'peak'"),
        ({"summaries": {"x": ("peak", "J")}}, "'J' in the summary 'x'"),
        ({"summaries": {"failure": ("peak", "I")}, "keep_failures": True}, "another name"),
        ({"rtol": 0}, "rtol"),
        ({"chunk_size": 0}, "chunk_size"),
        ({"executor": 4}, "concurrent.futures"),
    ],
)
def test_bad_input(change, message):
    usual = {"members": {"beta": [0.4]}, "summaries": PEAK}
    with pytest.raises(ValueError, match=message):
        ensemble(SEIR, START, DAYS, **usual | change)


@pytest.mark.parametrize("trickle", [1e-15, 1e-30])
def test_growth_from_a_trickle_into_an_empty_compartment(trickle):
    model = eb.Model(["x"], [eb.Flow(None, "x", "k + x")], {"k": 1})
    runs = eb.ensemble(model, {}, [0, 120], {"k": [trickle]}, {"x": ("final", "x")})
    assert runs["x"][0] == pytest.approx(trickle * np.expm1(120), rel=1e-4)


def test_single_runs_stop_once_a_member_has_failed(monkeypatch):
    tried = []

    def alone(job, member):
        tried.append(member[1])
        if member[1] == 0:
            raise eb.ConvergenceError("It blew up.")
        for _ in range(1000):  # a slow run, which outlasts the failure
            time.sleep(0 if job.is_cancelled else 0.01)
        return np.zeros((2, 1))

    monkeypatch.setattr(ensemble_job.Job, "_alone", alone)
    monkeypatch.setattr(ensemble_job, "_ONE_AT_A_TIME", nullcontext())
    model = eb.Model(["x"], [eb.Flow("x", None, "1 + k")], {"k": 1})
    with pytest.raises(eb.ConvergenceError, match="Member 0"):
        eb.ensemble(model, {}, [0, 1], {"k": range(40)}, {"x": ("final", "x")}, chunk_size=20)
    assert set(tried) <= {0, 20}
