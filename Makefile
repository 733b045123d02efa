PYTHON ?= python3
BIN := .venv/bin
DEMO := build/demo

# The installation tests go first: one worker builds and installs the wheel while the other compiles.
FIRST_TESTS := tests/project/test_installation.py
TESTS ?= $(FIRST_TESTS) $(filter-out $(FIRST_TESTS),$(sort $(wildcard tests/*/test_*.py)))

# Tests start hundreds of processes, and without byte code each would compile all the Python that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/installed
	mkdir -p $(DEMO)
	$(BIN)/moverb build examples/genomes --reference strainB -o $(DEMO)/strains.moverb
	$(BIN)/moverb consensus $(DEMO)/strains.moverb examples/reads/sample1_R1.fq.gz examples/reads/sample1_R2.fq.gz -o $(DEMO)/sample1.fa --vcf $(DEMO)/sample1.vcf
	grep -v '^##' -m 6 $(DEMO)/sample1.vcf

# Kernels check no bounds unless asked. `make demo` runs them unchecked, as users do.
test: lint
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(TESTS)

lint: .venv/installed-test,workflow
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

# pip writes byte code when it installs a wheel, and an editable install should start as quickly.
bench: .venv/installed-bench
	$(BIN)/python -m compileall -q moverb_cli
	$(BIN)/python -m benchmarks $(BENCH)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	touch $@ .venv/installed
