"""Codes as radio, telemetry, broadcast and memory standards lay them out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fecd.coding.algebra import gf2
from fecd.coding.codes.families import bch, cyclic, generator, golay, hamming
from fecd.coding.codes.linear_code import LinearCode, message_first
from fecd.coding.codes.products import dmr_bptc, dmr_columns, dmr_rows
from fecd.coding.codes.reed_solomon import ReedSolomon, reed_solomon
from fecd.coding.codes.spec_code import BlockCode


def _hex(rows: str) -> list[int]:
    return [int(row, 16) for row in rows.split()]


def _systematic(checks: int, parity_rows: str) -> LinearCode:
    return message_first(_hex(parity_rows), checks)


def _ax100() -> LinearCode:
    parity_rows = _hex("8ed 1db 3b5 769 ed1 da3 b47 68f d1d a3b 477 ffe")
    return LinearCode(24, tuple((row << 12) | gf2.unit(i, 12) for i, row in enumerate(parity_rows)))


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
    return (
        hamming(5, "positional")
        .shorten(range(23, 31))
        .extend()
        .with_offset("110100010000000100000000")
    )


def _cyclic(n: int, polynomial: int, offset: int = 0) -> BlockCode:
    return replace(cyclic(n, polynomial), offset_row=offset)


def _rows(n: int, rows: str, offset: int = 0) -> LinearCode:
    return LinearCode(n, tuple(_hex(rows)), offset)


_GPS_CHECKS = "2a 34 3b 1c 2f 37 1a d 7 23 31 38 3d 3e 1f e 26 32 19 2c 16 b 25 13"
_GLONASS_CHECKS = (
    "54 d3 52 51 d0 4f ce cd 4c cb 4a 49 c8 c7 46 45 c4 43 c2 c1 bf 3e 3d bc 3b ba b9 38 37 b6 "
    "b5 34 b3 32 31 b0 2f ae "
    "ad 2c ab 2a 29 a8 a7 26 25 a4 23 a2 a1 1f 9e 9d 1c 9b 1a 19 98 97 16 15 94 13 92 91 8f e d "
    "8c b 8a 89 7 86 85 83"
)
_BLUETOOTH_SYNC = (
    "95bc8ea1a0000000 4ade4750d0000000 b0d3ad09c8000000 cdd5582544000000 f35622b302000000 "
    "79ab115981000000 "
    "3cd588acc0800000 8bd64af7c0400000 d057abda40200000 fd975b4c80100000 7ecbada640080000 "
    "aad9587280040000 "
    "556cac3940020000 bf0ad8bd00010000 5f856c5e80008000 2fc2b62f40004000 825dd5b600002000 "
    "412eeadb00001000 "
    "2097756d80000800 104bbab6c0000400 9d9953fac0000200 db70275cc0000100 f8049d0fc0000080 "
    "28038b054000007f"
)
_LTE_32 = (
    "ffffffff cc95a5d2 5a7089be 39cc64b6 7c3e38e 3ff07e 2671b8ce daf22d6 371843be 62ed85b2 ffff0f42"
)
_LTE_20 = "fffff cc95a 5a708 39cc6 7c3e 3ff 2671b daf2 37184 62ed8 ffff0 fffcc 3fffc"
_RDS_OFFSETS = {"a": 0xFC, "b": 0x198, "c": 0x168, "cprime": 0x350, "d": 0x1B4}


def _gps_32_26() -> LinearCode:
    """The last two bits of the word before come first. The second of them inverts the data."""
    return LinearCode(32, (0x80000029, 0x7FFFFFD6, *_systematic(6, _GPS_CHECKS).generator_rows))


def _ccsds(k: int) -> ReedSolomon:
    """The roots lie evenly about alpha^(11 * 127.5), so the first depends on their number."""
    errors = (255 - k) // 2
    return reed_solomon(255, k, polynomial=0x187, first_root=128 - errors, root_step=11)


def _ccsds_dual(k: int) -> ReedSolomon:
    return _ccsds(k).with_basis(_hex("8d ef ec 86 fa 99 af 7b"))


# The message bytes that FX.25's correlation tags allow, by the number of check bytes.
_FX25_SIZES = {16: (239, 128, 64, 32), 32: (223, 128, 64, 32), 64: (191, 128, 64)}


def _fx25(k: int, checks: int) -> BlockCode:
    whole = reed_solomon(255, 255 - checks, first_root=1)
    return whole.shorten(whole.k - k, "right")


# Built in since 1.0, so that no registry can hold one of these names.
FIRST_STANDARDS: dict[str, Callable[[], BlockCode]] = {
    "m17-golay-24-12": lambda: golay().extend(),
    "irig106-golay-24-12": lambda: golay().extend(),
    "ax100-golay-24-12": _ax100,
    "dmr-hamming-7-4": partial(_systematic, 3, "5 7 6 3"),
    "dmr-hamming-13-9": dmr_columns,
    "dmr-hamming-15-11": dmr_rows,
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
}
LATER_STANDARDS: dict[str, Callable[[], BlockCode]] = {
    **{
        f"rds-cyclic-{block}-26-16": partial(_cyclic, 26, 0x5B9, offset)
        for block, offset in _RDS_OFFSETS.items()
    },
    "modes-crc-112-88": partial(cyclic, 112, 0x1FFF409),
    "modes-crc-56-32": partial(cyclic, 56, 0x1FFF409),
    "qr-format-15-5": partial(_cyclic, 15, 0x537, 0x5412),
    "qr-version-18-6": partial(cyclic, 18, 0x1F25),
    "ccsds-bch-63-56": partial(_cyclic, 63, 0xC5, 0x7F),
    "p25-bch-63-16": partial(cyclic, 63, 0xCD930BDD3B2B),
    "p25-cyclic-16-8": partial(cyclic, 16, 0x139),
    "gps-hamming-32-26": _gps_32_26,
    "gps-hamming-30-24": partial(_systematic, 6, _GPS_CHECKS),
    "glonass-hamming-85-77": partial(_systematic, 8, _GLONASS_CHECKS),
    "beidou-bch-15-11": partial(cyclic, 15, 0x13),
    "mipi-hamming-30-24": partial(
        _systematic, 6, "38 34 2c 1c 32 2a 1a 26 16 e 31 29 19 25 15 d 23 13 b 7 3e 3d 3b 37"
    ),
    "flex-bch-32-21": lambda: cyclic(31, 0x769).extend(),
    "flex-bch-31-21": partial(cyclic, 31, 0x769),
    "sarsat-bch-82-61": partial(cyclic, 82, 0x26D9E3),
    "sarsat-bch-38-26": partial(cyclic, 38, 0x1539),
    "sarsat-bch-250-202": partial(cyclic, 250, 0x1C7EB85DF3C97),
    "bluetooth-sync-64-24": partial(_rows, 64, _BLUETOOTH_SYNC, 0x7E7041E34000000D),
    "lora-hamming-7-4": partial(cyclic, 7, 0xB),
    "lora-hamming-8-4": partial(_systematic, 4, "b e d 7"),
    "hdmi-bch-32-24": partial(cyclic, 32, 0x1C1),
    "hdmi-bch-64-56": partial(cyclic, 64, 0x1C1),
    "edacs-bch-40-28": partial(cyclic, 40, 0x1539),
    "tetra-reed-muller-30-14": partial(
        _systematic, 16, "9b60 2de0 fc20 e03c 983a 5436 2c2e ffdf 8339 42b5 21ad 1273 96b 4e7"
    ),
    "lte-reed-muller-32-11": partial(_rows, 32, _LTE_32),
    "lte-reed-muller-20-13": partial(_rows, 20, _LTE_20),
    "ccsds-rs-255-223": partial(_ccsds, 223),
    "ccsds-dual-rs-255-223": partial(_ccsds_dual, 223),
    "ccsds-rs-255-239": partial(_ccsds, 239),
    "ccsds-dual-rs-255-239": partial(_ccsds_dual, 239),
    "dvb-rs-204-188": partial(reed_solomon, 204, 188),
    "qr-rs-26-19": partial(reed_solomon, 26, 19),
    "dmr-bptc-196-96": dmr_bptc,
    "dmr-rs-12-9": partial(reed_solomon, 12, 9, first_root=1),
    "p25-rs-24-12": partial(reed_solomon, 24, 12, 6, first_root=1),
    "p25-rs-24-16": partial(reed_solomon, 24, 16, 6, first_root=1),
    "p25-rs-36-20": partial(reed_solomon, 36, 20, 6, first_root=1),
    "il2p-rs-15-13": partial(reed_solomon, 15, 13),
    **{
        f"fx25-rs-{k + checks}-{k}": partial(_fx25, k, checks)
        for checks, sizes in _FX25_SIZES.items()
        for k in sizes
    },
}
