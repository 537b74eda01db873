"""Runs slow work off the event loop, and turns requests away when too many are waiting."""

import asyncio
import threading
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from fastapi import HTTPException

T = TypeVar("T")


class _Abandoned(Exception):
    """Stops a job whose client has gone."""


class JobQueue:
    """`workers` jobs run at once. `places` counts those too, with those waiting and those still uploading."""

    def __init__(self, *, workers: int, places: int) -> None:
        self._threads = ThreadPoolExecutor(workers, "samesong")
        self._free = places

    async def place(self) -> AsyncIterator[None]:
        """A dependency that holds a place from before a request's body is read until its answer is sent."""
        if not self._free:
            raise HTTPException(503, "the server is busy: try again in a moment", {"retry-after": "2"})
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1

    async def run(self, job: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._threads.submit(job))

    async def stream(self, job: Callable[[Callable[[bytes], None]], None]) -> AsyncIterator[bytes]:
        """What `job` emits, as it does. Once nobody is reading, its next emission stops it."""
        loop, gone = asyncio.get_running_loop(), threading.Event()
        emitted: asyncio.Queue[bytes | None] = asyncio.Queue()

        def emit(chunk: bytes) -> None:
            if gone.is_set():
                raise _Abandoned
            loop.call_soon_threadsafe(emitted.put_nowait, chunk)

        def work() -> None:
            with suppress(_Abandoned):
                job(emit)

        running = asyncio.wrap_future(self._threads.submit(work))
        running.add_done_callback(lambda _: emitted.put_nowait(None))
        try:
            while (chunk := await emitted.get()) is not None:
                yield chunk
            await running
        finally:
            gone.set()
            running.cancel()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
