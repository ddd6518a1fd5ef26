"""Copying a folder to MLflow. Only what is missing is uploaded, so it can be done any number of times."""

import contextlib
import datetime
import json
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from raydhh.core.errors import legible
from raydhh.storage.files import Damaged, read_annotated
from raydhh.storage.locking import is_in_use
from raydhh.storage.manifest import read_manifest
from raydhh.storage.spares import fetch_table, was_stored
from raydhh.storage.traces import use_of
from raydhh.tracking.addresses import database_file
from raydhh.tracking.artifacts import upload_files
from raydhh.tracking.experiments import ID_TAG, Experiments, all_pages, experiment_name
from raydhh.tracking.mirror import TrackedFiles

_STATUSES = {"finished": "FINISHED", "exhausted": "FINISHED", "failed": "FAILED"}

Metrics = list[tuple[str, float, int]]


class Uploader:
    """`tell` is called after each step, and with `notice=` for what the user should hear."""

    def __init__(self, folder: Path, tracked: TrackedFiles, uri: str, tell: Callable[..., None], is_new: bool) -> None:
        from mlflow import MlflowClient

        self.folder, self.tracked, self.report_step, self.manifest = folder, tracked, tell, read_manifest(folder)
        self.client, file = MlflowClient(uri), database_file(uri)
        if file and legible(str(file.parent)) != str(file.parent):
            place = unquote(file.parent.as_uri().removeprefix("file://"))
            tell(notice=f"MLflow cannot spell {file.parent}, which is not UTF-8, so its artifacts go to {place}")
        experiments = Experiments(
            self.client,
            experiment_name(self.manifest.get("experiment")),
            (file.parent / "mlartifacts").as_uri() if file else None,
            lambda notice: tell(notice=notice),
        )
        self.created = int(datetime.datetime.fromisoformat(self.manifest["created"]).timestamp() * 1000)
        tags = {ID_TAG: self.manifest["id"], "kind": self.manifest["kind"], **self.manifest["tags"]}
        run = experiments.find_run(self.manifest["id"], everywhere=not is_new) or self.client.create_run(
            experiments.for_a_new_run(), self.created, tags, self.manifest["name"]
        )
        self.run_id: str = run.info.run_id
        self.experiment: str = run.info.experiment_id
        self.metric_names = list(run.data.metrics)
        self.has_caught_up = False

    def _catch_up(self) -> None:
        """Learn what MLflow has, and give it the parameters."""
        histories = {key: self.client.get_metric_history(self.run_id, key) for key in self.metric_names}
        self.logged = {(key, metric.step) for key, history in histories.items() for metric in history}
        children = all_pages(self.client.search_runs, [self.experiment], f"tags.`mlflow.parentRunId` = '{self.run_id}'")
        self.trials = {child.data.tags.get(ID_TAG): child.info.run_id for child in children}
        self.complete = {child.data.tags.get(ID_TAG) for child in children if child.info.status == "FINISHED"}
        self._log(self.run_id, [], _flattened(self.manifest["parameters"]))
        self.has_caught_up = True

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

    def _sound(self, name: str | None) -> list[pa.Table]:
        with self._skipped_if_damaged():
            return [fetch_table(self.folder, name)] if name and was_stored(self.folder, name) else []
        return []

    @contextlib.contextmanager
    def _skipped_if_damaged(self) -> Iterator[None]:
        try:
            yield
        except Damaged as damage:
            self.report_step(notice=f"{damage}, so MLflow lacks its figures")

    def upload_progress(self) -> None:
        """While the search goes on."""
        if not self.has_caught_up:
            self.client.update_run(self.run_id, "RUNNING")
        self._upload_curves_and_trials()

    def _upload_curves_and_trials(self) -> None:
        if not self.has_caught_up:
            self._catch_up()
        for table in self._sound(self.tracked.curves):
            self._log_new(_curves(table.to_pydict()))
        for file in self._files(self.tracked.children):
            if file.stem not in self.complete:
                with self._skipped_if_damaged():
                    self._upload_trial(file)

    def _upload_trial(self, file: Path) -> None:
        trial = read_annotated(file)[1]
        tags = {name: str(trial[name]) for name in ("strategy", "problem", "seed")}
        if file.stem not in self.trials:
            family = {
                ID_TAG: file.stem,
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
        """The status goes first, so that it is right however far the rest gets."""
        manifest = read_manifest(self.folder)
        if manifest["status"] == "waiting" or (manifest["status"] == "running" and _is_in_use(self.folder)):
            self.client.update_run(self.run_id, "RUNNING")
        else:
            manifest = read_manifest(self.folder)  # its writer may have finished just now
            self.client.set_terminated(self.run_id, _STATUSES.get(manifest["status"], "KILLED"))
        self._upload_curves_and_trials()
        for table in self._sound(self.tracked.trace):
            use = use_of(table)
            self._log_new([(f"use/{name}", cost / max(use.total(), 1), use.total()) for name, cost in use.items()])
        summary = manifest.get("summary", {})
        numbers = [(name, value) for name, value in summary.items() if isinstance(value, int | float)]
        step = summary.get("evaluations") or summary.get("trials", 0)
        self._log_new([(name, value, step) for name, value in numbers])
        words = {name: value for name, value in summary.items() if isinstance(value, str | dict)}
        versions = {f"version.{name}": version for name, version in manifest["versions"].items()}
        self._log(self.run_id, [], {}, {"status": manifest["status"], "folder": str(self.folder), **words, **versions})
        run = self.client.get_run(self.run_id)
        upload_files(self.client, run, self.folder, self.tracked.subfolders, self.report_step)


def _is_in_use(folder: Path) -> bool:
    time.sleep(0.2)  # a driver that was just killed may not have let go yet
    return is_in_use(folder)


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
    return legible(value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))[:6000]
