"""Finds a stream's header in its input."""

import zlib
from collections.abc import Callable

from fecd.coding import CodingError, UncorrectableError
from fecd.stream.cards import CardReader
from fecd.stream.header import ID_BYTES, MARKER_BYTES, MAX_HEADER_BYTES, SYNC, Header, Header2, sign
from fecd.stream.tape import Tape
from fecd.stream.version1 import Header1

MAX_SCAN_BYTES = 16 << 20  # read without finding a new card
_PARSERS: dict[int, Callable[[bytes], Header]] = {1: Header1.parse, 2: Header2.parse}


def find_header(tape: Tape, ignored_id: bytes | None = None) -> Header:
    """The first that is readable. The tape keeps all that was read, since frames may come before it."""
    reader, scanned, last_news = CardReader(), 0, 0
    found: dict[tuple[int, int], dict[int, bytes]] = {}
    while (
        scanned - last_news <= MAX_SCAN_BYTES
        and scanned <= 2 * MAX_HEADER_BYTES
        and tape.reach(tape.start + scanned + 1)
    ):
        # Small steps at first, so that a faint header wins over a clear one that follows it.
        piece = tape.get(tape.start + scanned, tape.start + scanned + min(512 + scanned // 8, 1 << 18))
        scanned += len(piece)
        for card in reader.feed(piece):
            if card.version not in _PARSERS:
                raise CodingError(
                    f"the stream has format version {card.version}, and this fecd reads 1 and 2: upgrade it"
                )
            if card.number == 0 and card.chunk[:ID_BYTES] == ignored_id:
                continue
            cards = found.setdefault((card.version, card.total), {})
            if card.number not in cards:
                cards[card.number], last_news = card.chunk, scanned
            if len(cards) == card.total:
                try:
                    return _PARSERS[card.version](b"".join(cards[number] for number in sorted(cards)))
                except (zlib.error, CodingError) as error:
                    raise CodingError(f"the stream's header is not valid: {error}") from None
    if found:
        raise UncorrectableError("the stream's header is cut off or damaged beyond repair")
    cause = f"there is no readable header in its first {scanned} bytes" if scanned else "it is empty"
    raise CodingError(f"the input is not a fecd stream: {cause}")


class Strangers:
    """Looks for other streams in the bytes that a stream has no use for."""

    def __init__(self, *known_ids: bytes) -> None:
        self.known_ids = known_ids
        self._cards, self._spare = CardReader(), b""
        self.frames = 0
        self.seen = False

    def feed(self, junk: bytes) -> None:
        for card in self._cards.feed(junk):
            self.seen |= card.number == 0 and card.chunk[:ID_BYTES] not in self.known_ids
        text = self._spare + junk
        self._spare = text[1 - MARKER_BYTES :]
        for rest in text.split(SYNC)[1:]:
            if rest.startswith(sign(rest[:5])) and not any(known[:4] == rest[:4] for known in self.known_ids):
                self.add_frame()

    def add_frame(self) -> None:
        self.frames, self.seen = self.frames + 1, True
