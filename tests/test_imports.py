"""The package's imports run one way, and leave optional libraries alone."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sklearn_tarma

PACKAGE = Path(sklearn_tarma.__file__).parent
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))
# A part may import from itself and from the parts in earlier layers.
LAYERS = [
    ["_kernel"],
    ["_core/model"],
    ["_core/components"],
    ["_core/fitting"],
    ["_core/selection", "_core/forecasting", "_core/detection", "_core/inference"],
    ["_core/vector"],
    ["_input"],
    ["_estimators"],
    ["adapters", "datasets", "metrics", "stats", "plot"],
]
ON_TOP = ["__init__", "_core/__init__", "demo"]
FOR_ARRAYS = {"numpy", "scipy", "joblib"}


def imports_of(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def part_of(path):
    return "/".join(path[: 2 if path[0] == "_core" else 1])


@pytest.mark.parametrize("module", MODULES, ids=str)
def test_imports_run_one_way(module):
    part = part_of(module.with_suffix("").parts)
    depth = next(i for i, layer in enumerate([*LAYERS, ON_TOP]) if part in layer)
    allowed = {part, *(name for layer in LAYERS[:depth] for name in layer)}
    for library, *path in imports_of(module):
        if library == "sklearn_tarma" and part not in ON_TOP:
            assert part_of(path) in allowed
        elif library == "sklearn":
            assert not any(name.startswith("_") for name in path)
        if part.startswith(("_kernel", "_core")):
            assert library in {"sklearn_tarma", *FOR_ARRAYS, *sys.stdlib_module_names}


@pytest.mark.parametrize("module", [m for m in MODULES if m.parts[0] in LAYERS[-1]], ids=str)
def test_public_helpers_read_no_private_attribute_of_a_fitted_estimator(module):
    tree = ast.parse((PACKAGE / module).read_text(encoding="utf-8"))
    private = {
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr)
        if ast.unparse(node.value) not in ("self", "cls", "super()")
    }
    assert private <= {"_replace", "_specification"}  # of named tuples, and of bare settings


def test_arrays_need_no_library_that_scikit_learn_does_not_load():
    script = """if True:
        import sys, sklearn.model_selection, sklearn.pipeline, sklearn.compose
        before = set(sys.modules)
        from sklearn_tarma import *
        y = datasets.make_tarma(random_state=0)
        str(RobustTARMARegressor().fit(y).summary()), TARMAOutlierDetector().fit(y).explain(y)
        print({"pandas", "polars", "matplotlib"} & (set(sys.modules) - before))
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
