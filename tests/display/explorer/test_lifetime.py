"""Widgets are closed once nothing shows them, and not before."""

import gc
from pathlib import Path

import pytest
from ipywidgets.widgets.widget import _instances
from jupyter_client.manager import start_new_kernel

import epibook as eb
from examples import SEIR, START

SETUP = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
from ipywidgets.widgets.widget import _instances
from examples import SEIR, START
import epibook as eb
"""
SHOW = "eb.explore(SEIR, START, parameters=['beta'])"
CONTROL = "eb.explore_control(SEIR, START, 10, 'I + A*u**2', weights={'A': 3})"


class Notebook:
    """Speaks to a kernel as a browser does."""

    def __init__(self, client):
        self.client = client

    def send(self, kind, content, **metadata):
        request = self.client.session.msg(kind, content, metadata=metadata)
        self.client.shell_channel.send(request)
        answers = []
        while not answers or answers[-1].get("execution_state") != "idle":
            answer = self.client.get_iopub_msg(timeout=120)
            if answer["parent_header"].get("msg_id") == request["header"]["msg_id"]:
                assert answer["msg_type"] != "error", answer["content"]
                answers.append(answer["content"])
        return answers

    def run(self, code, **metadata):
        """The identifier of each widget that the cell makes, by its kind."""
        self.answers = self.send("execute_request", {"code": code, "silent": False}, **metadata)
        states = ((x.get("data", {}).get("state", {}), x.get("comm_id")) for x in self.answers)
        return {state["_model_name"]: name for state, name in states if "_model_name" in state}

    def count(self):
        self.run("print(len(_instances))")
        return int("".join(answer.get("text", "") for answer in self.answers))

    def set(self, widget, **state):
        data = {"method": "update", "state": state, "buffer_paths": []}
        return str(self.send("comm_msg", {"comm_id": widget, "data": data}))

    def responds(self, widgets):
        return "the number infected" in self.set(widgets["FloatLogSliderModel"], value=3)


@pytest.fixture
def notebook():
    manager, client = start_new_kernel()
    try:
        (made := Notebook(client)).run(SETUP)
        yield made
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def test_a_cell_keeps_only_its_last_widgets_and_other_cells_keep_theirs(notebook):
    first = notebook.run(SHOW, cellId="a")
    one = notebook.count()
    for _ in range(3):
        notebook.run(CONTROL, cellId="b")
        last = notebook.run(SHOW, cellId="b")
    assert one > 30 and notebook.count() == 2 * one
    assert notebook.responds(first) and notebook.responds(last)
    notebook.run("pass", cellId="a", deletedCells=["b"])
    assert notebook.count() == 0

    for _ in range(3):  # a client that does not name its cells
        notebook.run(SHOW)
    assert notebook.count() == one


def test_widgets_stay_while_another_cell_or_a_view_shows_them(notebook):
    widgets = notebook.run(f"explorer = {SHOW}; explorer", cellId="a")
    one = notebook.count()
    notebook.run("explorer", cellId="b")
    notebook.run("pass", cellId="a")
    notebook.set(widgets["VBoxModel"], _view_count=1)
    notebook.run("pass", cellId="b")
    assert notebook.count() == one and notebook.responds(widgets)
    notebook.set(widgets["VBoxModel"], _view_count=0)
    notebook.run("pass", cellId="c")
    assert notebook.count() == 0
    assert notebook.responds(notebook.run("explorer", cellId="a"))


def test_with_no_kernel_the_widgets_go_with_their_explorer():
    before = set(_instances)
    explorer = eb.explore(SEIR, START)
    explorer._repr_mimebundle_()
    assert len(set(_instances) - before) > 30
    del explorer
    gc.collect()
    assert set(_instances) <= before
