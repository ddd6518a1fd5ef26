"""Giving an ask-and-tell folder a changed problem."""

import itertools
import shutil

import pyarrow.parquet as pq
import pytest
from helpers import ROOT

import raydhh
from raydhh import InputError, Real
from raydhh.asking.answer_sheets import tell_sheet
from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.cli import app

pytestmark = pytest.mark.filterwarnings("error:.*(journal|other code)", "ignore:.*kept with")

HEATS = [30, 50, 70, 90, 110]


def coating(heat=(20, 120), objectives=("cost", "time"), more=None, **options):
    return raydhh.Problem(variables={"heat": Real(*heat), **(more or {})}, objectives=objectives, **options)


def answer(design):
    return {"cost": design["heat"], "time": 100 / design["heat"], "waste": abs(design["heat"] - 70)}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    optimizer = raydhh.Optimizer(coating(), "nsga2", evaluations=12, initial=[[25], [80]], output=folder)
    optimizer.ask(2)
    for heat in HEATS:
        optimizer.tell({"heat": heat}, answer({"heat": heat}))
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def heats(result):
    return sorted(result.X[:, 0].tolist())


def test_narrowing_keeps_the_budget_the_ids_and_what_waits_and_widening_brings_all_back(folder):
    (folder / "notes.csv").write_text("mine")
    with pytest.warns(UserWarning, match="3 designs are kept.*2 have a value of 'heat' outside.*1; 1 more no longer"):
        optimizer = raydhh.Optimizer.open(folder, problem=coating((60, 120)))
    assert optimizer.pending == [{"heat": 80}] and heats(optimizer.result()) == [70, 90, 110]
    assert pq.read_table(folder / "journal")["(evaluation)"].to_pylist() == [4, 5, 6]
    assert raydhh.load(folder).evaluations == 5 and heats(raydhh.load(folder / "former/1")) == HEATS
    optimizer = raydhh.Optimizer.open(folder)
    optimizer.correct({"heat": 90}, answer({"heat": 90}) | {"waste": 1})
    designs = optimizer.ask(20)
    assert len(designs) == 6 and all(design["heat"] >= 60 for design in designs)
    optimizer = raydhh.Optimizer.open(folder, problem=coating())
    assert heats(optimizer.result()) == HEATS and len(optimizer.pending) == 7
    assert optimizer.result().front["waste"].to_pylist() == [40, 20, 0, 1, 40]
    assert pq.read_table(folder / "journal")["(evaluation)"].to_pylist() == [2, 3, 4, 5, 6]
    assert (folder / "notes.csv").read_text() == "mine" and sum(optimizer.result().trace["cost"].to_pylist()) == 5


def test_an_extra_output_gets_a_limit_and_a_new_one_can_be_told_later(folder):
    limited = coating(formulas={"bill": lambda cost: 2 * cost}, constraints={"waste": "<= 20", "bill": "<= 150"})
    assert heats(raydhh.Optimizer.open(folder, problem=limited).result()) == [50, 70]
    with pytest.warns(UserWarning, match="answers that lack 'smell': 5. They stay off the front"):
        optimizer = raydhh.Optimizer.open(folder, problem=coating(objectives=["cost", "smell"]))
    optimizer.tell({"heat": 50}, {"cost": 50, "smell": 3})
    result = optimizer.result()
    assert result.evaluations == 5 and result.choose() == answer({"heat": 50}) | {"heat": 50, "smell": 3, "bill": 100}


def test_the_note_says_when_values_of_a_formula_come_to_count_as_measured(folder):
    options = {"objectives": ["cost", "mass"]}
    raydhh.Optimizer.open(folder, problem=coating(formulas={"mass": "1 / heat"}, **options))
    with pytest.warns(UserWarning, match="values of 'mass' came from a formula"):
        raydhh.Optimizer(coating(**options), "nsga2", initial=folder)
    with pytest.warns(UserWarning, match="values of 'mass' came from a formula"):
        raydhh.Optimizer.open(folder, problem=coating(**options))


def test_a_changed_function_of_a_formula_is_a_changed_problem(folder):
    def billed(rate):
        return coating(formulas={"bill": lambda cost: rate * cost}, constraints={"bill": "<= 150"})

    raydhh.Optimizer.open(folder, problem=billed(2))
    assert heats(raydhh.Optimizer.open(folder, problem=billed(2)).result()) == [30, 50, 70]
    with pytest.raises(InputError, match="'bill' gives other values"):
        AskAndTell.open(folder, billed(3))
    assert heats(raydhh.Optimizer.open(folder, problem=billed(3)).result()) == [30, 50]
    assert len(list((folder / "former").iterdir())) == 2


def test_a_changed_precheck_sets_answers_aside_and_brings_them_back(folder):
    for most in (120, 60, 60, 100):
        optimizer = raydhh.Optimizer.open(folder, problem=coating(precheck=lambda x, most=most: [x["heat"] - most]))
        assert heats(optimizer.result()) == [heat for heat in HEATS if heat <= most]
    assert len(list((folder / "former").iterdir())) == 3


def test_a_sheet_that_is_given_as_initial_may_mark_rows_as_failed_or_withdrawn(tmp_path):
    sheet = tmp_path / "lab.csv"
    sheet.write_text("heat;cost;time;status\n30;failed;;\n40;;;failed\n50;0,1;0,1;withdrawn\n60;5,5;5;\n70;;;\n")
    with pytest.warns(UserWarning, match="line 4: marked as withdrawn"):
        optimizer = raydhh.Optimizer(coating(), "nsga2", initial=sheet, output=tmp_path / "run")
    assert heats(optimizer.result()) == [60] and optimizer.ask() == [{"heat": 70}]
    sheet.write_text("heat,cost,time\n30,failed,\n")
    assert tell_sheet(sheet, AskAndTell.open(tmp_path / "run")).count == 0


