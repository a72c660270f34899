from collections.abc import Callable
from typing import Any

def read(
    receive: Callable[[], Any],
    open_lanes: list[Any],
    take: Callable[[Any], object],
    on_error: Callable[[OSError], object],
    /,
) -> None: ...
def receive(descriptor: int, /) -> list[tuple[tuple[bytes, bytes], list[bytes]]]: ...
def serve(
    epoll: int,
    readers: dict[int, Callable[[], object]],
    seconds: float,
    reasons_to_stop: set[str],
    /,
) -> bool: ...
def send(
    descriptor: int,
    datagrams: list[bytes],
    start: int,
    origin: tuple[bytes, bytes] | None,
    skip: int,
    segment: bool,
    /,
) -> tuple[int, bool]: ...
