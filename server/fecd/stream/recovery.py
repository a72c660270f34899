"""Reads streams that stand end to end, and leaves nothing between or after them unexplained."""

from collections import deque
from collections.abc import Iterator
from typing import Any

from fecd.coding import CodingError
from fecd.stream.account import Account
from fecd.stream.assembly import Gap
from fecd.stream.coder import Coder, Coding
from fecd.stream.header_search import Strangers, find_header
from fecd.stream.one_stream import OneStream
from fecd.stream.tape import Tape

# Less than any stream, so it can only be padding or line noise.
_HARMLESS_BYTES = 256


def recover(tape: Tape, account: Account, client: Coder | None, join: bool, **decoding: Any) -> Iterator[bytes | Gap]:
    """Each stream on the tape in turn. A gap is entered in the account just before it is given."""
    header, base = find_header(tape), 0
    seen: deque[bytes] = deque(maxlen=1024)
    unfinished: list[bytes] = []
    while True:
        one = OneStream(header, tape, account, Coding(header.code, client, **decoding), unfinished)
        if header.stream_id in seen and not one.splitter.is_header(tape.start):
            account.fault(f"from byte {tape.start} of the input, an earlier stream comes again in part")
        for piece in one.read(join and not seen):
            if isinstance(piece, Gap):
                piece = account.lose(Gap(base + piece.start, None if piece.end is None else base + piece.end))
            yield piece
        seen.append(header.stream_id)
        base += one.assembler.offset
        account.streams += 1
        unfinished = [] if one.closed else [header.stream_id]
        if not one.assembler.ended:
            return
        cause = ""
        if one.followed:
            try:
                header = find_header(tape, *unfinished)
                continue
            except CodingError as error:
                cause = f": {error}" * ("not a fecd stream" not in str(error))
        _pass_the_rest(one, tape, account, cause)
        return


def _pass_the_rest(one: OneStream, tape: Tape, account: Account, cause: str) -> None:
    strangers = Strangers(one.stream_id)
    strangers.feed(tape.get(tape.start, tape.start + 2 * _HARMLESS_BYTES))
    while tape.extend():
        tape.forget(tape.end)
    own = 0 if one.closed else one.records.tail_bytes
    account.noticed["trailing_bytes"] = trailing = max(0, tape.end - one.claimed - own)
    if trailing > _HARMLESS_BYTES or strangers.seen or (one.followed and not one.closed):
        account.fault(f"the stream ends at byte {one.claimed} of the input, and what follows is not part of it{cause}")
