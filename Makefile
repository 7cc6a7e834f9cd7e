# Each target does its own set-up, in a local virtual environment.
PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard $(addprefix sklearn_tarma/_kernel/*.,pyx pxd pxi h))

.PHONY: demo test lint docs notebooks benchmarks test-oldest test-checked test-install clean

demo: .venv/built
	$(BIN)/python -m sklearn_tarma.demo

test: .venv/dev
	$(BIN)/python -m pytest

lint: .venv/dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/cython-lint $(filter-out %.h,$(KERNEL))
	$(BIN)/mypy

clean:
	rm -rf .venv* build dist *.egg-info sklearn_tarma/_kernel/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/built: pyproject.toml setup.py $(KERNEL) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/dev: .venv/built
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
