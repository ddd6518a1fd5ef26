"""The commands `ask` and `tell`."""

import itertools
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from raydhh.cli import flags
from raydhh.cli.progress import say
from raydhh.core.errors import InputError
from raydhh.core.limits import DEFAULT_TOLD_EVALUATIONS, MAX_POPULATION, whole_number
from raydhh.core.names import find
from raydhh.reports.text import shown

if TYPE_CHECKING:
    from raydhh.asking.ask_and_tell import AskAndTell

RunFolder = Annotated[Path, typer.Argument(metavar="FOLDER", help="Where the run is kept between commands.")]
_MOST_LISTED = 10


def ask(
    folder: RunFolder,
    problem: Annotated[str | None, typer.Option(help="problem.toml or file.py:name; again if it changes.")] = None,
    count: Annotated[int | None, flags.whole("How many new designs. Default: 1.")] = None,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV or .xlsx file. Default: print CSV.")] = None,
    fixed: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="A value that the new designs must have; may be repeated."),
    ] = None,
    same: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A variable in which the new designs must agree; may be repeated."),
    ] = None,
    pending: Annotated[bool, typer.Option("--pending", help="List the designs that lack answers too.")] = False,
    evaluations: Annotated[
        int | None, flags.whole(f"The budget; it can be raised later. Default: {DEFAULT_TOLD_EVALUATIONS}.")
    ] = None,
    seed: Annotated[int | None, flags.whole("Default: 1.")] = None,
    population: Annotated[int | None, flags.whole("The most points in the front.")] = None,
    strategy: Annotated[str | None, typer.Option(help="Default: auto.")] = None,
    heuristics: Annotated[str | None, typer.Option(metavar="A,B,...", help="In place of the strategy's pool.")] = None,
    initial: Annotated[Path | None, typer.Option(help="Start from a sheet, a Parquet file or a run folder.")] = None,
    goal: flags.Goals = None,
    tracking_uri: flags.TrackingUri = None,
    no_tracking: flags.NoTracking = False,
) -> None:
    """Write designs to evaluate, each with an id and empty columns for its answers."""
    from raydhh.asking.answer_sheets import sheet_to_fill
    from raydhh.preferences.goals import parse_goals
    from raydhh.storage.csv_export import to_csv
    from raydhh.storage.manifest import has_manifest
    from raydhh.storage.xlsx_export import write_sheet

    count = whole_number("--count", int(not pending) if count is None else count, 0, MAX_POPULATION)
    if (fixed or same) and not count:
        raise InputError("--fixed and --same are for new designs; give --count")
    given: dict[str, Any] = {"problem": problem, "seed": seed, "population": population, "strategy": strategy}
    given |= {"heuristics": heuristics, "initial": initial, "goals": parse_goals(goal), "evaluations": evaluations}
    options = {name: value for name, value in given.items() if value is not None}
    if has_manifest(folder := folder.expanduser().absolute()):
        run = _open(folder, problem, tracking_uri, no_tracking, may_change=True)
        _go_on_with(run, options)
    else:
        _check_free(to, None)
        run = _begin(folder, options, flags.tracking_address(tracking_uri, no_tracking))
    with run.locked() as search:  # if the sheet cannot be written, nothing was asked
        _check_free(to, run)
        space, incomplete = run.plan.problem.space, _incomplete(run)
        names = [*space.variables, *space.names]
        earlier = len(search.record.waiting) + incomplete
        new = len(run.ask(count, _fixed_values(fixed, names), _same_names(same, names)))
        table = sheet_to_fill(run, new, pending)
        if to is None:
            sys.stdout.write(to_csv(table).decode("utf-8-sig").replace("\r\n", "\n"))
        else:
            write_sheet(to, table)
        left = search.left()
    if to and len(table):
        say(f"Wrote {_counted(len(table), 'design')} to {shown(to)}. Fill in the answers, or `failed`; then:")
        say(f"  raydhh tell {shown(folder)} {shown(to)}")
    if new < count:
        more = (
            f"every {'such ' * bool(fixed or same)}design has been asked for"
            if left
            else "the budget is out; to raise it, give --evaluations"
        )
        say(f"warning: {new:,} new of the {count:,} designs wanted, since {more}")
    if earlier and not pending:
        say(f"Still without an answer: {_counted(earlier, 'earlier design')}. --pending lists them.")


def tell(
    folder: RunFolder,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The sheet, with answers filled in.")],
    problem: Annotated[str | None, typer.Option(help="Where the problem is now, if it has moved.")] = None,
    tracking_uri: flags.EarlierTrackingUri = None,
    no_tracking: flags.NoTracking = False,
) -> None:
    """Take the answers of the rows that are filled in: all of them, or none if any is in doubt.

    A column `status` may mark a row as `corrected`, `withdrawn` or `planned`.
    """
    from raydhh.asking.answer_sheets import tell_sheet

    run = _open(folder.expanduser().absolute(), problem, tracking_uri, no_tracking)
    with run.locked():
        receipt = tell_sheet(file, run)
        waiting, incomplete, budget = len(run.search.record.waiting), _incomplete(run), run.search.setting.evaluations
    _list("note", receipt.notes)
    _list(
        "warning",
        [f"{gap}; the rest is kept. Fill that in later and tell again, or write `failed`" for gap in receipt.gaps],
    )
    result = run.result()
    among = ", ".join(f"{number:,} {what}" for what, number in receipt.told.items() if number)
    others = "".join(f"; {number:,} {what}" for what, number in receipt.others.items() if number)
    partly = f", {incomplete:,} for a part of theirs" * bool(incomplete)
    print(f"Told     {_counted(receipt.count, 'design')}{f' ({among})' if among else ''}{others}")
    print(f"Budget   {result.evaluations:,} of {budget:,} evaluations, {waiting:,} waiting for answers{partly}")
    print(f"Front    {_counted(len(result.F), 'design')}{'' if result.feasible else ', none feasible'}")
    print(f"Report   {shown(folder / 'report.html')}")
    print(f"Next     raydhh {'ask' if result.status == 'waiting' else 'choose'} {shown(folder)}")


