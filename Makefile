PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: install demo test test-slow lint speed papers

install: .venv/installed

demo: .venv/installed
	$(BIN)/hbench grid --decomposers vmd,ssa --samplers sdb,fsdb

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --dist loadfile -m "not slow"

test-slow: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

speed: .venv/installed-dev
	$(BIN)/python benchmarks/speed/run.py

papers: .venv/installed-dev
	$(BIN)/python benchmarks/papers/run.py
	$(BIN)/python benchmarks/papers/tables.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev,deep,cluster,netcdf]"
	@touch .venv/installed $@
