"""Notices other streams among the bytes that a stream skips, so that none is dropped in silence."""

from collections.abc import Iterator

import numpy as np

from fecd.stream.format import ID_BYTES, MARKER_BYTES, MARKER_ID_BYTES, SYNC, FragmentReader, sign

_VERSION_1_MARKER_BYTES = 32
_MOST_PAIRS = 20_000
_HIGH_BITS = np.uint64(0x8080808080808080)
_LEAST_DISTINCT_BYTES = 25  # of the 32 in a random marker


class ForeignStreamDetector:
    """Sets `seen` at a header fragment or a marker whose stream is not among `known_ids`."""

    def __init__(self, *known_ids: bytes) -> None:
        self.known_ids = known_ids
        self.frames = 0
        self.seen = False
        self._fragments = FragmentReader()
        self._tail = b""  # a marker may straddle two calls

    def feed(self, junk: bytes) -> None:
        """Looks through the next unused bytes."""
        for fragment in self._fragments.feed(junk):
            if fragment.number == 0 and fragment.chunk[:ID_BYTES] not in self.known_ids:
                self.seen = True
        text = self._tail + junk
        self._tail = text[1 - MARKER_BYTES :]
        for after_sync in text.split(SYNC)[1:]:
            if self._is_foreign_marker(after_sync):
                self.add_frame()

    def add_frame(self) -> None:
        """Notes one frame of another stream."""
        self.frames += 1
        self.seen = True

    def _is_foreign_marker(self, after_sync: bytes) -> bool:
        id_and_shape = after_sync[: MARKER_ID_BYTES + 1]
        if not after_sync.startswith(sign(id_and_shape)):
            return False
        return not any(known.startswith(id_and_shape[:MARKER_ID_BYTES]) for known in self.known_ids)


def has_version1_markers(junk: bytes, own: bytes) -> bool:
    """Whether these look like the frames of a version 1 stream whose header is gone.

    Its marker cannot be known. But it is 32 random bytes, not found in `own`, that come back before
    different frames.
    """
    if len(junk) < 2 * _VERSION_1_MARKER_BYTES:
        return False
    for places in _repeated_words(junk):
        first, second = (junk[place : place + 8 * _VERSION_1_MARKER_BYTES] for place in places)
        marker = first[:_VERSION_1_MARKER_BYTES]
        looks_random = len(set(marker)) >= _LEAST_DISTINCT_BYTES
        frames_differ = not first.startswith(second)
        if second.startswith(marker) and frames_differ and looks_random and marker not in own:
            return True
    return False


def _repeated_words(junk: bytes) -> Iterator[list[int]]:
    """Pairs of places where the same eight random-looking bytes start."""
    words = np.ndarray(len(junk) - 7, np.uint64, junk, strides=1)
    ones = np.bitwise_count(words)
    is_text = words & _HIGH_BITS == 0
    is_padding = (ones < 16) | ((ones >= 48) & (ones < 64))
    candidates = np.flatnonzero(~is_text & ~is_padding)
    places = candidates[np.argsort(words[candidates], kind="stable")]
    pairs = np.flatnonzero(words[places[1:]] == words[places[:-1]])
    for pair in pairs[:: 1 + len(pairs) // _MOST_PAIRS].tolist():
        yield places[pair : pair + 2].tolist()
