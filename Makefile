PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmarks reports

run: .venv/.base
	$(BIN)/netdispatch solve ieee62-eped

test: .venv/.test
	$(BIN)/python -m pytest -n 2

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/.benchmark
	$(BIN)/python -m benchmarks $(ONLY)

reports: .venv/.base
	$(BIN)/python -m replication

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[test]"
	touch $@

# mealpy pins an old numpy that it does not need.
.venv/.benchmark: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e ".[benchmark]"
	$(BIN)/python -m pip install --quiet --no-deps mealpy
	touch $@
