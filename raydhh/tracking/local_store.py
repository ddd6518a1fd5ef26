"""MLflow's SQLite store: creating it whole, and telling when it is broken."""

import contextlib
import re
import sqlite3
import tempfile
from pathlib import Path

from raydhh.core.errors import quoted
from raydhh.tracking.experiments import names_from

_SECONDS_TO_WAIT = 20  # for another writer, as MLflow does
_SIGNS_OF_DAMAGE = re.compile(r"no such (table|column)|already exists|duplicate column|malformed")


def _opened(file: Path) -> contextlib.closing[sqlite3.Connection]:
    return contextlib.closing(sqlite3.connect(file, _SECONDS_TO_WAIT, isolation_level=None))


def _tables(database: sqlite3.Connection) -> list[str]:
    return [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]


def is_missing(file: Path) -> bool:
    """An empty database is all that an interrupted `create_if_missing` can leave."""
    if not file.exists():
        return True
    with contextlib.suppress(sqlite3.Error), _opened(file) as database:
        return not _tables(database)
    return False


def create_if_missing(file: Path) -> None:
    """MLflow makes a store in dozens of steps, and one that is cut short or raced leaves it broken for good.

    So it makes one elsewhere, which is copied here in one transaction.
    """
    from mlflow import MlflowClient

    if not is_missing(file):
        return
    file.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="raydhh-store-", ignore_cleanup_errors=True) as scratch:
        MlflowClient(f"sqlite:///{scratch}/mlflow.db").search_experiments(max_results=1)
        with _opened(Path(scratch, "mlflow.db")) as model:
            statements = [line for line in model.iterdump() if line not in ("BEGIN TRANSACTION;", "COMMIT;")]
    with _opened(file) as database:
        database.execute("BEGIN IMMEDIATE")
        if not _tables(database):  # another run may have been quicker
            for statement in statements:
                database.execute(statement)
        database.execute("COMMIT")


def way_out(file: Path, error: str = "") -> str | None:
    """If the store is broken, what to do about it. `error` is what MLflow said of it, if anything."""
    if is_missing(file):
        return None
    name = quoted(file)
    move = f"`mv {name} {name}.old`"
    try:
        with _opened(file) as database:
            tables = _tables(database)
            if "experiments" not in tables:
                return f"{file} is not a whole MLflow store. Name another store, or move it away: {move}"
            if not database.execute("SELECT 1 FROM experiments").fetchone():  # MLflow's last step adds one
                return f"the store was left half created, and holds no runs. Delete it with `rm {name}`"
        if not _SIGNS_OF_DAMAGE.search(error):
            return None
    except sqlite3.OperationalError:  # locked or out of reach, which is no damage
        return None
    except sqlite3.DatabaseError:
        pass
    return f"the store is damaged. Move it away with {move}, and `raydhh sync` each folder into a new one"


def runs_page(file: Path, experiment: str) -> str:
    """Where MLflow's pages list our runs. Its front page leads to tools for language models instead."""
    with contextlib.suppress(sqlite3.Error), _opened(file) as database:
        query = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name = ?"
        for name in names_from(experiment):
            if (row := database.execute(query, [name]).fetchone()) is None:
                break
            if row[1] == "active":
                return f"#/experiments/{row[0]}/runs?workflowType=machine_learning"
    return ""
