"""A search cannot unlearn an answer. So when one changes, a new search is told all that hold now."""

import itertools
from array import array

import numpy as np

from raydhh.controller.events import TRACE_COLUMNS
from raydhh.controller.run_log import RunLog
from raydhh.controller.search import Search
from raydhh.core.arrays import Ints
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.requests import Requests
from raydhh.strategies.assignments import GIVEN

_COST, _SPENT, _HYPERVOLUME = map(TRACE_COLUMNS.index, ("cost", "evaluations", "hypervolume"))


def retold(old: Search, new: Search, answers: Evaluated, withdrawn: Ints | None = None) -> Search:
    """`new` has only begun. It takes over the ids, the waiting designs and the trace, and measures its own history."""
    old.inform_of_all()
    steps = (old.log.history()[:, 0].astype(np.int64) - new.record.spent).clip(0)
    final_from = _first_final_answer(old, answers)
    ends = np.unique([0, *steps, final_from, len(answers)]).clip(max=len(answers)).tolist()
    new.decision = old.decision  # so that no random stream is used twice
    for start, end in itertools.pairwise(dict.fromkeys(ends)):
        _take_over_finalists(old, new, start >= final_from)
        _tell(new, answers.take(np.arange(start, end)))
    _take_over_finalists(old, new, final_from <= len(answers))
    waiting = old.record.waiting
    new.expect_again(waiting.take(~np.isin(waiting.ids, [*answers.ids, *(() if withdrawn is None else withdrawn)])))
    new.queued = old.queued.take(old.queued.authors == GIVEN)
    _take_over_counts(old, new)
    return new


def take_over(old: Search, new: Search, answers: Evaluated, waiting: Requests) -> Search:
    """`retold` for another problem. The answers and the waiting designs are already in its terms."""
    old.inform_of_all()
    new.decision = old.decision
    if len(answers):
        _tell(new, answers)
    new.expect_again(waiting)
    _take_over_counts(old, new)
    return new


def _tell(search: Search, answers: Evaluated) -> None:
    search.expect_again(Requests(answers.ids, answers.asked_points(), np.full(len(answers), GIVEN)))
    search.tell([answers])
    search.inform_of_all()


def _take_over_counts(old: Search, new: Search) -> None:
    """Of the ids, the repeats and the trace."""
    record = new.record
    record.next_id, record.open_ids = old.record.next_id, old.record.open_ids
    record.earlier_ids = old.record.earlier_ids
    if old.repeats and new.repeats:
        new.repeats.issued = list(old.repeats.issued) if new.repeats.finalists else [sum(old.repeats.issued), 0]
    _take_over_trace(old.log, new.log, record.spent)


def _first_final_answer(old: Search, answers: Evaluated) -> int:
    """Under noise: the row from which the answers are those of the finalists; beyond all if there are none."""
    if not (old.repeats and old.repeats.finalists):
        return len(answers) + 1
    return int(np.searchsorted(answers.ids, old.search_budget))


def _take_over_finalists(old: Search, new: Search, is_due: bool) -> None:
    if is_due and old.repeats and old.repeats.finalists and new.repeats and not new.repeats.finalists:
        new.repeats.finalists = new.repeats.finalists_of(old.repeats.finalists.X)


def _take_over_trace(old: RunLog, new: RunLog, spent: int) -> None:
    """It does not tell which row an answer was in, so the last rows give up those that were withdrawn."""
    rows = np.array(old.trace).reshape(-1, len(TRACE_COLUMNS))
    if not len(rows):
        return
    before, rows[:, _SPENT] = rows[:, _COST].copy(), rows[:, _COST].cumsum().clip(max=spent)
    rows[-1, _SPENT] = spent
    rows[:, _COST] = np.diff(rows[:, _SPENT], prepend=0)
    steps, volumes = np.vstack([[0, 0], new.history()]).T
    rows[:, _HYPERVOLUME] = volumes[np.searchsorted(steps, rows[:, _SPENT], "right") - 1]
    new.trace = array("d", rows[(rows[:, _COST] > 0) | (before == 0)].ravel())
    new.nodes, new.node_of = old.nodes, old.node_of
