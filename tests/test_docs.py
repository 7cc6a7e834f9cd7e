"""Every Python example in the README and the manual runs."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))
}


@pytest.mark.parametrize("name", PAGES)
def test_examples_run(name, tmp_path, monkeypatch):
    """A page's blocks share one namespace. Any exception fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {}
    for number, block in enumerate(PAGES[name], 1):
        exec(compile(block, f"{name}, example {number}", "exec"), namespace)
    assert any("sklearn_tarma" in block for block in PAGES[name])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("library", ["StatsForecast", "Sktime", "PyOD"])
def test_examples_that_need_another_library(library):
    pytest.importorskip(library.lower())
    text = (ROOT / "docs/many_series.md").read_text("utf-8")
    blocks = re.findall(r"^```{code-block} python\n(.*?)^```", text, re.M | re.S)
    (block,) = (block for block in blocks if library in block)
    exec(PAGES["many_series.md"][0] + block, {})
