"""Every Python example in the README and the manual runs."""

import re

import pytest
from matplotlib import pyplot as plt

from figures import PAGES, ROOT, examples, figures

WITH_EXAMPLES = {str(page.relative_to(ROOT)): page for page in PAGES if examples(page)}
MARKS = {"README.md": pytest.mark.filterwarnings("error")}  # a first try gives no warning


@pytest.mark.parametrize("name", [pytest.param(n, marks=MARKS.get(n, ())) for n in WITH_EXAMPLES])
def test_examples_run_and_draw_their_pictures(name, tmp_path, monkeypatch):
    """Any exception fails the test."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    page = WITH_EXAMPLES[name]
    for image, figure in figures(page):
        assert image.is_file()
        assert any(axes.has_data() for axes in figure.axes)
    assert any("sklearn_tarma" in code for code, _ in examples(page))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("library", ["StatsForecast", "Sktime", "PyOD"])
def test_examples_that_need_another_library(library):
    pytest.importorskip(library.lower())
    text = (page := ROOT / "docs/many_series.md").read_text("utf-8")
    blocks = re.findall(r"^```{code-block} python\n(.*?)^```", text, re.M | re.S)
    (block,) = (block for block in blocks if library in block)
    exec(examples(page)[0][0] + block, {})
