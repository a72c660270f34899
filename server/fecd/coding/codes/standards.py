"""Codes as radio, telemetry, broadcast and memory standards lay them out."""

from collections.abc import Callable
from functools import partial

from fecd.coding.algebra import gf2
from fecd.coding.codes.families import bch, generator, golay, hamming
from fecd.coding.codes.linear_code import LinearCode, message_first
from fecd.coding.codes.polynomial_code import BlockCode
from fecd.coding.codes.reed_solomon import ReedSolomon, reed_solomon


def _hex(rows: str) -> list[int]:
    return [int(row, 16) for row in rows.split()]


def _systematic(checks: int, parity_rows: str) -> LinearCode:
    return message_first(_hex(parity_rows), checks)


def _ax100() -> LinearCode:
    parity_rows = _hex("8ed 1db 3b5 769 ed1 da3 b47 68f d1d a3b 477 ffe")
    return LinearCode(24, tuple(row << 12 | gf2.unit(i, 12) for i, row in enumerate(parity_rows)))


# One mask for each check bit. Bit i of a mask is message position i, as in the Verilog.
_HSIAO_MASKS = {
    16: "496e f20b 8ed8 7714 aca5 11f3",
    32: "2606bd25 deba8050 413d89aa 31234ed1 c2c1323b 2dcc624c 98505586",
    64: "b9000000001fffff 5e00000fffe0003f 67003ff003e007c1 cd0fc0f03c207842 "
    "b671c711c4438884 b5b65926488c9108 cbdaaa4a91152210 7aed348d221a4420",
}


def _hsiao(k: int, inverted: bool = False) -> LinearCode:
    masks = _hex(_HSIAO_MASKS[k])
    code = message_first(gf2.transpose(masks, k)[::-1], len(masks))
    return code.with_offset("0" * k + "01010101"[: len(masks)]) if inverted else code


def _teletext_8_4() -> LinearCode:
    return generator("11101000", "00111010", "10001110", "10100011").with_offset("10101000")


def _teletext_24_18() -> LinearCode:
    return hamming(5, "positional").shorten(range(23, 31)).extend().with_offset("110100010000000100000000")


def _ccsds() -> ReedSolomon:
    return reed_solomon(255, 223, polynomial=0x187, first_root=112, root_step=11)


STANDARDS: dict[str, Callable[[], BlockCode]] = {
    "m17-golay-24-12": lambda: golay().extend(),
    "irig106-golay-24-12": lambda: golay().extend(),
    "ax100-golay-24-12": _ax100,
    "dmr-hamming-7-4": partial(_systematic, 3, "5 7 6 3"),
    "dmr-hamming-13-9": partial(_systematic, 4, "f e 7 a 5 b c 6 3"),
    "dmr-hamming-15-11": partial(_systematic, 4, "9 d f e 7 a 5 b c 6 3"),
    "dmr-hamming-16-11": partial(_systematic, 5, "13 1a 1f 1c e 15 b 16 19 d 7"),
    "dmr-hamming-17-12": partial(_systematic, 5, "1b 1f 1d 1c e 7 11 1a d 14 a 5"),
    "dmr-golay-20-8": lambda: golay().extend().shorten(4),
    "dmr-qr-16-7": partial(_systematic, 9, "4f 11e 1b7 1e2 1c9 e5 73"),
    "p25-golay-23-12": golay,
    "p25-golay-24-12": lambda: golay().extend(),
    "p25-golay-18-6": lambda: golay().extend().shorten(6),
    "p25-hamming-10-6": partial(_systematic, 4, "e d b 7 3 c"),
    "p25-hamming-15-11": partial(_systematic, 4, "f e d c b a 9 7 6 5 3"),
    "teletext-hamming-8-4": _teletext_8_4,
    "teletext-hamming-24-18": _teletext_24_18,
    "bluetooth-hamming-15-10": partial(_systematic, 5, "1a d 1c e 7 19 16 b 1f 15"),
    "pocsag-bch-32-21": lambda: bch(31, 21).extend(),
    "opentitan-hsiao-22-16": partial(_hsiao, 16),
    "opentitan-hsiao-39-32": partial(_hsiao, 32),
    "opentitan-hsiao-72-64": partial(_hsiao, 64),
    "opentitan-hsiao-inv-22-16": partial(_hsiao, 16, inverted=True),
    "opentitan-hsiao-inv-39-32": partial(_hsiao, 32, inverted=True),
    "opentitan-hsiao-inv-72-64": partial(_hsiao, 64, inverted=True),
    "ccsds-rs-255-223": _ccsds,
    "ccsds-dual-rs-255-223": lambda: _ccsds().with_basis(_hex("8d ef ec 86 fa 99 af 7b")),
    "dvb-rs-204-188": partial(reed_solomon, 204, 188),
    "qr-rs-26-19": partial(reed_solomon, 26, 19),
    "dmr-rs-12-9": partial(reed_solomon, 12, 9, first_root=1),
    "p25-rs-24-12": partial(reed_solomon, 24, 12, 6, first_root=1),
    "p25-rs-24-16": partial(reed_solomon, 24, 16, 6, first_root=1),
    "p25-rs-36-20": partial(reed_solomon, 36, 20, 6, first_root=1),
    "fx25-rs-255-239": partial(reed_solomon, 255, 239, first_root=1),
}
