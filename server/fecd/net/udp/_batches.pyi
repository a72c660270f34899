def receive(descriptor: int, /) -> list[tuple[tuple[bytes, bytes], list[bytes]]]: ...
def send(
    descriptor: int,
    datagrams: list[bytes],
    start: int,
    origin: tuple[bytes, bytes] | None,
    skip: int,
    segment: bool,
    /,
) -> tuple[int, bool]: ...
