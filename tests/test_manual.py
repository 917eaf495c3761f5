"""The examples run, and the manual says what the product does."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import embouchure as em
from embouchure import key_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# What each example prints, and the most that the number in it may be.
PRINTED = {
    "bioreactor.py": (r"Error in the substrate: ([\d.]+)%", 1),
    "diode_clipper.py": (r"clipped to (0\.[5-9]\d) V", 0.7),
    "heated_rod.py": (r"whole rod: ([\d.]+)%", 5),
    "live_session.py": (r"Recorded ([1-9][\d.]*) s in take-", 10),
    "lost_sliding.py": (r"lost for ([1-9]\d*)%", 25),
    "netlist.py": (r"peaks at ([\d.]+) V", 0.7),
    "pendulum.py": (r"never measured: ([\d.]+)%", 1),
    "render_note.py": (r"lips: ([\d.]+)%\nHeard G4", 3),
    "shaken_building.py": (r"wind: ([\d.]+)%", 2),
}


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_an_example_runs(example):
    pattern, most = PRINTED[example.name]
    printed = subprocess.check_output([sys.executable, example], encoding="utf-8")
    assert float(re.search(pattern, printed)[1]) <= most


def test_the_page_of_keys_is_current():
    page = (ROOT / "docs" / "keys.md").read_text(encoding="utf-8")
    assert page == key_reference.page(), "run `make docs`"


def test_the_tools_to_install_are_those_that_the_example_requires():
    project = tomllib.loads((ROOT / "examples/tremolo/pyproject.toml").read_text(encoding="utf-8"))
    tools = " ".join(f'"{tool}"' for tool in project["build-system"]["requires"])
    assert f"pip install {tools}" in (ROOT / "docs/plugins.md").read_text(encoding="utf-8")


def test_the_api_page_has_every_public_name():
    from embouchure import observers, phs

    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    names = [*em.__all__, *phs.__all__, *observers.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_pages_links_keys_and_python_hold(page):
    text = page.read_text(encoding="utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    keys = em.load_preset().settings
    sections = "|".join({key.partition(".")[0] for key in keys})
    for key in re.findall(rf"[` ]((?:{sections})\.[a-z_]+)[`=]", text):
        assert key in keys or key.endswith((".py", ".wav", ".toml", ".pyx", ".pxd")), key
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
