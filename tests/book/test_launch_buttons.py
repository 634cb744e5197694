import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("address", ["https://github.com/owner/name", ""])
def test_binder_links_appear_only_with_an_address(tmp_path, address):
    shutil.copy(ROOT / "tools/launch_buttons.py", tmp_path)
    options = {"repository_url": address, "repository_branch": "term/2"}
    (tmp_path / "conf.py").write_text(
        "import sys; sys.path.insert(0, '.')\nextensions = ['launch_buttons']\n"
        f"root_doc = 'work/index'\nhtml_theme_options = {options}"
    )
    (tmp_path / "work").mkdir()
    (tmp_path / "work/one.ipynb").touch()
    (tmp_path / "work/index.rst").write_text("Work\n====\n\n.. binder-links::\n\n   one.ipynb\n")
    build = [sys.executable, "-m", "sphinx", "-q", "-W", "-b", "xml", ".", "out"]
    subprocess.run(build, cwd=tmp_path, check=True)
    link = "https://mybinder.org/v2/gh/owner/name/term%2F2?urlpath=lab/tree/work/one.ipynb"
    page = (tmp_path / "out/work/index.xml").read_text("utf-8")
    assert (link in page) == ("Binder" in page) == bool(address)
