"""A thread's failure is never lost."""

import contextlib
import threading

import pytest

from fecd.hosting import in_background, repeat_on_a_thread


def test_a_step_that_fails_is_logged_once_and_made_again(caplog):
    stop, ended = threading.Event(), threading.Event()
    steps = iter([lambda: 1 / 0, lambda: 1 / 0, stop.set])
    repeat_on_a_thread("test", lambda: next(steps)(), 0, stop, ended.set)
    assert ended.wait(60)
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError]


def test_a_loop_that_cannot_start_fails_its_caller(monkeypatch):
    def no_loop(work):
        work.close()
        raise OSError("too many open files")

    monkeypatch.setattr("asyncio.run", no_loop)
    with (
        pytest.raises(OSError, match="open files"),
        in_background(contextlib.nullcontext()),
    ):
        pass
