"""Print a pin for each minimum that pyproject.toml declares: python .ci/oldest.py extra,extra"""

import re
import sys
from pathlib import Path

import tomllib

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def pins(requirements):
    """``name==version`` for each ``name>=version``, with the project's own extras expanded."""
    for requirement in requirements:
        if own := re.fullmatch(rf"{PROJECT['name']}\[(.+)]", requirement):
            for extra in own[1].split(","):
                yield from pins(PROJECT["optional-dependencies"][extra])
        elif ">=" in requirement:
            yield requirement.replace(">=", "==")


if __name__ == "__main__":
    print(*pins([*PROJECT["dependencies"], f"{PROJECT['name']}[{sys.argv[1]}]"]))
