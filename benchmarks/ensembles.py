"""Ten thousand parameter sets, beside a loop of odeint."""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import by_hand
import numpy as np
import pandas as pd
from scipy.integrate import odeint
from startup import in_new_process
from timing import (
    DAYS,
    best_times,
    contest,
    duration,
    error,
    forgotten,
    line,
    reference,
    rival_tolerance,
    seconds,
)

import epibook as eb
from epibook.analysis.simulation.ensembles import ensemble, ensemble_paths
from epibook.papers import quarantine

MODEL, START = quarantine.model, quarantine.start
SUMMARIES = {"peak": ("peak", "I + C"), "left": ("final", "I + C")}
CHECKED = 40
FOLDER = str(Path(__file__).resolve().parent)
MEMORY = """
import psutil, sys, threading, time
sys.path.insert(0, {folder!r})
import ensembles
members, process = ensembles.design({count}), psutil.Process()
ensembles.ours(members[:1024])
worker = threading.Thread(target=ensembles.ours, args=[members])
worker.start()
most = 0
while worker.is_alive():
    most = max(most, process.memory_info().rss)
    time.sleep(0.01)
print(most / 1e6)
"""


def design(count: int) -> pd.DataFrame:
    """Every parameter varies: by a quarter either way, but no share passes one."""
    ranges = eb.ranges_around(MODEL, MODEL.parameters)
    ranges |= {name: (ranges[name][0], 1.0) for name in ("rho1", "rho2")}
    return eb.latin_hypercube(ranges, count)


def ours(members: pd.DataFrame, model: eb.Model = MODEL, **options: Any) -> pd.DataFrame:
    return ensemble(model, START, DAYS, members, SUMMARIES, **options)


def summarise(path: np.ndarray) -> tuple[float, float]:
    ill = path[:, 2] + path[:, 3]
    return ill.max(), ill[-1]


def beside_a_loop() -> None:
    """10,000 parameter sets of the quarantine model, against a loop of odeint by hand"""
    members, first = design(10_000), MODEL.state_vector(START)
    rows = members.to_dict("records")

    def solve(row: dict[str, float], rtol: float) -> np.ndarray:
        return odeint(by_hand.quarantine(**row), first, DAYS, rtol=rtol, atol=1e-12)

    # Accuracy is judged on every compartment on every day, in the first few members.
    exact = np.vstack([reference(by_hand.quarantine(**row), first) for row in rows[:CHECKED]])
    accuracy = error(ensemble_paths(MODEL, START, DAYS, members[:CHECKED]), exact)

    def rival_error(rtol: float) -> float:
        return error(np.vstack([solve(row, rtol) for row in rows[:CHECKED]]), exact)

    rtol, answers = rival_tolerance(rival_error, accuracy), {}

    def loop() -> None:
        answers["loop"] = np.array([summarise(solve(row, rtol)) for row in rows])

    def together() -> None:
        answers["ours"] = ours(members, forgotten(MODEL))

    spans = best_times(together, loop, rounds=3)
    errors = f"errors {accuracy:.1e} and {rival_error(rtol):.1e}"
    contest("eb.ensemble, derivation included", *spans, 10, errors)
    line("largest difference in a summary", f"{error(answers['ours'], answers['loop']):.1e}")
    used = time.process_time()
    span = seconds(together)
    line("cores kept busy", f"{(time.process_time() - used) / span:.2f}")
    with ThreadPoolExecutor(1) as one:
        (span,) = best_times(lambda: ours(members, forgotten(MODEL), executor=one), rounds=2)
    line("on one thread", duration(span), f"{spans[1] / span:.1f}×")
    for count in (10_000, 100_000):
        (most,) = in_new_process(MEMORY.format(folder=FOLDER, count=count))
        line(f"whole process, {count:,} members", f"{most:.0f} MB")
