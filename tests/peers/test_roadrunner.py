"""libRoadRunner, another simulator of SBML, reads our files and the tests' as we do."""

import numpy as np
import pytest

import epibook as eb
from epibook.papers import comorbidity, environment, isolation, quarantine, treatment
from sbml_files import READABLE

roadrunner = pytest.importorskip("roadrunner")


def amounts(path, names, end):
    peer = roadrunner.RoadRunner(str(path))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
    return np.array(peer.simulate(0, end, 11, list(names)))


@pytest.mark.parametrize("name", READABLE)
def test_the_small_files_mean_the_same_before_and_after_we_write_them(name, tmp_path):
    text, expected = READABLE[name]
    (theirs := tmp_path / "theirs.xml").write_text(text, "utf-8")
    eb.write_sbml(*eb.read_sbml(theirs), ours := tmp_path / "ours.xml")
    for path in (theirs, ours):
        assert amounts(path, "x", 10)[-1, 0] == pytest.approx(expected, rel=1e-6), path.name


@pytest.mark.parametrize("paper", [isolation, comorbidity, treatment, environment, quarantine])
def test_the_papers_run_alike(paper, tmp_path):
    eb.write_sbml(paper.model, paper.start, path := tmp_path / "paper.xml")
    run = eb.simulate(paper.model, paper.start, np.linspace(0, 100, 11))
    assert amounts(path, run.columns, 100) == pytest.approx(run.to_numpy(), rel=1e-6, abs=1e-6)
