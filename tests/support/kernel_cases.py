"""Seeded random work for comparing kernels."""

import numpy as np

from fecd.coding import parse_code
from fecd.coding.decoders import pick_decoder
from fecd.coding.frames import Framing, Layout
from fecd.coding.kernels import detecting_tables, select_kernel
from tests.support import brute

# Every short size, then both sides of each width at which some path changes its method.
SHAPES = [(n, k) for n in range(2, 18) for k in range(1, n)] + [
    *[
        (22, 16),
        (23, 12),
        (24, 12),
        (24, 8),
        (25, 20),
        (31, 26),
        (32, 21),
        (32, 24),
        (32, 26),
        (33, 25),
        (33, 32),
    ],
    *[
        (38, 32),
        (39, 32),
        (40, 32),
        (41, 33),
        (48, 40),
        (56, 44),
        (56, 55),
        (57, 56),
        (58, 57),
        (63, 57),
        (64, 56),
    ],
    *[
        (64, 57),
        (64, 63),
        (65, 64),
        (71, 64),
        (72, 64),
        (73, 65),
        (76, 64),
        (77, 64),
        (80, 62),
        (61, 45),
        (70, 61),
        (127, 113),
        (128, 120),
    ],
    *[
        (129, 128),
        (255, 239),
        (1023, 1013),
        (1024, 1013),
        (32, 6),
        (64, 7),
        (70, 9),
        (300, 3),
        (1024, 2),
    ],
    *[(49, 24), (60, 20), (200, 100)],
]


# One for each solver, each width of shift register, and each size of chunk.
SPECS = [
    *[
        "bch(63, 36)",
        "bch(255, 131).extend()",
        "bch(1023, 923).shorten(5)",
        "reed_muller(2, 6)",
        "reed_muller(3, 8)",
    ],
    *[
        "bch(2047, 2025)",
        "bch(4200, 4096)",
        "bch(1500, 1324).extend()",
        "bch(8528, 8192, 0x402b)",
        "cyclic(1500, 0x104C11DB7)",
    ],
    *[
        "reed_solomon(3, 1, 2)",
        "reed_solomon(7, 5, 3)",
        "p25-rs-36-20",
        "ccsds-dual-rs-255-223",
        "reed_solomon(90, 70, 16)",
    ],
    *[
        "reed_solomon(255, 175)",
        "reed_solomon(300, 281, 10)",
        f"dmr-rs-12-9.offset('{'0110' * 24}')",
        f"bch(1100, 1067).offset('{'10' * 550}')",
    ],
]


def assert_matches_numpy(kernels, n, k, rounds=6):
    rng = np.random.default_rng([n, k])
    assert_code_matches_numpy(
        kernels, brute.random_code(rng, n, k, offset=bool(rng.integers(2))), rng, rounds
    )


