"""An explorer as HTML, which explorer.js brings to life with no kernel."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from html import escape
from pathlib import Path
from typing import Any

import sympy as sp

from epibook.analysis.simulation import accurate_slopes, model_kinks
from epibook.display.explorer.scene import POINTS, Scene
from epibook.display.explorer.sliders import symbol_parts
from epibook.display.palette import colours
from epibook.model import TIME, Model
from epibook.numerics.compiled import to_javascript
from epibook.numerics.overflow import without_overflow

STATIC = Path(__file__).parent / "static"
#: The second and third classes keep MathJax away from a user's words.
CLASSES = "epibook-panel tex2jax_ignore mathjax_ignore"


def _body(model: Model, expressions: Iterable[sp.Expr]) -> str:
    parameters = [model.symbols[name] for name in model.parameters]
    return to_javascript(expressions, {"t": [TIME], "x": model.state, "p": parameters})


def _kinks(model: Model) -> dict[str, Any]:
    if not model.rhs.has(TIME):
        return {}
    kinks = model_kinks(model, model.controls)

    def code(formula: sp.Expr) -> str:
        return _body(model, [model.uncontrolled(formula)])

    return {
        "switches": [[code(switch), is_straight] for switch, is_straight in kinks.switches.items()],
        "fractions": [[code(rate), name] for name, rate in kinks.fractions.items()],
    }


def specification(scene: Scene) -> dict[str, Any]:
    """All that the script needs. Its code is generated from the model's own expressions."""
    model, threshold = scene.model, scene.threshold
    note, matrices = scene.threshold_note, None
    if threshold and threshold.has_rivals:
        note = "R₀ needs a kernel here, since the model has several disease-free states."
    elif threshold and any(each.name in threshold.hidden_parameters for each in scene.sliders):
        note = "R₀ needs a kernel here, since the disease-free state has no formula."
    elif threshold:
        keep = threshold.transmitting
        parts = threshold.F.extract(keep, keep), threshold.V.extract(keep, keep), threshold.column
        matrices = dict(zip(("F", "V", "rest"), (_body(model, m) for m in parts), strict=True))
    inks = colours(model.compartments)
    return {
        "compartments": [
            {
                "name": name,
                "symbol": symbol_parts(name),
                "colour": inks[name],
                "dashes": scene.dashes(name),
                "start": value,
            }
            for name, value in scene.start.items()
        ],
        "parameters": list(model.parameters.items()),
        "slope": _body(model, without_overflow(accurate_slopes(model, model.rhs))),
        **_kinks(model),
        "threshold": matrices,
        "thresholdNote": note,
        "cases": scene.cases,
        "sliders": [asdict(each) | {"symbol": symbol_parts(each.name)} for each in scene.sliders],
        "presets": [[title, list(values.items())] for title, values in scene.presets.items()],
        "shown": scene.shown,
        "log": scene.log,
        "horizon": scene.horizon,
        "points": POINTS,
        "timeUnit": str(model.time_unit),
    }


def fragment(scene: Scene) -> str:
    data = escape(json.dumps(specification(scene), ensure_ascii=False, separators=(",", ":")))
    return (
        f'<div class="{CLASSES}" data-explorer="{data}">'
        "<p>This is an explorer with sliders. In a notebook, run the cell to use it. "
        "In the book it needs JavaScript.</p></div>"
    )


def standalone(scene: Scene) -> str:
    style, script = ((STATIC / f"explorer.{kind}").read_text("utf-8") for kind in ("css", "js"))
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>Explorer</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta name="color-scheme" content="light dark">'
        f'<style>{style}</style><body style="font-family: sans-serif; max-width: 50em">'
        f"{fragment(scene)}<script>{script}</script></body></html>"
    )
