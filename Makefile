PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test check benchmark

run: .venv/product
	$(BIN)/raydhh run vc1 --strategy hrise-r --evaluations 100000 --seed 1

test: .venv/test
	@$(BIN)/python -m compileall -q raydhh actors problems experiments  # hundreds of processes will import them
	$(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder

check: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make benchmark NAMES="peers sizes"
benchmark: .venv/peers
	OMP_NUM_THREADS=1 $(BIN)/python -m raydhh.experiments.benchmarks $(or $(NAMES),--help)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/test .venv/peers: .venv/%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@touch $@ .venv/product
