"""`Optimizer`'s calls name a design by its values. This finds which of the run's requests is meant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.earlier_answers import EarlierAnswers
from raydhh.asking.told import is_same
from raydhh.core.answers import Answers
from raydhh.core.arrays import Floats, Ints
from raydhh.core.errors import InputError, warn
from raydhh.core.legal_points import legal_points
from raydhh.core.near_bounds import onto_bounds
from raydhh.core.rounding import slight_rounding
from raydhh.core.variables import Space
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import NO_ID
from raydhh.inputs.designs import columns_of, values_in

_ROUNDING = 1e-5  # as a share of a variable's range
_TO_CHANGE = "to change that, use `correct`; to take it back, `withdraw`"


def tell(run: AskAndTell, design: Any, answer: Any, instead_of: Any) -> None:
    problem, X = run.plan.problem, _read(design, run.plan.problem.space, "the design")
    asked = X if instead_of is None else _read(instead_of, problem.space, "instead_of")
    with run.locked() as search:
        waiting, incomplete = search.record.waiting, run.told.incomplete
        pending = waiting.ids[_near(problem.space, waiting.X, asked)[:1]]
        unfinished = _near(problem.space, incomplete.population.X, X)
        if instead_of is not None:
            unfinished = np.intersect1d(unfinished, _near(problem.space, incomplete.asked_points(), asked))
        if len(pending) and not problem.noisy:  # it may be as near to a told one as it likes
            unfinished = unfinished[(incomplete.population.X[unfinished] == X).all(axis=1)]
        if len(unfinished) and _completes(run, incomplete.take(unfinished), answer):
            return
        if instead_of is not None and not len(pending):
            raise InputError(f"instead_of must be one of the designs that wait for an answer, got {instead_of!r:.300}")
        answers = _answers(run, answer)
        if instead_of is None and len(pending) and search.precheck and not search.precheck.passes(X)[0]:
            X = asked = waiting.X[waiting.ids == pending[0]]  # it was only rounded across a limit
        if search.record.is_paid(X[0]):
            _check_is_no_second_answer(run, X, design, answers, is_another_sample=not np.array_equal(asked, X))
        if instead_of is not None or not len(pending):
            run.check_passes(X, lambda _: "the design")
        run.tell(pending if len(pending) else np.array([NO_ID]), X, answers)


def correct(run: AskAndTell, design: Any, answer: Any, earlier: Any) -> None:
    X = _read(design, run.plan.problem.space, "the design")
    with run.locked() as search:
        if not (old := _answer_meant(run, X, earlier)):
            waits = len(_near(run.plan.problem.space, search.record.waiting.X, X))
            raise InputError(
                f"this design has no answer yet; use `tell`: {design!r:.300}" if waits else _unknown(run, X, design)
            )
        answers = _answers(run, answer, dict(zip(run.plan.problem.reader.names, _as_told(run, old), strict=True)))
        run.correct(old.ids, old.population.X, answers)


def withdraw(run: AskAndTell, design: Any, answer: Any) -> None:
    X = _read(design, run.plan.problem.space, "the design")
    with run.locked() as search:
        waiting, old = search.record.waiting, _answer_meant(run, X, answer)
        pending = _near(run.plan.problem.space, waiting.X, X)[:1]
        is_exactly_pending = (waiting.X[pending] == X).all(axis=1).any()
        if old and (np.array_equal(old.population.X, X) or not is_exactly_pending):
            run.withdraw(old.ids)
        elif len(pending):
            run.withdraw(waiting.ids[pending])
        else:
            raise InputError(_unknown(run, X, design))


def _read(design: Any, space: Space, what: str) -> Floats:
    def where(_: int) -> str:
        return what

    values = values_in(columns_of([design], space, "designs", where), space, where, ".")
    return legal_points(space, onto_bounds(space, values, where), where)


def _near(space: Space, known: Floats, X: Floats) -> Ints:
    """The rows that are this design but for rounding, as in a text file or single precision; the nearest first."""
    gaps, written = np.abs(known - X), space.values(X)
    is_slight = np.abs(space.values(known) - written) <= slight_rounding(space, written)
    near = np.flatnonzero((is_slight | (gaps <= _ROUNDING * (space.upper - space.lower) * space.continuous)).all(1))
    return near[gaps[near].sum(axis=1).argsort(kind="stable")]


def _answers(run: AskAndTell, answer: Any, defaults: dict[str, Any] | None = None) -> Answers:
    """Only None is "not known yet"; NaN, or anything else that is no number, is a failure.

    A dict may leave out the outputs that have `defaults`.
    """
    reader = run.plan.problem.reader
    if defaults and isinstance(answer, Mapping):
        named = {reader.name_of(label) for label in answer if isinstance(label, str)}
        if named - {None} or all(map(np.isscalar, answer.values())):  # else it holds groups of them
            answer = {name: value for name, value in defaults.items() if name not in named} | dict(answer)
    answers = reader.read(answer, 1)
    values = np.hstack([answers.F, answers.G])[0]
    if answer is None:
        answers.causes[0] = "told as a failure"
    elif np.isnan(values).any() and not np.isnan(values).all():
        if answers.causes.get(0, "").endswith((" is None", " is <NA>", " is masked")):
            answers.causes.clear()
        else:
            answers.causes.setdefault(0, f"{reader.names[np.isnan(values).argmax()]!r} is nan")
    return answers


def _as_told(run: AskAndTell, old: Evaluated) -> list[Any]:
    """The outputs of its one row, as an answer would give them."""
    errors = np.full(old.outputs.shape, np.nan) if old.errors is None else old.errors
    pairs = zip(run.told.measured(old)[0].tolist(), errors[0, run.told.columns].tolist(), strict=True)
    return [None if value != value else value if error != error else (value, error) for value, error in pairs]


def _completes(run: AskAndTell, unfinished: Evaluated, answer: Any) -> bool:
    """Tell it as the rest of an earlier answer. Under noise, one that fits none is a replicate."""
    problem, before = run.plan.problem, run.told.measured(unfinished)
    answers = _answers(run, answer, dict.fromkeys(problem.reader.names))
    given = np.hstack([answers.F, answers.G])
    adds = (np.isnan(before) & ~np.isnan(given)).any(axis=1)
    contradicts = (~np.isnan(before) & ~np.isnan(given) & ~is_same(given, before)).any(axis=1)
    gives_up = answer is None or (bool(answers.causes) and not np.isnan(given).all())
    fits = adds & ~contradicts if problem.noisy else adds | contradicts | gives_up
    for row in np.flatnonzero(fits)[:1]:
        run.tell(unfinished.ids[[row]], unfinished.population.X[[row]], answers)
    return bool(fits.any())


def _check_is_no_second_answer(
    run: AskAndTell, X: Floats, design: Any, answers: Answers, is_another_sample: bool
) -> None:
    """Two designs that were asked for may be built alike. That is paid for, and counts if the answers agree."""
    told = run.told.present()
    was_asked = (told.asked_points() == X).all(axis=1)
    rows = _near(run.plan.problem.space, told.population.X, X)
    key = run.search.record.key
    rows = rows[[was_asked[row] or key(told.population.X[row]) == key(X[0]) for row in rows]]
    if not len(rows):
        if not was_asked.any():  # else another design was built in its place
            raise InputError(_unknown(run, X, design))
        return
    agrees = is_same(np.hstack([answers.F, answers.G]), run.told.measured(told)[rows[0]]).all()
    if not (is_another_sample and agrees):
        hint = ". If the same design can give other answers, declare the problem noisy" * is_another_sample
        known = run.told.in_words(told, rows[0])
        raise InputError(f"this design has an answer already ({known}); {_TO_CHANGE}: {design!r:.300}{hint}")


def _answer_meant(run: AskAndTell, X: Floats, answer: Any) -> Evaluated | None:
    """Of the design's answers: the latest that is `answer`, or without that the latest of all."""
    told, space = run.told.present(), run.plan.problem.space
    for designs in (told.population.X, told.asked_points()):
        if len(near := _near(space, designs, X)):
            rows = np.flatnonzero((designs == designs[near[0]]).all(axis=1))
            break
    else:
        return None
    listed = "; ".join(run.told.in_words(told, row) for row in rows[-10:])
    if answer is not None:
        read = _answers(run, answer, dict.fromkeys(run.plan.problem.reader.names))
        given = np.hstack([read.F, read.G])
        rows = rows[(np.isnan(given) | is_same(given, run.told.measured(told)[rows])).all(axis=1)]
        if not len(rows):
            raise InputError(f"this design was never told {answer!r:.200}; its answers are: {listed}")
    elif len(rows) > 1:
        warn(f"this design has {len(rows)} answers ({listed}); the last is taken, since none is named")
    return told.take(rows[-1:])


def _unknown(run: AskAndTell, X: Floats, design: Any) -> str:
    if len(_near(run.plan.problem.space, run.plan.known.X, X)):
        return (
            "this design has an answer already, which came with `initial`; to change that, mend it there and begin a "
            f"new run: {design!r:.300}"
        )
    if len(_near(run.plan.problem.space, EarlierAnswers(run).X, X)):
        return (
            "this design's answer is set aside, as it does not fit the present problem. If it came with `initial`, "
            f"mend it there; else it can be changed once the problem allows the design again: {design!r:.300}"
        )
    if run.search.record.is_paid(X[0]):
        return f"this design has an answer already, whose row the journal has lost: {design!r:.300}"
    return f"this design was neither asked for nor told: {design!r:.300}"
