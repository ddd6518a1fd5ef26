"""Which MLflow experiment holds a folder's run."""

import itertools
import os
from collections.abc import Callable, Iterator
from typing import Any

ID_TAG = "raydhh.id"
_DEFAULT_NAME = "raydhh"
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_EXPERIMENTS_IN_A_SEARCH = 100  # some servers take no more


def requested_name() -> str | None:
    return os.environ.get("MLFLOW_EXPERIMENT_NAME") or None


def experiment_name(stored: str | None = None) -> str:
    """Where a run is created. `stored` is the name with which its folder was first tracked."""
    return requested_name() or stored or _DEFAULT_NAME


def names_from(name: str) -> Iterator[str]:
    """A deleted experiment keeps its name and takes no runs. Restoring it would bring back all that was deleted."""
    return itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))


def all_pages(search: Callable[..., Any], *arguments: Any) -> list[Any]:
    found = list(page := search(*arguments))
    while page.token:
        found.extend(page := search(*arguments, page_token=page.token))
    return found


class Experiments:
    """A run stays in the experiment where it is, whatever the shell now says. Each surprise goes to `notify`."""

    def __init__(self, client: Any, name: str, artifact_folder: str | None, notify: Callable[[str], None]) -> None:
        self.client, self.name, self.artifact_folder, self.notify = client, name, artifact_folder, notify

    def find_run(self, identity: str, everywhere: bool) -> Any:
        """The run with this id tag, or None. Its experiment may have been renamed, or never noted in the folder."""
        expected = self._first_not_deleted()[1]
        run = expected and self._search([expected.experiment_id], identity)
        if run or not everywhere:
            return run
        names = {experiment.experiment_id: experiment.name for experiment in all_pages(self.client.search_experiments)}
        numbers, size = list(names), _EXPERIMENTS_IN_A_SEARCH
        for start in range(0, len(numbers), size):
            if run := self._search(numbers[start : start + size], identity):
                if requested_name():
                    self.notify(
                        f"MLflow has this run in the experiment {names[run.info.experiment_id]!r}, and it stays "
                        f"there, although MLFLOW_EXPERIMENT_NAME is {self.name!r}"
                    )
                return run
        return None

    def for_a_new_run(self) -> str:
        """The id of the experiment, which is created if need be."""
        name, experiment = self._first_not_deleted()
        if name != self.name:
            self.notify(
                f"MLflow's experiment {self.name!r} was deleted, so this run is in {name!r}. "
                "Restore it (mlflow experiments restore), or name another in MLFLOW_EXPERIMENT_NAME"
            )
        if experiment is None:
            try:
                return self.client.create_experiment(name, self.artifact_folder, _EXPERIMENT_TAGS)
            except Exception as error:  # another run may have been quicker
                if getattr(error, "error_code", None) != "RESOURCE_ALREADY_EXISTS":
                    raise
                experiment = self.client.get_experiment_by_name(name)
        return experiment.experiment_id

    def _first_not_deleted(self) -> tuple[str, Any]:
        """Its name, and the experiment if it exists."""
        candidates = ((name, self.client.get_experiment_by_name(name)) for name in names_from(self.name))
        return next(pair for pair in candidates if pair[1] is None or pair[1].lifecycle_stage == "active")

    def _search(self, experiments: list[str], identity: str) -> Any:
        return next(iter(all_pages(self.client.search_runs, experiments, f"tags.`{ID_TAG}` = '{identity}'")), None)
