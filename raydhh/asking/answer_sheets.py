"""The sheet that `raydhh ask` writes and people fill in, and telling it to the run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from raydhh.asking.ask_and_tell import AskAndTell
from raydhh.asking.known_designs import KnownDesigns
from raydhh.asking.sheet_news import COMPLETED, CORRECTED, PASSED_OVER, WITHDRAWN, SheetNews
from raydhh.asking.sheet_rows import id_column
from raydhh.core.answers import is_partly_known
from raydhh.core.errors import InputError
from raydhh.core.extras import STANDARD_ERROR
from raydhh.evaluation.evaluated import Evaluated
from raydhh.evaluation.record import NO_ID
from raydhh.reports.question_text import wishes
from raydhh.storage.variable_columns import variable_table


def sheet_to_fill(run: AskAndTell, new: int, with_earlier: bool) -> pa.Table:
    """Of the `new` last requests; or of all that lack answers, with the part that is known."""
    problem, known = run.plan.problem, KnownDesigns(run.search.record, run.told)
    rows = np.array(known.waiting[0 if with_earlier else len(known.waiting) - new :], dtype=np.int64)
    if with_earlier:
        rows = np.append(np.flatnonzero(known.is_incomplete[: len(known.told)]), rows)
        rows = rows[known.numbers[rows].argsort(kind="stable")]
    table = variable_table(problem.space, known.X[rows]).add_column(
        0, id_column(problem), pa.array(known.numbers[rows])
    )
    wished = {} if problem.question.is_plain else wishes(problem.question)
    for name, values, errors in zip(problem.reader.names, known.values[rows].T, known.errors[rows].T, strict=True):
        heading = f"{name} ({wished[name]})" if name in wished else name
        table = table.append_column(
            name if heading in problem.reader.taken else heading, pa.array(values, mask=np.isnan(values))
        )
        if not np.isnan(errors).all():
            table = table.append_column(name + STANDARD_ERROR, pa.array(errors, mask=np.isnan(errors)))
    return table


@dataclass
class Receipt:
    """What became of a sheet.

    Attributes:
        told, others: By what they are, how many of the rows that were told, and of the rest.
        notes, gaps: How rows were understood and judged, and which answers are not whole.
    """

    count: int
    told: dict[str, int]
    others: dict[str, int]
    notes: list[str]
    gaps: list[str]


def tell_sheet(path: Path, run: AskAndTell) -> Receipt:
    with run.locked():
        try:
            news = SheetNews(path, run)
        except InputError as error:
            raise InputError(f"{error}. Nothing was told") from None
        due, earlier = news.due, news.known.ids
        ids, withdrawn = news.ids(due), np.unique(news.ids(np.flatnonzero(news.kinds == WITHDRAWN)))
        if len(ids) or len(withdrawn):
            run.tell(ids, news.X[due], news.answers, news.kinds[due] == CORRECTED, withdrawn)
        if len(news.planned):
            run.search.expect(news.planned)
        present, is_own = run.told.present(), ids == NO_ID
        ids[is_own] = np.setdiff1d(present.ids, earlier)
        return _receipt(news, present.take(np.searchsorted(present.ids, ids)), int(is_own.sum()))


def _receipt(news: SheetNews, told: Evaluated, own: int) -> Receipt:
    problem, notes, gaps = news.problem, list(news.notes), []
    question, places = problem.question, list(map(news.where, news.due))
    for row in [row for row, cause in sorted(told.causes.items()) if is_partly_known(cause)]:
        values = dict(zip(question.names, told.outputs[row].tolist(), strict=True))
        lacking = [repr(name) for name in problem.reader.names if np.isnan(values[name])]
        gaps.append(f"{places[row]} has no value for {', '.join(lacking)}")
    is_broken = (question.excesses(told.outputs) > 0) & (not question.is_plain)
    for row in np.flatnonzero(is_broken.any(axis=1)).tolist():
        broken = question.columns[is_broken[row]][:5].tolist()
        words = "; ".join(question.in_words(question.names[column], told.outputs[row, column]) for column in broken)
        notes.append(f"{places[row]} is infeasible: {words}")
    counts = {"failed": len(told.causes) - len(gaps), "in part": len(gaps), "of your own": own}
    counts |= {"completed": news.count(COMPLETED), "corrected": news.count(CORRECTED)}
    merged = news.matched.is_copy & ~news.matched.has_id
    others = {"withdrawn": news.count(WITHDRAWN), "planned": len(news.planned), "replicates": int(merged.sum())}
    others["told before"] = news.count(PASSED_OVER) - others["replicates"]
    others["among the earlier data"] = len(news.written.repeated)
    others["left blank"] = len(news.written.blank) - len(news.planned)
    return Receipt(len(news.due), counts, others, notes, gaps)
