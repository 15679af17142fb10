"""Tasks that are shared among the threads."""

import threading

import pytest

from napari_morphology._core.threads import run_tasks, thread_count, thread_limit

MANY_PIXELS = 1e9


def test_each_thread_takes_a_task_and_starts_no_more_threads():
    meeting = threading.Barrier(3, timeout=60)

    def work(task):
        meeting.wait()
        return task, thread_count()

    with thread_limit(3):
        assert run_tasks(work, "abc", MANY_PIXELS) == [("a", 1), ("b", 1), ("c", 1)]
        assert thread_count() == 3


def test_an_error_in_a_helper_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=60), threading.current_thread()

    def work(task):
        meeting.wait()
        if threading.current_thread() is not caller:
            raise KeyError("in the helper")

    with thread_limit(2), pytest.raises(KeyError, match="in the helper"):
        run_tasks(work, range(2), MANY_PIXELS)


def test_a_caller_does_not_wait_for_helpers_that_are_busy_elsewhere():
    count = 2 + sum(each.name == "napari-morphology" for each in threading.enumerate())
    meeting = threading.Barrier(count, timeout=60)

    def work(task):
        meeting.wait()
        with thread_limit(2):
            found = run_tasks(abs, [-1, -2], MANY_PIXELS)
        meeting.wait()
        return found

    with thread_limit(count):
        assert run_tasks(work, range(count), MANY_PIXELS) == [[1, 2]] * count
