PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# What the targets for other versions give to pytest, as in: make test-lowest TESTS=tests/sobolith/cli
TESTS ?= -n auto
EXTRAS := pde,cluster,parquet,files

# For the tests, Python compiles each module on its first import, which is quicker than pip compiling them all.
INSTALL := pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-slurm test-versions test-lowest test-newest bench clean

demo: $(VENV)/.core
	$(BIN)/sobolith analyze examples/heat/runs.csv --study examples/heat/study.toml

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m "not slow" --ignore tests/slurm

# Coverage studies, the manual's examples, notebooks, the browser, Dask, the wheel, and the comparisons with peers.
test-slow: $(VENV)/.peers
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto -m slow --ignore tests/slurm

# As root on Debian 12. These tests mostly wait for the queue, so more of them run at once than there are cores.
test-slurm: $(VENV)/.test build/slurm/.ready
	OMP_NUM_THREADS=1 tests/slurm/within build/slurm $(BIN)/pytest -q -n 3 tests/slurm

test-versions: test-lowest test-newest

# Each installs afresh, and with no C compiler, as on a user's machine.
test-lowest: CONSTRAINTS = --constraint build/lowest.txt
test-lowest: build/lowest.txt
test-lowest test-newest: test-%:
	$(PYTHON) -m venv --clear build/$*
	CC=/bin/false build/$*/bin/$(INSTALL) $(CONSTRAINTS) --editable ".[$(EXTRAS)]" hypothesis pytest pytest-xdist
	OMP_NUM_THREADS=1 build/$*/bin/pytest -q --ignore tests/test_architecture.py $(TESTS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed

clean:
	rm -rf $(VENV) build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.test $(VENV)/.peers $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/$(INSTALL) --editable ".[$*]"
	touch $@

build/slurm/.ready: tests/slurm/install
	tests/slurm/install build/slurm
	touch $@

build/lowest.txt: pyproject.toml tests/lowest_versions.py
	mkdir -p build
	$(PYTHON) tests/lowest_versions.py > $@

.DELETE_ON_ERROR:
