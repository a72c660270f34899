"""The built-in names. The matrix behind each is a lasting promise, and each name ends in -n-k."""

from collections.abc import Callable
from functools import cache, partial

from fecd.coding.checks import UnknownCodeError
from fecd.coding.codes import families
from fecd.coding.codes.linear_code import remembered
from fecd.coding.codes.spec_code import BlockCode
from fecd.coding.codes.standards import FIRST_STANDARDS, LATER_STANDARDS


def _sized(
    prefix: str, build: Callable[[int, int], BlockCode], sizes: list[tuple[int, int]]
) -> dict[str, Callable[[], BlockCode]]:
    return {f"{prefix}-{n}-{k}": partial(build, n, k) for n, k in sizes}


_BUILDERS: dict[str, Callable[[], BlockCode]] = {
    **_sized("hamming", families.sized_hamming, [(2**r - 1, 2**r - 1 - r) for r in range(3, 11)]),
    **_sized("hamming", families.sized_hamming, [(2**r, 2**r - 1 - r) for r in range(3, 11)]),
    **_sized("hamming", families.sized_hamming, [(12, 8), (21, 16), (38, 32), (71, 64)]),
    **_sized("secded", families.sized_hamming, [(13, 8), (22, 16), (39, 32), (72, 64)]),
    "golay-23-12": families.golay,
    "golay-24-12": lambda: families.golay().extend(),
    "golay-18-6": lambda: families.golay().extend().shorten(6),
    "golay-20-8": lambda: families.golay().extend().shorten(4),
    "bordered-golay-24-12": families.bordered_golay,
    **{f"reed-muller-{2**m}-{m + 1}": partial(families.reed_muller, 1, m) for m in range(3, 8)},
    "simplex-7-3": partial(families.simplex, 3),
    "simplex-15-4": partial(families.simplex, 4),
    "repetition-3-1": partial(families.repetition, 3),
    "repetition-5-1": partial(families.repetition, 5),
    "parity-9-8": partial(families.parity, 9),
    "odd-parity-9-8": partial(families.parity, 9, odd=True),
    **_sized(
        "bch",
        families.bch,
        [(15, 7), (15, 5), (31, 21), (31, 16), (63, 51), (63, 45), (127, 113), (255, 239)],
    ),
    **FIRST_STANDARDS,
    **LATER_STANDARDS,
}

BUILT_IN_NAMES = tuple(_BUILDERS)

# Each takes 2^21 words or more to work out, which would be most of the time that a list of codes takes.
STATED_DISTANCES = {
    "modes-crc-56-32": 8,
    "modes-crc-112-88": 6,
    "bluetooth-sync-64-24": 14,
    "sarsat-bch-82-61": 7,
}


@cache
def built_in(name: str) -> BlockCode:
    """The code behind a lower-case name."""
    if name not in _BUILDERS:
        raise UnknownCodeError(name, BUILT_IN_NAMES)
    code = _BUILDERS[name]()
    if name in STATED_DISTANCES:
        remembered(code, "d", lambda: STATED_DISTANCES[name])
    return code


def may_be_registered(code: str) -> bool:
    """Whether a registry must be asked about this lower-case name.

    A user's code keeps its name when a later release builds one in.
    """
    return code in LATER_STANDARDS or not ("(" in code or code.partition(".")[0] in _BUILDERS)


def built_in_name(code: BlockCode) -> str | None:
    """The first built-in name for this very code, if it has one."""
    size = f"-{code.n}-{code.k}"
    return next(
        (name for name in BUILT_IN_NAMES if name.endswith(size) and built_in(name) == code), None
    )
