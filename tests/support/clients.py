"""The asyncio client, made to look like the blocking one, so that a test can run on both."""

import asyncio
import copy
import threading

from fecd.client import AsyncClient, AsyncStream


class Blocking:
    """An AsyncClient behind blocking methods, on a loop of its own."""

    def __init__(self, *arguments, **options):
        async def make():
            return AsyncClient(*arguments, **options)

        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self._client = self._wait(make())

    def _wait(self, awaitable):
        async def wait():
            return await awaitable

        return asyncio.run_coroutine_threadsafe(wait(), self._loop).result()

    def codec(self, *arguments, **options):
        bound = copy.copy(self)
        bound._client = self._client.codec(*arguments, **options)
        return bound

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)

        def call(*arguments, **options):
            result = getattr(self._client, name)(*arguments, **options)
            if isinstance(result, AsyncStream):
                return _BlockingStream(result, self._wait)
            return self._wait(result)

        return call


class _BlockingStream:
    def __init__(self, stream, wait):
        self._stream, self._wait = stream, wait

    def __iter__(self):
        return self

    def __next__(self):
        if (result := self._wait(anext(self._stream, None))) is None:
            raise StopIteration
        return result

    def __getattr__(self, name):
        return getattr(self._stream, name)