def test_an_answer_that_is_set_aside_is_not_called_unknown(folder):
    optimizer = raydhh.Optimizer.open(folder, problem=coating(formulas={"h": "heat"}, constraints={"h": "<= 100"}))
    with pytest.raises(InputError, match="answer is set aside"):
        optimizer.correct({"heat": 110}, {"cost": 1})


@pytest.mark.parametrize("noisy", [False, True])
def test_one_growing_sheet_serves_as_initial_and_for_telling_across_a_change(tmp_path, noisy):
    def told(*rows):
        sheet.write_text(sheet.read_text() + "".join(f"{row}\n" for row in rows))
        return tell_sheet(sheet, AskAndTell.open(folder)).count

    sheet, folder = tmp_path / "lab.csv", tmp_path / "run"
    sheet.write_text("heat,cost,time\n10,1,9\n50,5,5\n50,5.2,5\n")
    raydhh.Optimizer(coating(noisy=noisy), "nsga2", initial=sheet, output=folder)
    assert told("30,3,7") == 1
    optimizer = raydhh.Optimizer.open(folder, problem=coating((40, 120), noisy=noisy))
    assert told("70,7,3") == 1 and told("50,5,5") == noisy and told() == 0
    front = optimizer.result().front.sort_by("heat").to_pydict()
    assert front["heat"] == [50, 70] and front.get("(count)") == ([3, 1] if noisy else None)


def test_a_new_variable_comes_from_the_baseline(folder):
    problem = coating(more={"speed": Real(0, 1)}, baseline={"heat": 40, "speed": 0.5})
    optimizer = raydhh.Optimizer.open(folder, problem=problem)
    assert optimizer.result().X[:, 1].tolist() == [0.5] * 5 and optimizer.ask() == [{"heat": 40, "speed": 0.5}]


def test_another_optimizer_must_open_the_folder_again(folder):
    other = raydhh.Optimizer.open(folder)
    raydhh.Optimizer.open(folder, problem=coating((60, 120)))
    with pytest.raises(raydhh.InputError, match="given another problem meanwhile"):
        other.tell({"heat": 21}, [1, 1])


def test_a_problem_that_is_refused_changes_nothing(folder):
    before = (folder / "run.json").read_text()
    with pytest.raises(raydhh.InputError, match="no variable in common"):
        raydhh.Optimizer.open(folder, problem="zdt1")
    assert (folder / "run.json").read_text() == before and not (folder / "former").exists()


def test_the_commands_go_on_with_the_same_sheet(here, capsys):
    def call(line):
        app([*line.split(), "--no-tracking"], standalone_mode=False)

    for name, lower in {"wide": 20, "narrow": 60}.items():
        text = f'objectives = ["cost"]\n[variables]\nheat = {{ lower = {lower}, upper = 120 }}'
        (here / f"{name}.toml").write_text(text)
    (here / "start.csv").write_text("heat\n30\n70\n40\n80\n")
    call("ask run --problem wide.toml --strategy nsga2 --initial start.csv --count 4")
    (here / "s.csv").write_text(told := "id,heat,cost\n1,30,1\n2,70,2\n")
    call("tell run s.csv")
    with pytest.raises(raydhh.InputError, match="to change it, give it to `raydhh ask"):
        call("tell run s.csv --problem narrow.toml")
    capsys.readouterr()
    call("ask run --problem narrow.toml --pending")
    assert [line.split(",")[:2] for line in capsys.readouterr().out.splitlines()[1:]] == [["4", "80.0"]]
    (here / "s.csv").write_text(told + "3,40,5\n4,80,1.5\n")
    with pytest.raises(raydhh.InputError, match="line 4: design 3 was given up"):
        call("tell run s.csv")
    (here / "s.csv").write_text(told + "3,40,\n4,80,1.5\n")
    with pytest.warns(UserWarning, match="line 2: passed over"):
        call("tell run s.csv")
    assert (raydhh.load("run").evaluations, heats(raydhh.load("run"))) == (3, [80])


class Killed(BaseException):
    pass


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_kill_at_any_write_leaves_the_old_run_or_the_new(original, tmp_path, monkeypatch):
    fronts, replace = set(), type(tmp_path).replace
    for step in itertools.count(1, 2):
        folder, writes = shutil.copytree(original, tmp_path / str(step)), itertools.count(1)

        def dying(path, target, step=step, writes=writes):
            if next(writes) >= step:
                raise Killed
            return replace(path, target)

        with monkeypatch.context() as patch:
            patch.setattr(type(tmp_path), "replace", dying)
            try:
                raydhh.Optimizer.open(folder, problem=coating((60, 120)))
                break
            except Killed:
                pass
        result = raydhh.load(folder)
        fronts.add(len(result.F))
        assert result.evaluations == 5 and heats(result) in (HEATS, HEATS[2:])
        assert heats(raydhh.Optimizer.open(folder, problem=coating()).result()) == HEATS
    assert fronts == {3, 5}


@pytest.mark.filterwarnings("ignore")
def test_a_folder_of_an_earlier_release_can_be_changed(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-2/ask-and-tell", tmp_path / "run")
    before, waiting = (
        raydhh.load(folder),
        len(raydhh.Optimizer.open(shutil.copytree(folder, tmp_path / "same")).pending),
    )
    name = before._layout.objectives[0]
    optimizer = raydhh.Optimizer.open(
        folder, problem=raydhh.Problem(variables=before._layout.space.variables, objectives=[name])
    )
    assert (optimizer.result().evaluations, len(optimizer.pending)) == (before.evaluations, waiting)
    assert optimizer.result().F.min() <= before.F[:, 0].min()
