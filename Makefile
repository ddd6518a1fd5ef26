PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-quick check benchmark

run: .venv/product
	$(BIN)/raydhh run vc1 --evaluations 25000 --seed 1
	$(BIN)/raydhh run vc1 --evaluations 25000 --seed 1 --strategy hrise-r

# Beside the other tests, Ray has timed out in starting for these.
ALONE := tests/actors/test_network.py

# Three at a time even on two cores, since many tests wait for other processes.
test test-quick: .venv/test
	@$(BIN)/python -m compileall -q raydhh actors problems experiments tests/*.py  # hundreds of processes import them
	$(if $(filter test,$@),$(BIN)/pytest -q $(ALONE))
	$(BIN)/pytest -q -n 3 --dist loadfile --no-loadscope-reorder --ignore $(ALONE) $(if $(filter test-quick,$@),-m "not services")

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
