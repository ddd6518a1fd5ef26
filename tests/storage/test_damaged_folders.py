"""Whatever file is damaged, all is recovered that can be, the loss is named, and the damaged file is kept."""

import os
import shutil
import warnings

import pyarrow.parquet as pq
import pytest
from functions import curved
from helpers import ROOT, assert_same, slow, unit_problem

import raydhh

pytestmark = pytest.mark.filterwarnings("ignore")
CALLS = []
SIZES = {"evaluations": 40, "population": 8, "initial": [[0.5, 0.5, 0.5]]}
TABLES = ["front.parquet", "trace.parquet", "history.parquet", "failures.parquet"]
FILES = ["run.json", "journal", "checkpoint.parquet", "initial.parquet", *TABLES]
DAMAGES = {
    "cut": lambda file: os.truncate(file, file.stat().st_size // 2),
    "empty": lambda file: os.truncate(file, 0),
    "garbled": lambda file: file.write_bytes(file.read_bytes().replace(b"format_version", b"format_versiom")),
    "missing": os.unlink,
}


def counted(x):
    CALLS.append(x.tobytes())
    return curved(x)


def file_of(folder, name):
    return max((folder / "journal").iterdir()) if name == "journal" else folder / name


def damaged(folder, name, how, spare=True):
    """Returns the file's name, and what it holds now."""
    file = file_of(folder, name)
    DAMAGES[how](file)
    if not spare:
        shutil.rmtree(folder / ".spare", ignore_errors=True)
    return file.name, file.read_bytes() if file.exists() else None


def said_by(job):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return job(), "\n".join(str(one.message) for one in caught)


def kept_in(folder):
    return [file.read_bytes() for file in folder.glob("damaged/*")]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder, problem = tmp_path_factory.mktemp("made"), unit_problem(counted)
    whole = raydhh.minimize(problem, "nsga2", output=folder / "finished", **SIZES)
    raydhh.minimize(problem, "nsga2", output=folder / "stopped", callback=lambda run: run.evaluations > 20, **SIZES)
    return folder, whole


@pytest.fixture
def copy_of(made, tmp_path):
    CALLS.clear()
    return lambda name: shutil.copytree(made[0] / name, tmp_path / name)


def resumed(folder, **options):
    return raydhh.resume(folder, problem=unit_problem(counted), allow_changed_code=True, **options)


def every_damage(names):
    """Each file in one way, and the other ways among the slow tests."""
    return [
        (pytest.param if place % len(DAMAGES) == way else slow)(name, how)
        for place, name in enumerate(names)
        for way, how in enumerate(DAMAGES)
    ]


@pytest.mark.parametrize(("name", "how"), every_damage(FILES))
def test_a_run_loses_nothing_with_one_file(name, how, made, copy_of):
    folder = copy_of("stopped")
    before = raydhh.load(folder)
    file, content = damaged(folder, name, how)
    assert_same(raydhh.load(folder), before)
    assert not kept_in(folder)  # a reader changes nothing
    result, said = said_by(lambda: resumed(folder))
    assert_same(result, made[1])
    assert f"{file} is " in said and "nothing is lost" in said
    assert len(CALLS) == 40 - before.evaluations and len(pq.read_table(folder / "journal")) == 40
    assert kept_in(folder) == ([] if content is None else [content])


@pytest.mark.parametrize(("name", "how"), every_damage(["checkpoint.parquet", *TABLES]))
def test_what_can_be_derived_needs_no_spare_copy(name, how, made, copy_of):
    folder = copy_of("stopped")
    spent = raydhh.load(folder).evaluations
    damaged(folder, name, how, spare=False)
    assert raydhh.load(folder).evaluations == spent
    result, said = said_by(lambda: resumed(folder))
    assert_same(result, made[1])
    assert f"{name} is " in said and len(CALLS) == 40 - spent


@pytest.mark.parametrize("spare", [True, False])
def test_resume_mends_a_finished_run(spare, made, copy_of):
    folder = copy_of("finished")
    damaged(folder, "front.parquet", "cut", spare)
    opened, said = said_by(lambda: raydhh.load(folder))
    assert "front.parquet is damaged" in said and len(opened.F) == len(made[1].F)
    resumed(folder)
    opened, said = said_by(lambda: raydhh.load(folder))
    assert_same(opened, made[1])
    assert not said and not CALLS


@pytest.mark.parametrize("how", ["cut", "missing"])
def test_evaluations_that_are_lost_for_good_are_named_once_and_not_paid_again(how, made, copy_of):
    folder = copy_of("stopped")
    spent = raydhh.load(folder).evaluations
    damaged(folder, "journal", how, spare=False)
    loss = f"lost {spent} of the evaluations (those with the ids 0 to {spent - 1}"
    assert loss in said_by(lambda: raydhh.load(folder))[1]
    result, said = said_by(lambda: resumed(folder))
    assert loss in said and loss in (folder / "report.html").read_text()
    assert result.evaluations == 40 and len(CALLS) == 40 - spent
    assert "lost" not in said_by(lambda: resumed(folder, evaluations=48))[1]


def test_a_run_goes_on_without_its_starting_points(copy_of):
    folder = copy_of("stopped")
    damaged(folder, "initial.parquet", "cut", spare=False)
    result, said = said_by(lambda: resumed(folder))
    assert result.evaluations == 40 and "the 1 starting points" in said


def test_a_manifest_that_is_lost_for_good_leaves_a_way_on(copy_of):
    folder = copy_of("finished")
    damaged(folder, "run.json", "cut", spare=False)
    with pytest.raises(raydhh.InputError, match=r"run\.json is damaged.*as `initial`"):
        raydhh.load(folder)


def test_a_new_run_takes_nothing_from_the_hidden_files_of_an_old_one(copy_of):
    folder = copy_of("finished")
    for entry in folder.glob("[!.]*"):
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    with pytest.raises(raydhh.InputError, match="not a run folder"):
        raydhh.load(folder)
    raydhh.minimize(unit_problem(counted), "nsga2", evaluations=16, population=8, seed=2, output=folder)
    assert len(CALLS) == 16


def test_a_table_that_was_rewritten_by_another_program_is_not_taken_for_damaged(copy_of):
    file = copy_of("finished") / "trace.parquet"
    pq.write_table(pq.read_table(file).slice(1), file)
    assert not said_by(lambda: raydhh.load(file.parent))[1]


def half_told(folder):
    optimizer = raydhh.Optimizer(unit_problem(None), "nsga2", evaluations=20, output=folder)
    for design in optimizer.ask(5)[1::2]:
        optimizer.tell(design, curved(design))
    return optimizer


def waiting_in(optimizer):
    with optimizer._run.locked() as search:
        return search.record.waiting.ids.tolist(), [design.tolist() for design in optimizer.pending]


@pytest.mark.parametrize(("name", "how"), every_damage(["journal", "run.json", "front.parquet", "checkpoint.parquet"]))
def test_ask_and_tell_keeps_its_answers_and_its_waiting_designs(name, how, tmp_path):
    first = half_told(tmp_path)
    designs, front = [design.tolist() for design in first.pending], first.result().front
    file, content = damaged(tmp_path, name, how)
    second, said = said_by(lambda: raydhh.Optimizer.open(tmp_path))
    assert f"{file} is " in said
    assert waiting_in(second) == ([0, 2, 4], designs) and second.result().front.equals(front)
    assert len(pq.read_table(tmp_path / "journal")) == 2 and kept_in(tmp_path) == [content] * (content is not None)


def test_ids_are_not_given_out_again_when_nothing_tells_which_were(tmp_path):
    earlier = half_told(tmp_path).pending
    damaged(tmp_path, "checkpoint.parquet", "missing", spare=False)
    optimizer, said = said_by(lambda: raydhh.Optimizer.open(tmp_path))
    assert "which designs waited is lost" in said and len(optimizer.ask(2)) == 2
    assert min(waiting_in(optimizer)[0]) > 4
    optimizer.tell(earlier[0], curved(earlier[0]))
    result, said = said_by(lambda: raydhh.Optimizer.open(tmp_path).result())
    assert result.evaluations == 3 and not said


def test_an_answer_that_is_lost_for_good_is_named(tmp_path):
    half_told(tmp_path)
    damaged(tmp_path, "journal", "missing", spare=False)
    assert "lost 1 of the evaluations (those with the ids 3," in said_by(lambda: raydhh.Optimizer.open(tmp_path))[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["trials", "summary.parquet"])
@pytest.mark.parametrize("how", ["cut", "missing"])
def test_a_study_does_again_what_it_has_lost(name, how, tmp_path):
    design = {"strategies": ["nsga2"], "problems": ["zdt1"], "trials": 2, "evaluations": 200, "population": 10}
    whole = raydhh.run_study(design, output=tmp_path, backend="local")
    DAMAGES[how](min(tmp_path.glob("trials/*")) if name == "trials" else tmp_path / name)
    assert raydhh.load(tmp_path).summary.equals(whole.summary)
    assert raydhh.resume(tmp_path).summary.equals(whole.summary)
    assert len([pq.read_table(file) for file in tmp_path.glob("trials/*")]) == 2
    assert pq.read_table(tmp_path / "summary.parquet").num_rows and len(kept_in(tmp_path)) == (how == "cut")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["checkpoint.parquet", "sets/000000.parquet", "region.parquet"])
