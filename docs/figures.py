"""Draw the manual's pictures from its own examples: python docs/figures.py [page.md ...]

A page's Python blocks run in one namespace. Where an image follows a block, the figure that the
block has drawn is saved under that image's name.
"""

import os
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib import pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLE = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^\]]*\]\(([^)]*)\))?", re.M | re.S)
STYLE = {"figure.figsize": (8, 3.2), "figure.constrained_layout.use": True, "savefig.dpi": 100}


def examples(page):
    """Each block of code, with the path of the image after it, or None."""
    found = EXAMPLE.findall(page.read_text("utf-8"))
    return [(code, page.parent / image if image else None) for code, image in found]


def figures(page):
    """Run the page's examples, and yield each image's path with the figure that belongs there."""
    namespace = {}
    for number, (code, image) in enumerate(examples(page), 1):
        name = f"{page.name}, example {number}"
        with plt.rc_context(STYLE):
            try:
                exec(compile(code, name, "exec"), namespace)
                if image and not plt.get_fignums():
                    raise ValueError(f"{name} draws nothing for {image.name}.")
                if image:
                    yield image, plt.gcf()
            finally:
                plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    pages = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    with TemporaryDirectory() as folder:
        os.chdir(folder)  # some examples save files
        for page in pages:
            for image, figure in figures(page):
                figure.savefig(image)
                print(image.relative_to(ROOT))
