# Each target does its own set-up, in a local virtual environment.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
KERNEL := $(wildcard $(addprefix sklearn_tarma/_kernel/*.,pyx pxd pxi h))
PACKAGE := $(shell find sklearn_tarma -type f ! -name '*.so' ! -name '*.pyc')
WHEEL = $$(echo build/wheel/*.whl)

# One worker for each core, and one thread for each worker. To choose: make test TESTS=tests/plot
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 POLARS_MAX_THREADS=1
PYTEST += PYTEST_ADDOPTS="--numprocesses=auto --dist=worksteal $$PYTEST_ADDOPTS"
# The tests start dozens of processes. Without bytecode, each would compile SciPy and pandas anew.
PYTEST += PYTHONDONTWRITEBYTECODE= PYTHONPYCACHEPREFIX="$(CURDIR)/build/bytecode"
TESTS ?=
OLDEST_EXTRAS := test,statsforecast,sktime,pyod

.PHONY: demo test lint docs figures notebooks test-oldest test-checked test-install clean

demo: .venv/with-nothing
	$(BIN)/python -m sklearn_tarma.demo

test: .venv/with-test
	$(PYTEST) $(BIN)/python -m pytest $(TESTS)

lint: .venv/with-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	PATH="$(CURDIR)/$(BIN):$$PATH" cython-lint $(filter-out %.h,$(KERNEL))
	$(BIN)/mypy

docs: .venv/with-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

figures: .venv/with-test
	$(BIN)/python docs/figures.py

notebooks: .venv/with-test
	$(BIN)/python notebooks/refresh.py

# The tests on every minimum version that pyproject.toml declares. The adapters are tested here,
# since their libraries hold pandas and scikit-learn back.
test-oldest: .venv-oldest/with-test
	$(PYTEST) .venv-oldest/bin/python -m pytest $(TESTS)

# The tests on a separate build with bounds checks and AddressSanitizer. It needs GCC on Linux.
test-checked: .venv/with-test
	rm -rf build/checked/lib.*
	SKLEARN_TARMA_CHECKED=1 $(PIP) install --no-deps --upgrade --target build/checked/site .
	PYTHONPATH=$(CURDIR)/build/checked/site PYTHONSAFEPATH=1 ASAN_OPTIONS=detect_leaks=0 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
	$(PYTEST) $(BIN)/pytest --capture=sys $(or $(TESTS),tests)

# The demo from the wheel, an sdist and a git URL, and builds with -march and fast-math flags.
test-install: .venv/with-dev build/wheel
	.ci/check-install $(BIN)/python $(WHEEL)

clean:
	rm -rf .venv* build dist *.egg-info sklearn_tarma/_kernel/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

build/wheel: pyproject.toml setup.py $(KERNEL) $(PACKAGE) | $(BIN)/python
	rm -rf $@ build/lib.*
	$(PIP) wheel --no-deps --wheel-dir $@ . || { rm -rf $@; exit 1; }

# The wheel's compiled modules, in the checkout. A change to Python code alone rebuilds nothing.
build/kernel: pyproject.toml setup.py $(KERNEL) | $(BIN)/python
	$(MAKE) --no-print-directory build/wheel
	rm -rf $@ sklearn_tarma/_kernel/*.so
	$(BIN)/python -m zipfile --extract $(WHEEL) $@
	cp $@/sklearn_tarma/_kernel/*.so sklearn_tarma/_kernel

# Install the wheel with the extras $(1), and the requirements $(2), in the target's environment.
# Then put the checkout in the package's place: an editable install that compiles nothing.
define install
$(PIP) --python $(@D)/bin/python install --no-compile "$(WHEEL)$(1)" $(2)
rm -rf $(@D)/lib/python*/site-packages/sklearn_tarma
echo "$(CURDIR)" > "$$(echo $(@D)/lib/python*/site-packages)/sklearn_tarma.pth"
touch $@
endef

.venv/with-nothing: pyproject.toml | build/kernel
	$(call install)

.venv/with-test .venv/with-dev: .venv/with-%: pyproject.toml | build/kernel
	$(call install,[$*],"pandas>=3; python_version >= '3.11'")

.venv-oldest/with-test: pyproject.toml .ci/oldest.py | build/kernel
	$(PYTHON) -m venv --without-pip $(@D)
	$(call install,[$(OLDEST_EXTRAS)],$$($(PYTHON) .ci/oldest.py $(OLDEST_EXTRAS)))
