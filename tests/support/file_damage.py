"""What disks and links do to files, by name."""

import numpy as np

from fecd.channel import Link
from tests.support.streams import wiped


def _sectors(data):
    damaged = bytearray(data)
    for sector in np.random.default_rng(1).choice(
        len(data) // 512, max(1, min(250, len(data) // 300_000)), replace=False
    ):
        damaged[512 * sector : 512 * sector + 512] = bytes(512)
    return bytes(damaged)


def _cut(data, size):
    return data[: len(data) // 3] + data[len(data) // 3 + size :]


def _noise(data):
    return Link("bsc(1e-4)", 1).send([data])[0].data


DAMAGE = {
    "scattered sectors": _sectors,
    "1 MiB wiped at the start": lambda data: wiped(data, 0, 1 << 20),
    "1 MiB wiped in the middle": lambda data: wiped(data, len(data) // 2, 1 << 20),
    "1 MiB wiped at the end": lambda data: wiped(data, max(0, len(data) - (1 << 20)), 1 << 20),
    "a deleted byte": lambda data: _cut(data, 1),
    "an inserted byte": lambda data: data[: len(data) // 3] + b"?" + data[len(data) // 3 :],
    "64 KiB cut out": lambda data: _cut(data, 1 << 16),
    "bsc(1e-4)": _noise,
    "sectors, a deleted byte and noise": lambda data: _noise(_cut(_sectors(data), 1)),
}
