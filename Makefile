PYTHON ?= python3
BIN := .venv/bin
PAPERS := locust stability_notes coevolution

.PHONY: reports test lint benchmark

reports: .venv/installed
	@for paper in $(PAPERS); do \
		$(BIN)/derive verify $$paper && $(BIN)/derive report $$paper -o reports || exit 1; \
	done

test: .venv/installed
	$(BIN)/python -m pytest -n auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed
	$(BIN)/python tests/benchmarks/steady_states.py
	$(BIN)/python tests/benchmarks/claims.py
	$(BIN)/python tests/benchmarks/basins.py
	$(BIN)/python tests/benchmarks/mutations.py 0 1 2 3 4

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
