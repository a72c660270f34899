"""Background tasks whose failures are logged and counted, and never go unseen."""

import asyncio
import logging
from collections.abc import Callable, Coroutine

_RESTART_SECONDS = 0.25

_log = logging.getLogger("fecd")

Work = Coroutine[None, None, None]


class BackgroundTasks:
    """Starts a listener's tasks. `count_failure` is given the name of each one that fails."""

    def __init__(self, count_failure: Callable[[str], object]) -> None:
        self._count_failure = count_failure
        self._running: set[asyncio.Task[None]] = set()

    def start(
        self, name: str, work: Work, after_failure: Callable[[], object] = lambda: None
    ) -> asyncio.Task[None]:
        """Runs `work` once. If it fails, `after_failure` puts right what it left undone."""

        def finished(task: asyncio.Task[None]) -> None:
            self._running.discard(task)
            error = None if task.cancelled() else task.exception()
            if error:
                self.report(name, error)
                after_failure()

        task = asyncio.create_task(work, name=name)
        task.add_done_callback(finished)
        self._running.add(task)
        return task

    def keep_running(self, name: str, make_work: Callable[[], Work]) -> None:
        """Runs a task that should never end, and starts it again whenever it fails."""

        async def restarting() -> None:
            while True:
                try:
                    await make_work()
                except Exception as error:
                    self.report(name, error)
                await asyncio.sleep(_RESTART_SECONDS)

        self.start(name, restarting())

    def report(self, name: str, error: BaseException) -> None:
        """Logs and counts a failure. A timer or a socket's callback can use it too."""
        _log.error("a background task failed", exc_info=error, extra={"task": name})
        self._count_failure(name)

    def cancel(self) -> None:
        """Ends every task."""
        for task in self._running:
            task.cancel()
