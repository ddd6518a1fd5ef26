"""The dispatcher's order of work, with workers that finish when the test says so."""

import queue
from concurrent.futures import Future

import numpy as np
import pytest

from raydhh.core.answers import Answers
from raydhh.core.errors import RunError
from raydhh.evaluation.pending_answers import NOT_KEPT
from raydhh.evaluation.requests import Requests
from raydhh.workers.bundles import Reply
from raydhh.workers.dispatcher import OUT_OF_MEMORY, Dispatcher, OutOfMemory, WorkerLost


class Puppets:
    awaited = None

    def __init__(self):
        self.calls = queue.SimpleQueue()

    def start_worker(self):
        return object()

    def make_ready(self, worker):
        future = Future()
        future.set_result(None)
        return future

    def submit(self, worker, bundle):
        future = Future()
        self.calls.put((bundle, future))
        return future

    def stop_worker(self, worker):
        pass

    def misplaced(self, idle):
        return []

    def close(self):
        pass

    def begun(self, value):
        bundle, future = self.calls.get(timeout=20)
        assert [requests.X.tolist() for requests in bundle] == [[[value]]]
        return future


def answer(future, value):
    future.set_result(Reply(Answers(np.array([[value, value]]), np.empty((1, 0)), seconds=2.0), [2.0]))


def points(*values):
    """Each has its value as its id."""
    return Requests(np.array(values), np.array(values, dtype=float)[:, None], np.zeros(len(values), dtype=np.int64))


def gather(dispatcher):
    found = {}
    while dispatcher.outstanding:
        found |= {int(requests.ids[0]): answers for requests, answers in dispatcher.collect(20)}
    return found


@pytest.fixture
def two():
    pool = Puppets()
    dispatcher = Dispatcher(pool, 2, False, (2, 0), NOT_KEPT)
    yield pool, dispatcher
    dispatcher.close()


def test_a_worker_gets_the_next_point_while_nobody_collects(two):
    pool, dispatcher = two
    dispatcher.submit(points(10, 11))
    dispatcher.submit(points(12, 13))
    first, second = pool.begun(10), pool.begun(11)
    assert dispatcher.collect(0) == [] and dispatcher.busy == dispatcher.ready == 2
    answer(second, 11)
    third = pool.begun(12)
    dispatcher.cancel()
    assert dispatcher.outstanding == 3
    answer(first, 10)
    answer(third, 12)
    assert {one: answers.F[0, 0] for one, answers in gather(dispatcher).items()} == {10: 10, 11: 11, 12: 12}
    assert pool.calls.empty() and dispatcher.busy == 0 and dispatcher.usage()[0] == 6


def test_a_suspect_is_tried_alone_before_later_points(two):
    pool, dispatcher = two
    dispatcher.submit(points(10, 11))
    first, second = pool.begun(10), pool.begun(11)
    first.set_exception(OutOfMemory("killed"))
    while not dispatcher.waiting:
        dispatcher.collect(0.01)
    dispatcher.submit(points(12))
    assert dispatcher.collect(0.05) == [] and pool.calls.empty()
    answer(second, 11)
    alone = pool.begun(10)
    assert len(dispatcher.collect(20)) == 1 and pool.calls.empty()
    alone.set_exception(OutOfMemory("killed"))
    assert dispatcher.collect(20)[0][1].causes == {0: OUT_OF_MEMORY}
    pool.begun(12)


def test_workers_that_keep_dying_end_the_run_and_a_wait_comes_to_an_end(two):
    pool, dispatcher = two
    dispatcher.submit(points(10))
    assert dispatcher.collect(0.05) == [] and dispatcher.outstanding == 1
    with pytest.raises(RunError, match="workers keep dying: gone"):
        while True:
            if not pool.calls.empty():
                pool.begun(10).set_exception(WorkerLost("gone"))
            dispatcher.collect(0.01)
