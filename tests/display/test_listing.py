from pathlib import Path

import pytest

import epibook as eb


@pytest.mark.parametrize("function", [eb.simulate, eb.Flow, eb.Model.controlled_rhs])
def test_a_listing_is_in_the_file_that_it_names(function):
    listing = eb.source(function)
    text = (Path(eb.__file__).parents[1] / listing.file).read_text("utf-8")
    assert " ".join(listing.code.split()) in " ".join(text.split())
    assert getattr(function, "fget", function).__name__ in listing.code


def test_code_stays_code():
    def awkward():
        return """
```
<b>$x$</b> \\$
"""

    listing = eb.source(awkward)
    shown = listing._repr_mimebundle_()["text/markdown"]
    assert pytest.importorskip("markdown_it").MarkdownIt().parse(shown)[-1].content == listing.code


@pytest.mark.parametrize("thing", ["simulate", len, 3])
def test_what_has_no_source_is_refused(thing):
    with pytest.raises(ValueError, match="no Python source"):
        eb.source(thing)
