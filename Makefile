PYTHON ?= python3
BIN := .venv/bin
.DEFAULT_GOAL := demo

.PHONY: workbench demo test lint schemas

workbench: .venv/.product
	test -d demo-bank || $(BIN)/policyengine demo demo-bank > /dev/null
	$(BIN)/policyengine serve demo-bank

demo: .venv/.product
	$(BIN)/policyengine demo

test: .venv/.development
	$(BIN)/pytest -q -n auto

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict policyengine
	$(BIN)/lint-imports

schemas: .venv/.product
	$(BIN)/python -m policyengine.schemas

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[pdf,web]"
	$(BIN)/python -m compileall -q policyengine
	touch $@

.venv/.development: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	$(BIN)/python -m compileall -q policyengine
	touch $@
