"""How far a search has come, as the events that the driver is sent."""

import numpy as np

from raydhh.components.state import pack
from raydhh.controller.events import Progress, SearchState, trace_labels
from raydhh.controller.search import Search


def progress_of(search: Search) -> Progress:
    log, labels = search.log, trace_labels(search.labels)
    authors, counts = np.unique(search.record.waiting.authors, return_counts=True)
    at_work = [task.author for task in search.tasks] or authors[np.argsort(-counts)].tolist() or log.last_heuristics()
    budget, names = search.setting.evaluations, [labels[author] for author in at_work]
    return Progress(
        search.record.spent, budget, log.history(), names, search.front_so_far(), log.failures, log.failed.causes.get(0)
    )


def state_so_far(search: Search, status: str, with_checkpoint: bool) -> SearchState:
    """A batch that was cut short has no checkpoint. The last one stays, and the journal leads on from it."""
    is_whole = not (search.in_batches and len(search.record.waiting))
    checkpoint = pack(search.state()) if with_checkpoint and is_whole else None
    state = search.log.search_state(status, search.record.spent, search.front_so_far(), checkpoint)
    state.spread = search.front.spread(is_final=False)
    return state


def final_state(search: Search, with_checkpoint: bool) -> SearchState:
    search.finish()
    front, spent = search.front.final(), search.record.spent
    search.log.close(spent, front)
    status = "finished" if spent >= search.setting.evaluations else "exhausted"
    state = search.log.search_state(status, spent, front, pack(search.state()) if with_checkpoint else None)
    state.spread = search.front.spread(is_final=True)
    return state
