# Each target sets up .venv with what it needs. Only Python 3.11 or later and make are required.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-all lint docs benchmarks
.PRECIOUS: $(VENV)/has-%

demo: $(VENV)/has-procnet
	$(BIN)/procnet run pulp_mill --scenario turbine-trip

test: $(VENV)/has-test
	$(BIN)/pytest -n auto

test-all: $(VENV)/has-test
	$(BIN)/pytest -n auto -m "slow or not slow"

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/has-procnet
	$(BIN)/python docs/generate/reference.py
	$(BIN)/python docs/generate/validation.py
	$(BIN)/python docs/generate/figure.py

benchmarks: $(VENV)/has-benchmark
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("procnet needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# has-procnet installs procnet alone, and has-NAME adds the extra NAME of pyproject.toml.
$(VENV)/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --no-compile --editable ".$(if $(filter-out procnet,$*),[$*])"
	@touch $@
