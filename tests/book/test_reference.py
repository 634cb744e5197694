import html
import re

import epibook as eb
from reference import MARKER
from refresh import BOOK


def test_the_reference_lists_every_public_name_once():
    listed = " ".join(MARKER.findall((BOOK / "guide/reference.md").read_text("utf-8"))).split()
    assert sorted(listed) == sorted([*eb.__all__, "plot"])


def test_the_built_reference_holds_the_docstrings(site):
    page = (site / "book/guide/reference.html").read_text("utf-8")
    words = " ".join(html.unescape(re.sub("<[^>]*>", "", page)).split())
    assert eb.r0_grid.__doc__.splitlines()[0] in words
    assert all(f'id="epibook.{name}"' in page for name in eb.__all__)
    assert all(f'id="epibook.display.plot.{name}"' in page for name in eb.plot.__all__)


def test_every_entry_of_the_reference_links_to_its_source(site):
    page = (site / "book/guide/reference.html").read_text("utf-8")
    for name in eb.__all__:
        entry = page.partition(f'id="epibook.{name}"')[2].partition("</dt>")[0]
        file, anchor = re.search(r'href="\.\./\.\./(_modules/.*?)#(.*?)"', entry).groups()
        assert f'id="{anchor}"' in (site / file).read_text("utf-8")