def assert_code_matches_numpy(kernels, code, rng, rounds):
    reference, n, k = select_kernel("numpy"), code.block_bits, code.message_bits
    solved = not pick_decoder(code).complete  # NumPy solves block by block, so it gets less to do
    correcting = pick_decoder(code).build(code, reference) if code.can_correct else None
    for kernel in kernels if correcting else ():
        assert np.array_equal(pick_decoder(code).build(code, kernel).leaders, correcting.leaders)
    for turn in range(rounds):
        tables = correcting if correcting and turn else detecting_tables(code)
        depth = int(
            rng.choice(
                [1, 1, 1, 1, 2, 3, 8, 16, 31, 56, 57, 64, 128, 171, 200, 256, 264, 600, 1001]
            )
        )
        depth = min(depth, 3) if solved else depth
        layout = Layout.of(code, Framing(raw=bool(rng.integers(2)), interleave=depth))
        longest = min(700 * k, 7000) * 24 // max(24, n // k) // (3 if solved else 1)
        payloads = [
            rng.bytes(size)
            for size in (0, 1, *rng.integers(0, 70, 2), rng.integers(longest // 2, longest))
        ]
        frames = reference.encode(tables, layout, payloads)
        damaged = [brute.noisy(frame, rng.choice([0, 0.002, 0.03, 0.5]), rng) for frame in frames]
        damaged += [frames[-1][:-1], frames[-2] + b"\0", rng.bytes(int(rng.integers(300))), b""]
        radius = int(rng.choice([0, (tables.d - 1) // 2, n]))
        bits = int(rng.integers(1, 8 * len(payloads[-1]) + 1))
        stated = Layout.of(code, Framing(raw=True, interleave=depth, bits=bits))
        message = [brute.packed(brute.unpacked(payloads[-1], bits))]
        exact = reference.encode(tables, stated, message)
        expected = reference.decode(tables, layout, damaged, radius)
        for kernel in kernels:
            where = f"{kernel.name}, {layout}, radius {radius}"
            assert kernel.encode(tables, layout, payloads) == frames, where
            assert kernel.decode(tables, layout, damaged, radius) == expected, where
            assert kernel.encode(tables, stated, message) == exact, where
            longer = [exact[0], exact[0] + b"\xff" * n]
            assert kernel.decode(tables, stated, longer, radius) == reference.decode(
                tables, stated, longer, radius
            )


# One for each way that a vector path corrects, and each width of group, systematic and not.
STEPPED = [
    "hamming-7-4",
    "teletext-hamming-8-4",
    "hamming-12-8",
    "repetition-5-1",
    "odd-parity-9-8",
    "secded-22-16",
]
STEPPED += [
    "opentitan-hsiao-inv-39-32",
    "secded-72-64",
    "hamming(6, positional)",
    "hamming-127-120",
    "hsiao(119)",
]
STEPPED += [
    "golay-24-12",
    "golay-23-12",
    "bch-31-21",
    "bch-63-51",
    "bch-63-45",
    "bch-255-239",
    "hamming(9, matlab)",
]
STEPPED += [
    "cyclic(31, 0x25, false)",
    "cyclic(70, 0x11D, false)",
    "bch-15-7",
    "cyclic(127, 0x89, false)",
    "reed-muller-32-6",
    "reed-muller-128-8",
    "bch(63, 10)",
]
STEPPED += ["reed_muller(1, 6).offset(0xF0F1)", f"hamming(8).offset('{'110' * 85}')"]


def assert_steps_match_numpy(kernels, spec):
    code, reference, rng = (
        parse_code(spec),
        select_kernel("numpy"),
        np.random.default_rng(len(spec)),
    )
    correcting = pick_decoder(code).build(code, reference)
    for blocks, tables, radius in [
        (4999, correcting, code.t),
        (2700, correcting, code.n),
        (2200, correcting, 1),
        (700, correcting, 0),
        (2100, detecting_tables(code), 0),
    ]:
        layout, payloads = (
            Layout.of(code, Framing(raw=bool(blocks % 200))),
            [rng.bytes(blocks * code.k // 8)],
        )
        frames = reference.encode(tables, layout, payloads)
        damaged = [brute.noisy(frames[0], min(0.3, (code.t + 0.5) / code.n), rng)]
        expected = reference.decode(tables, layout, damaged, radius)
        for kernel in kernels:
            assert kernel.encode(tables, layout, payloads) == frames, kernel.name
            assert kernel.decode(tables, layout, damaged, radius) == expected, (kernel.name, radius)


# Systematic and not, with an offset, with a codebook or a solver, and one or two words wide.
BY_COLUMNS = [
    "golay-24-12",
    "hamming-7-4",
    "repetition-5-1",
    "teletext-hamming-8-4",
    "opentitan-hsiao-inv-39-32",
    "cyclic(70, 0x11D, false)",
    "reed-muller-32-6",
    "reed_muller(2, 7)",
    "hamming-128-120",
]


def assert_columns_match_numpy(kernels, spec):
    """A lone error in each column must be seen, while the groups beside it are clean."""
    code, reference, rng = parse_code(spec), select_kernel("numpy"), np.random.default_rng(7)
    tables = pick_decoder(code).build(code, reference)
    radius = (tables.d - 1) // 2
    for depth, raw in [(512, False), (1376, True), (1544, False)]:
        layout = Layout.of(code, Framing(raw=raw, interleave=depth))
        payloads = [rng.bytes(int(rng.integers(2 * depth, 3 * depth - 64)) * code.k // 8), b"short"]
        frames = reference.encode(tables, layout, payloads)
        middle_group = depth * code.n
        columns = range(code.n) if depth == 512 else rng.integers(0, code.n, 2)
        blocks = [0, depth - 1, *rng.integers(0, depth, code.n)]
        flips = [middle_group + c * depth + b for c, b in zip(columns, blocks, strict=False)]
        damaged = [*frames, *(brute.flipped(frames[0], int(flip)) for flip in flips)]
        expected = reference.decode(tables, layout, damaged, radius)
        assert [each.detected for each in expected] == [0, 0] + [1] * len(flips)
        for kernel in kernels:
            assert kernel.encode(tables, layout, payloads) == frames, (kernel.name, depth)
            assert kernel.decode(tables, layout, damaged, radius) == expected, (kernel.name, depth)
