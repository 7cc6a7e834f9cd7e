# Each target does its own set-up, in a local virtual environment.
PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard $(addprefix sklearn_tarma/_kernel/*.,pyx pxd pxi h))
BUILD := pyproject.toml setup.py $(KERNEL)
INSTALL := -m pip install --quiet --disable-pip-version-check

.PHONY: demo test lint docs notebooks test-oldest test-checked test-install clean

demo: .venv/built
	$(BIN)/python -m sklearn_tarma.demo

test: .venv/dev
	$(BIN)/python -m pytest

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter-out %.h,$(KERNEL))
	$(BIN)/mypy

docs: .venv/dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

notebooks: .venv/dev
	$(BIN)/python notebooks/refresh.py

# The tests on the oldest scikit-learn that the package supports.
test-oldest: .venv-oldest/dev
	.venv-oldest/bin/python -m pytest

# The tests on a separate build with bounds checks and AddressSanitizer. It needs GCC on Linux.
test-checked: .venv/dev
	SKLEARN_TARMA_CHECKED=1 $(BIN)/python $(INSTALL) --no-deps --upgrade --target build/checked/site .
	PYTHONPATH=$(CURDIR)/build/checked/site PYTHONSAFEPATH=1 ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	$(BIN)/pytest --capture=sys tests

# The demo from an sdist, a wheel and a git URL, each in an empty environment.
test-install: .venv/dev
	.ci/check-install $(BIN)/python

clean:
	rm -rf .venv* build dist *.egg-info sklearn_tarma/_kernel/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: $(BUILD) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/dev: $(BUILD) | $(BIN)/python
	$(BIN)/python $(INSTALL) --editable ".[dev]"
	touch $@ .venv/built

.venv-oldest/dev: $(BUILD)
	$(PYTHON) -m venv .venv-oldest
	.venv-oldest/bin/python $(INSTALL) --editable ".[dev]" "scikit-learn==1.6.*"
	touch $@
