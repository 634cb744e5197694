"""SBML files, read and run beside libRoadRunner."""

import os
import tempfile
import warnings
from pathlib import Path

import numpy as np
import roadrunner
from sympy.core.cache import clear_cache
from timing import PAPERS, best_times, contest, duration, line, paper, rival_tolerance, verdict

import epibook as eb

TIMES = np.linspace(0, 100, 101)


def beside_roadrunner() -> None:
    """The files in the folder EPIBOOK_SBML, or else the five papers, against libRoadRunner"""
    roadrunner.Config.setValue(roadrunner.Config.LOADSBMLOPTIONS_RECOMPILE, True)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        for name in PAPERS:
            eb.write_sbml(paper(name).model, paper(name).start, Path(folder, f"{name}.xml"))
        paths = sorted(Path(os.environ.get("EPIBOOK_SBML", folder)).glob("*.xml"))
        times = np.array([race(path) for path in paths])
    first, warm = times[:, 1] / times[:, 0], times[:, 2] / times[:, 3]
    middle = np.median(times, axis=0)
    contest("load and first run, median times", middle[0], middle[1], 3, "")
    line(
        "the median of their ratios",
        f"{np.median(first):.2f}×",
        verdict(np.median(first) >= 3, "3×"),
    )
    line("warm run, median times", f"{duration(middle[2]):>8} against {duration(middle[3]):>8}")
    spread = f"{np.median(warm):.2f}× as long, from {warm.min():.2f} to {warm.max():.2f}"
    line("the median of their ratios", spread, verdict(np.median(warm) <= 1.5, "at most 1.5×"))


def race(path: Path) -> list[float]:
    """Our time and the other's to load and run once, and then to run again."""
    model, start = eb.read_sbml(path)
    names, peer = list(model.compartments), roadrunner.RoadRunner(str(path))

    def theirs(simulator: roadrunner.RoadRunner, rtol: float) -> np.ndarray:
        simulator.resetAll()
        simulator.integrator.relative_tolerance = rtol
        simulator.integrator.absolute_tolerance = rtol / 1000
        return np.array(simulator.simulate(0, TIMES[-1], len(TIMES), names))

    def ours_afresh() -> None:
        clear_cache()
        eb.simulate(*eb.read_sbml(path), TIMES)

    exact = eb.simulate(model, start, TIMES, rtol=1e-13).to_numpy()

    def error(found: np.ndarray) -> float:
        """Relative to each compartment's peak, since only we follow minute amounts."""
        return float(np.max(abs(found - exact) / np.maximum(exact.max(axis=0), 1e-300)))

    own_error = error(eb.simulate(model, start, TIMES).to_numpy())
    rtol = max(rival_tolerance(lambda x: error(theirs(peer, x)), own_error), 1e-11)
    first = best_times(
        ours_afresh, lambda: theirs(roadrunner.RoadRunner(str(path)), rtol), rounds=3
    )
    warm = best_times(
        lambda: eb.simulate(model, start, TIMES), lambda: theirs(peer, rtol), rounds=30
    )
    times = [f"{duration(a):>8} against {duration(b):>8}" for a, b in (first, warm)]
    line(path.stem, *times, f"errors {own_error:.0e} and {error(theirs(peer, rtol)):.0e}")
    return [*first, *warm]
