"""Optuna's samplers and BoTorch, as a program that needs only their own packages.

It reads one JSON line that describes the run. Then it writes a line of points and reads a line of their values, until
the budget is spent. Points lie in the unit cube, objectives are minimised, and a constraint is met at 0 or below.
"""

import json
import sys
import warnings
from typing import Any

BATCH = 4


def evaluate(points: list[list[float]]) -> tuple[list[list[float]], list[list[float]]]:
    print(json.dumps(points), flush=True)
    return json.loads(sys.stdin.readline())


def with_optuna(peer: str, n_var: int, n_obj: int, n_con: int, evaluations: int, seed: int) -> None:
    """Default settings, but the GP sampler is told that the function has no noise."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options: dict[str, Any] = {"seed": seed, "constraints_func": (lambda t: t.user_attrs["g"]) if n_con else None}
    if peer == "optuna-gp":
        sampler = optuna.samplers.GPSampler(deterministic_objective=True, **options)
    else:
        sampler = optuna.samplers.TPESampler(**options)

    def objective(trial: Any) -> list[float]:
        (f,), (g,) = evaluate([[trial.suggest_float(f"x{index}", 0, 1) for index in range(n_var)]])
        trial.set_user_attr("g", g)
        return f

    optuna.create_study(directions=["minimize"] * n_obj, sampler=sampler).optimize(objective, n_trials=evaluations)


def with_botorch(peer: str, n_var: int, n_obj: int, n_con: int, evaluations: int, seed: int) -> None:
    """qLogNEHVI in batches of four, with 32 samples, 5 restarts and a reference point inferred from the front."""
    import torch
    from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement
    from botorch.acquisition.multi_objective.objective import IdentityMCMultiOutputObjective
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from botorch.sampling import SobolQMCNormalSampler
    from botorch.utils.multi_objective import infer_reference_point, is_non_dominated
    from gpytorch.mlls import ExactMarginalLogLikelihood

    def values(X: Any) -> Any:
        F, G = (torch.tensor(part, dtype=torch.double) for part in evaluate(X.tolist()))
        return torch.cat([-F, G], dim=1)

    torch.manual_seed(seed)
    X = torch.quasirandom.SobolEngine(n_var, scramble=True, seed=seed).draw(2 * n_var + 2, dtype=torch.double)
    Y, bounds = values(X), torch.tensor([[0.0] * n_var, [1.0] * n_var], dtype=torch.double)
    constraints = [lambda Z, column=n_obj + index: Z[..., column] for index in range(n_con)]
    while len(X) < evaluations:
        model = SingleTaskGP(X, Y)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        feasible = (Y[:, n_obj:] <= 0).all(dim=1)
        judged = Y[feasible, :n_obj]
        # Inferred from infeasible points, it could lie where no feasible one gains anything.
        reference = infer_reference_point(judged[is_non_dominated(judged)] if len(judged) else Y[:, :n_obj])
        acquisition = qLogNoisyExpectedHypervolumeImprovement(
            model,
            reference,
            X,
            sampler=SobolQMCNormalSampler(torch.Size([32])),
            objective=IdentityMCMultiOutputObjective(list(range(n_obj))),
            constraints=constraints or None,
            prune_baseline=True,
        )
        count, options = min(BATCH, evaluations - len(X)), {"batch_limit": 5, "maxiter": 100}
        new, _ = optimize_acqf(acquisition, bounds, count, 5, 128, options=options, sequential=True)
        X, Y = torch.cat([X, new]), torch.cat([Y, values(new)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run = json.loads(sys.stdin.readline())
    (with_botorch if run["peer"] == "botorch" else with_optuna)(**run)
