"""Libraries that a worker has loaded already follow the driver's limit on threads."""

import os

import threadpoolctl

from raydhh.workers.thread_settings import adopt_thread_settings, thread_settings


def test_loaded_libraries_follow_the_limit_and_its_absence(monkeypatch):
    for name in thread_settings():
        monkeypatch.delenv(name)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")

    def threads():
        return {library["num_threads"] for library in threadpoolctl.threadpool_info()}

    with threadpoolctl.threadpool_limits(2):
        adopt_thread_settings({"OMP_NUM_THREADS": "1"}, has_own_cpus=False)
        assert threads() == {1}
        adopt_thread_settings({}, has_own_cpus=True)
        assert threads() == {1} and os.environ["OMP_NUM_THREADS"] == "1"
        adopt_thread_settings({}, has_own_cpus=False)
        assert threads() == {len(os.sched_getaffinity(0))} and "OMP_NUM_THREADS" not in os.environ
