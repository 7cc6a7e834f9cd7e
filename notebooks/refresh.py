"""Run the notebooks and keep their outputs: python notebooks/refresh.py [notebook ...]

Set SKLEARN_TARMA_DATA first, or three notebooks keep the outputs of their stand-in data.
"""

import re
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def execute(path: Path) -> nbformat.NotebookNode:
    """The notebook with new outputs, and without what only describes this run."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=900, record_timing=False, coalesce_streams=True)
    client.execute(cwd=str(FOLDER))
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = without_paths(output.text)
    return notebook


def without_paths(text: str) -> str:
    """Each warning once, without the file and the line of code that Python prints with it."""
    messages = re.sub(r"^.*?:\d+: (\w*Warning: .*\n)(  .*\n)?", r"\1", text, flags=re.MULTILINE)
    return "".join(dict.fromkeys(messages.splitlines(keepends=True)))


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:] or NOTEBOOKS):
        nbformat.write(execute(path), path)
        print(f"Refreshed {path.name}")
