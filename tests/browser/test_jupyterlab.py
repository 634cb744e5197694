"""The ipywidgets panel in a real JupyterLab, served on the loopback address."""

import json
import os
import secrets
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

CELL = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[1])!r})
from examples import SEIR, START
import epibook as eb
from ipywidgets import Image
from ipywidgets.widgets.widget import _instances
print(sum(isinstance(widget, Image) for widget in _instances.values()), "open before this one")
eb.explore(SEIR, START, parameters=["beta"], presets={{"Mild": {{"beta": 0.1}}}})
"""


@pytest.fixture
def lab(tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)], metadata=kernel)
    nbformat.write(notebook, tmp_path / "panel.ipynb")
    folders = {
        f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")
    }
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token=t{secrets.token_hex()}",
        "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        try:
            for _ in range(600):
                if any((tmp_path / "RUNTIME").glob("jpserver-*.html")):
                    break
                time.sleep(0.1)
            (record,) = (tmp_path / "RUNTIME").glob("jpserver-*.json")
            yield json.loads(record.read_text())
        finally:
            server.terminate()


def open_notebook(browser, lab):
    page = browser.new_page(viewport={"width": 1200, "height": 1300})
    page.set_default_timeout(90_000)
    page.route(lambda address: not address.startswith(lab["url"]), lambda route: route.abort())
    page.goto(f"{lab['url']}lab/tree/panel.ipynb?token={lab['token']}")
    page.get_by_text("| Idle").wait_for()
    return page


def test_a_slider_and_a_preset_reach_the_kernel(browser, lab):
    page = open_notebook(browser, lab)
    page.locator(".jp-CodeCell .cm-content").click()
    page.keyboard.press("Control+Enter")
    output = page.locator(".jp-OutputArea")
    status, picture = output.get_by_role("status"), output.locator("img")
    expect(status).to_contain_text("R₀ = 4.33", timeout=90_000)
    before = picture.get_attribute("src")

    output.get_by_role("slider").first.focus()
    page.keyboard.press("End")
    expect(status).to_contain_text("R₀ = 43.3", timeout=30_000)
    expect(picture).not_to_have_attribute("src", before)
    output.get_by_role("button", name="Mild").click()
    expect(status).to_contain_text("R₀ = 0.866", timeout=30_000)


def test_running_the_cell_again_closes_the_widgets_that_it_replaces(browser, lab):
    page = open_notebook(browser, lab)
    output = page.locator(".jp-OutputArea")
    for count in (1, 2, 3, 4):
        page.locator(".jp-CodeCell .cm-content").click()
        page.keyboard.press("Control+Enter")
        expect(page.locator(".jp-InputPrompt")).to_have_text(f"[{count}]:", timeout=90_000)
        expect(output.get_by_role("status")).to_contain_text("R₀ = 4.33", timeout=30_000)
    expect(output).to_contain_text("1 open before this one")
    output.get_by_role("button", name="Mild").click()
    expect(output.get_by_role("status")).to_contain_text("R₀ = 0.866", timeout=30_000)
