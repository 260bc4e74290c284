"""Limits on BLAS, when solves run in several threads."""

import contextlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_limits

from pyomo_algencan._support import threads


def counts():
    return {library.num_threads for library in threads._libraries()}


@contextlib.contextmanager
def overlapping():
    """Two threads start a limit in turn, and the first leaves first. Yields what each sees at the end."""
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        limits = {first: threads.serial_blas(), second: threads.serial_blas()}
        for thread, limit in limits.items():
            thread.submit(limit.__enter__).result()
        for thread, limit in limits.items():
            inside = thread.submit(counts).result()
            thread.submit(limit.__exit__, None, None, None).result()
            assert inside == {1}
        yield [thread.submit(counts).result() for thread in limits]


@pytest.fixture
def two_threads():
    """The main thread holds no control over BLAS meanwhile."""
    if not (original := {library: library.num_threads for library in threads._libraries()}):
        pytest.skip("no BLAS is detected")
    for library in original:
        threads._set(library, 2)
    yield
    for library, count in original.items():
        threads._set(library, count)


def test_overlapping_limits_leave_blas_and_the_control_over_it_as_they_were(two_threads):
    with overlapping():
        assert counts() == {2}
        with threadpool_limits(1, "blas"):
            assert counts() == {1}


def test_the_limit_holds_while_the_user_has_one_in_another_thread(two_threads):
    with threadpool_limits(2, "blas"), overlapping():
        assert counts() == {2}


class PerThread:
    """A library with a setting for each thread, as MKL has."""

    def __init__(self):
        self.local = threading.local()

    @property
    def num_threads(self):
        return getattr(self.local, "threads", 4)

    def set_num_threads(self, threads):
        self.local.threads = threads


def test_each_thread_restores_a_setting_of_its_own(monkeypatch):
    libraries = [PerThread()]
    monkeypatch.setattr(threads, "_libraries", lambda: libraries)
    with overlapping() as afterwards:
        assert afterwards == [{4}, {4}]


@pytest.mark.parametrize(("limit", "expected"), [("", 6), ("0", 6), ("many", 6), ("2", 2), ("9", 6)])
def test_all_cores_are_used_where_no_blas_is_detected(monkeypatch, limit, expected):
    monkeypatch.setattr(threads, "_libraries", list)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", limit)
    with threads.serial_blas():
        assert threads.usual_threads() == expected
