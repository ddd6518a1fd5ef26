PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-quick check benchmark

run: .venv/product
	$(BIN)/raydhh run vc1 --evaluations 25000 --seed 1
	$(BIN)/raydhh run vc1 --evaluations 25000 --seed 1 --strategy hrise-r

test: MARKED := not slow
test-slow: MARKED := slow
test-quick: MARKED := not slow and not services

# Three at a time even on two cores, since many tests wait for other processes.
test test-slow test-quick: .venv/test
	@$(BIN)/python -m compileall -q raydhh actors problems experiments tests/*.py  # hundreds of processes import them
	$(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder -m "$(MARKED)"

check: .venv/test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make benchmark NAMES="peers sizes"
benchmark: .venv/peers $(if $(filter model-time bayesian-peers,$(NAMES)),.venv/bayesian/installed)
	OMP_NUM_THREADS=1 BAYESIAN_PYTHON=.venv/bayesian/bin/python $(BIN)/python -m raydhh.experiments.benchmarks $(or $(NAMES),--help)

# Optuna's GP sampler and BoTorch need torch, which raydhh's own environment stays free of.
.venv/bayesian/installed: | $(BIN)/python
	$(PYTHON) -m venv .venv/bayesian
	.venv/bayesian/bin/pip install --quiet torch==2.13.0 botorch==0.18.1 optuna==5.1.0 greenlet
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/test .venv/peers: .venv/%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[$*]"
	@touch $@ .venv/product
