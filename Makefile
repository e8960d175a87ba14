PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
BENCH := .venv-bench

.PHONY: run test quick lint format bench clean

run: $(VENV)/installed
	$(BIN)/cbsolve run problems/bang-bang.yaml

test: $(VENV)/installed
	$(BIN)/pytest -q -n 2

quick: $(VENV)/installed
	$(BIN)/pytest -q -n 2 -m "not slow"

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/installed
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

# ARGS="--sections casadi --problems goddard --repeats 1" picks a part; ARGS=--help lists the rest.
bench: $(BENCH)/installed
	$(BENCH)/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv* build dist results

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

$(BENCH)/peers: pyproject.toml
	$(PYTHON) -m venv $(BENCH)
	$(BENCH)/bin/pip install --quiet --compile ".[bench]"
	touch $@

# A compiled copy, as users have it. Folders are listed too, so that a deleted file counts as a change.
$(BENCH)/installed: $(BENCH)/peers $(shell find cbsolve problems -name __pycache__ -prune -o -print)
	$(BENCH)/bin/pip install --quiet --compile --force-reinstall --no-deps .
	touch $@