def test_a_sequence_search_of_an_earlier_release_gets_over_damage(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-1/sequence-search", tmp_path / "search")
    content = damaged(folder, name, "cut")[1]
    assert raydhh.resume(folder, backend="local").status == raydhh.load(folder).status == "finished"
    assert kept_in(folder) == [content]


@pytest.mark.parametrize("source", ["another run", "a backup"])
def test_files_that_are_copied_over_a_folder_get_nothing_from_its_old_spares(source, tmp_path):
    folder, other = tmp_path / "run", tmp_path / "other"
    optimizer = half_told(folder)
    half_told(other) if source == "another run" else shutil.copytree(folder, other)
    optimizer.tell(optimizer.pending[0], [-9, -9])
    for entry in folder.glob("[!.]*"):  # as `rm -r run/*; cp -r other/* run`
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    shutil.copytree(other, folder, ignore=shutil.ignore_patterns(".*"), dirs_exist_ok=True)
    assert not said_by(lambda: raydhh.load(folder))[1]
    result, said = said_by(lambda: raydhh.Optimizer.open(folder).result())
    assert result.F.tolist() == raydhh.load(other).F.tolist() and "have been replaced" in said
    assert list(folder.glob("damaged/spare/journal*"))


def test_a_manifest_that_has_lost_a_key_is_restored(tmp_path):
    half_told(tmp_path)
    (tmp_path / "run.json").write_text((tmp_path / "run.json").read_text().replace('"evaluations"', '"budget"'))
    assert "it has no 'evaluations'); it is restored" in said_by(lambda: raydhh.Optimizer.open(tmp_path))[1]
