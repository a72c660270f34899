"""The ways to make parity and to rebuild from it, one file each, behind the interface in scheme.py."""

from fecd.packets.schemes.groups import (
    DEFAULT_DATA,
    DEFAULT_PARITY,
    GROUPS_VERSION,
    MAX_BLOCK_BYTES,
    MAX_BLOCK_DATAGRAMS,
    MAX_DEPTH,
    GroupDecoder,
    GroupEncoder,
    parse_group,
)
from fecd.packets.schemes.matrix import (
    COLUMN,
    MAX_MATRIX_PACKETS,
    ROW,
    MatrixDecoder,
    MatrixEncoder,
    parse_matrix,
)
from fecd.packets.schemes.scheme import ENTRY_BYTES, Decoder, Encoder, KnownPackets, Parity, Shape
from fecd.packets.schemes.window import (
    DEFAULT_WINDOW,
    MAX_WINDOW,
    WINDOW_VERSION,
    WindowDecoder,
    WindowEncoder,
    parse_window,
)

# By the version that their datagrams carry.
DECODERS: dict[int, type[Decoder]] = {GROUPS_VERSION: GroupDecoder, WINDOW_VERSION: WindowDecoder}

__all__ = [
    "COLUMN",
    "DECODERS",
    "DEFAULT_DATA",
    "DEFAULT_PARITY",
    "DEFAULT_WINDOW",
    "ENTRY_BYTES",
    "GROUPS_VERSION",
    "MAX_BLOCK_BYTES",
    "MAX_BLOCK_DATAGRAMS",
    "MAX_DEPTH",
    "MAX_MATRIX_PACKETS",
    "MAX_WINDOW",
    "ROW",
    "Decoder",
    "Encoder",
    "GroupDecoder",
    "GroupEncoder",
    "KnownPackets",
    "MatrixDecoder",
    "MatrixEncoder",
    "Parity",
    "Shape",
    "WindowEncoder",
    "parse_group",
    "parse_matrix",
    "parse_window",
]
