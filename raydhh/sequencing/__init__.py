"""HyperACO (Rivera et al. 2023): an ant colony finds the sequence of MOEA/D/O variants that suits a decision maker."""
