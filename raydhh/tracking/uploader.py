"""Copying a folder to MLflow. Only what is missing is uploaded, so it can be done any number of times."""

import datetime
import fcntl
import json
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from raydhh.storage.files import read_annotated, read_table
from raydhh.storage.manifest import read_manifest
from raydhh.storage.traces import use_of
from raydhh.tracking.addresses import database_file, experiment_name
from raydhh.tracking.mirror import TrackedFiles

_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_ID_TAG = "raydhh.id"
_STATUSES = {"finished": "FINISHED", "exhausted": "FINISHED", "failed": "FAILED"}

Metrics = list[tuple[str, float, int]]


class Uploader:
    def __init__(self, folder: Path, tracked: TrackedFiles, uri: str, report_step: Callable[[], None]) -> None:
        from mlflow import MlflowClient

        self.folder, self.tracked, self.report_step, self.manifest = folder, tracked, report_step, read_manifest(folder)
        if file := database_file(uri):
            file.parent.mkdir(parents=True, exist_ok=True)
        self.client = MlflowClient(uri)
        self.experiment = self._experiment((file.parent / "mlartifacts").as_uri() if file else None)
        self.created = int(datetime.datetime.fromisoformat(self.manifest["created"]).timestamp() * 1000)
        found = self._search(f"tags.`{_ID_TAG}` = '{self.manifest['id']}'")
        tags = {_ID_TAG: self.manifest["id"], "kind": self.manifest["kind"], **self.manifest["tags"]}
        run = found[0] if found else self.client.create_run(self.experiment, self.created, tags, self.manifest["name"])
        self.run_id: str = run.info.run_id
        self.client.update_run(self.run_id, "RUNNING")
        self.logged = {
            (key, metric.step)
            for key in run.data.metrics
            for metric in self.client.get_metric_history(self.run_id, key)
        }
        children = self._search(f"tags.`mlflow.parentRunId` = '{self.run_id}'")
        self.trials = {child.data.tags.get(_ID_TAG): child.info.run_id for child in children}
        self.complete = {child.data.tags.get(_ID_TAG) for child in children if child.info.status == "FINISHED"}
        self._log(self.run_id, [], _flattened(self.manifest["parameters"]))

    def _experiment(self, artifact_folder: str | None) -> str:
        name = experiment_name()
        if self.client.get_experiment_by_name(name) is None:
            try:
                return self.client.create_experiment(name, artifact_folder, _EXPERIMENT_TAGS)
            except Exception:  # another run may have been quicker
                if self.client.get_experiment_by_name(name) is None:
                    raise
        return self.client.get_experiment_by_name(name).experiment_id

    def _search(self, condition: str) -> list[Any]:
        runs, page = [], None
        while page is None or page.token:
            page = self.client.search_runs([self.experiment], condition, page_token=page.token if page else None)
            runs.extend(page)
            self.report_step()
        return runs

    def _log(
        self, run_id: str, metrics: Metrics, parameters: dict[str, Any], tags: dict[str, Any] | None = None
    ) -> None:
        from mlflow.entities import Metric, Param, RunTag

        # With one timestamp for the run, a metric that is sent twice is stored once.
        self.client.log_batch(
            run_id,
            [Metric(_key(name), float(value), self.created, step) for name, value, step in metrics],
            [Param(_key(name), _text(value)) for name, value in parameters.items()],
            [RunTag(_key(name), _text(value)) for name, value in (tags or {}).items()],
        )
        self.report_step()

    def _log_new(self, metrics: Metrics) -> None:
        if new := [metric for metric in metrics if (_key(metric[0]), metric[2]) not in self.logged]:
            self._log(self.run_id, new, {})
            self.logged.update((_key(name), step) for name, _, step in new)

    def _files(self, pattern: str | None) -> list[Path]:
        return sorted(self.folder.glob(pattern)) if pattern else []

    def upload_progress(self) -> None:
        for file in self._files(self.tracked.curves):
            self._log_new(_curves(read_table(file).to_pydict()))
        for file in self._files(self.tracked.children):
            if file.stem not in self.complete:
                self._upload_trial(file)

    def _upload_trial(self, file: Path) -> None:
        trial = read_annotated(file)[1]
        tags = {name: str(trial[name]) for name in ("strategy", "problem", "seed")}
        if file.stem not in self.trials:
            family = {
                _ID_TAG: file.stem,
                "kind": "trial",
                "mlflow.parentRunId": self.run_id,
                "study": self.manifest["name"],
                # As metrics, its many charts would bury the curves that a study is opened for.
                "use": _text(trial["use"]),
            }
            name = "{strategy} on {problem}, trial {trial}".format(**trial)
            self.trials[file.stem] = self.client.create_run(self.experiment, None, tags | family, name).info.run_id
        run_id = self.trials[file.stem]
        self._log(run_id, _curves(trial["history"]), tags)
        self.client.set_terminated(run_id, "FINISHED")
        self.complete.add(file.stem)

    def upload_the_rest(self) -> None:
        manifest = read_manifest(self.folder)
        for file in self._files(self.tracked.trace):
            use = use_of(read_table(file))
            self._log_new([(f"use/{name}", cost / max(use.total(), 1), use.total()) for name, cost in use.items()])
        summary = manifest.get("summary", {})
        numbers = [(name, value) for name, value in summary.items() if isinstance(value, int | float)]
        step = summary.get("evaluations") or summary.get("trials", 0)
        self._log_new([(name, value, step) for name, value in numbers])
        words = {name: value for name, value in summary.items() if isinstance(value, str | dict)}
        versions = {f"version.{name}": version for name, version in manifest["versions"].items()}
        self._log(self.run_id, [], {}, {"status": manifest["status"], "folder": str(self.folder), **words, **versions})
        for file in sorted(file for name in (".", *self.tracked.subfolders) for file in (self.folder / name).glob("*")):
            if file.is_file() and not file.name.startswith("."):
                self.client.log_artifact(
                    self.run_id, str(file), None if file.parent == self.folder else file.parent.name
                )
                self.report_step()
        alive = manifest["status"] == "running" and _is_in_use(self.folder)
        if not alive:
            self.client.set_terminated(self.run_id, _STATUSES.get(manifest["status"], "KILLED"))


def _is_in_use(folder: Path) -> bool:
    time.sleep(0.2)  # a driver that was just killed may not have let go yet
    try:
        with (folder / ".lock").open() as lock:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError | PermissionError)
    return False


def _curves(history: dict[str, list[Any]]) -> Metrics:
    """The first column is the step."""
    (_, steps), *curves = history.items()
    return [(name, value, step) for name, values in curves for value, step in zip(values, steps, strict=True)]


def _flattened(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in tree.items():
        nested = isinstance(value, dict) and all(str(inner).isidentifier() for inner in value)
        flat.update(_flattened(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value})
    return flat


def _key(name: str) -> str:
    return re.sub(r"[^\w ./-]|\.\.+|(?<=/)[./]", "_", name.replace("+", "_plus"))[:250]


def _text(value: Any) -> str:
    return (value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))[:6000]