def _list(kind: str, lines: list[str]) -> None:
    for line in lines[:_MOST_LISTED]:
        say(f"{kind}: {line}")
    if len(lines) > _MOST_LISTED:
        say(f"{kind}: and {len(lines) - _MOST_LISTED:,} more")


def _incomplete(run: "AskAndTell") -> int:
    from raydhh.core.answers import is_partly_known

    return sum(map(is_partly_known, run.told.incomplete.causes.values()))


def _fixed_values(texts: list[str] | None, names: list[str]) -> dict[str, str] | None:
    """A name and a value may each have "=" in it."""
    values: dict[str, str] = {}
    for text in texts or []:
        cuts = [(text[:place], text[place + 1 :]) for place, sign in enumerate(text) if sign == "="]
        if not cuts:
            raise InputError(f"--fixed takes NAME=VALUE, such as humidity=0.4; got {text!r}")
        name, value = next((cut for cut in cuts if find(cut[0], names)), cuts[0])
        if name in values:
            raise InputError(f"--fixed names {name!r} twice")
        if re.fullmatch(r"[+-]?\d{1,3},\d{3}", value.strip()):
            raise InputError(f"--fixed {text!r}: write decimals with a point, and thousands without a comma")
        values[name] = value
    return values or None


def _same_names(texts: list[str] | None, names: list[str]) -> list[str] | None:
    """Also as A,B."""
    return [name for text in texts or [] for name in ([text] if find(text, names) else text.split(","))] or None


def _begin(folder: Path, options: dict[str, Any], tracking_uri: str | None) -> "AskAndTell":
    from raydhh.asking.ask_and_tell import AskAndTell
    from raydhh.asking.plans import plan_of
    from raydhh.running.arguments import RunArguments
    from raydhh.running.destination import new_destination

    if "problem" not in options:
        raise InputError(f"{folder} holds no run yet; to begin one, give --problem")
    arguments = RunArguments(evaluations=options.pop("evaluations", DEFAULT_TOLD_EVALUATIONS), **options)
    return AskAndTell.start(plan_of(arguments), new_destination(folder, tracking_uri))


def _open(
    folder: Path, problem: str | None, tracking_uri: str | None, no_tracking: bool, may_change: bool = False
) -> "AskAndTell":
    from raydhh.asking.ask_and_tell import AskAndTell

    flags.tracking_address(tracking_uri, no_tracking)
    return AskAndTell.open(folder, problem, None, tracking_uri, not no_tracking, may_change)


def _go_on_with(run: "AskAndTell", options: dict[str, Any]) -> None:
    """The first command may be typed again. But of what it settled, only the budget can change."""
    from raydhh.preferences.goals import read_goals
    from raydhh.storage.component_specs import describe
    from raydhh.strategies import subject, with_pool

    plan, problem = run.plan, run.plan.problem
    differs = {
        name: options.get(name, began := getattr(plan.options, name)) != began for name in ("seed", "population")
    }
    if goals := read_goals(options.get("goals"), problem.objectives, problem.signs):
        differs["goal"] = goals.plain() != (plan.goals and plan.goals.plain())
    if options.keys() & {"strategy", "heuristics"}:
        wanted = with_pool(options.get("strategy", "auto"), options.get("heuristics"))
        differs["strategy"] = describe(subject(wanted)) != describe(subject(plan.strategy))
    for name in [name for name, is_other in differs.items() if is_other]:
        raise InputError(f"--{name} is not what the run began with; begin a new folder, with this one as --initial")
    if "initial" in options:
        say("warning: --initial is read only when a run begins; to add designs with their answers, use raydhh tell")
    if (budget := options.get("evaluations", plan.setting.evaluations)) < plan.setting.evaluations:
        raise InputError(f"--evaluations can only be raised: the run's budget is {plan.setting.evaluations:,}")
    if budget > plan.setting.evaluations:
        run.raise_budget(budget)


def _check_free(file: Path | None, run: "AskAndTell | None") -> None:
    """The sheet of the last round may be replaced, once the run has all that was written into it."""
    from raydhh.asking.sheet_news import PASSED_OVER, SheetNews
    from raydhh.asking.untold_work import untold_work
    from raydhh.inputs.workbooks import is_workbook

    if file is None:
        return
    is_workbook(file)  # refuses other kinds of spreadsheet
    if not file.absolute().parent.is_dir() and (run or not file.absolute().parent.parent.is_dir()):
        raise InputError(f"there is no folder {file.parent}")
    if not file.exists():
        return
    if run is None:
        raise InputError(f"{file} already exists, and is not a sheet of this run; name another file")
    try:
        news = SheetNews(file, run)
        is_untold = (news.kinds != PASSED_OVER).any() or len(news.planned)
        work = [] if is_untold else list(itertools.islice(untold_work(news), _MOST_LISTED))
    except InputError as error:
        raise InputError(
            f"{file} is not overwritten, since it may hold work of yours: {error}. Name another file"
        ) from None
    if is_untold:
        raise InputError(f"{file} holds answers that were not told yet; use raydhh tell first, or name another file")
    if work:
        raise InputError(
            f"{file} is not overwritten, since it holds work of yours: {'; '.join(work)}. Name another file"
        )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
