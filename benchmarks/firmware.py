"""The generated C on a simulated ATmega328P at 16 MHz: its flash, its RAM, and the line that it keeps up with."""

import random
import tempfile
from pathlib import Path

from benchmarks.timing import Effort, check, print_table
from fecd.channel import Link
from fecd.framing import BITS_FOR_A_BYTE, Framer
from tests.support.chips import Device, avr_flash

CYCLES_A_SECOND = 16_000_000
PAYLOAD_BYTES = 64
FUNCTIONS = ["fec_sender_init", "fec_send", "fec_receiver_init", "fec_receive"]
CODES = ["golay-24-12", "reed_solomon(255, 249)"]
WORSE_MODELS = ["bsc(0.005)", "bsc(0.02)", "bsc(0.1)"]  # which bring out the longest call


def _row(folder: Path, code: str, goal: str) -> list[object]:
    device = Device(folder, code, "avr", optimize=goal, max_payload=PAYLOAD_BYTES)
    rng = random.Random(1)
    payloads = [rng.randbytes(PAYLOAD_BYTES) for _ in range(10 if Effort.quick else 500)]
    sent = b"".join(map(Framer(code).send, payloads))

    device.send(payloads[:2], address=0)
    costs = [device.cost]
    for model in [*WORSE_MODELS, "bsc(1e-3)"]:
        messages, counts = device.receive(Link(model, seed=1).send([sent])[0].data)
        check({each.payload for each in messages} <= set(payloads), code)
        costs.append(device.cost)
    check(len(messages) >= 0.9 * len(payloads), code)

    ram = counts.state_bytes + max(cost.stack_bytes for cost in costs)
    baud = CYCLES_A_SECOND * BITS_FOR_A_BYTE * len(sent) // costs[-1].cycles
    longest_ms = 1000 * max(cost.longest_call for cost in costs[1:]) / CYCLES_A_SECOND
    return [f"`{code}`", goal, avr_flash(folder, *FUNCTIONS), ram, baud, f"{longest_ms:.1f}"]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Sender and receiver together, at -Os, with payloads of {PAYLOAD_BYTES} bytes",
            [
                "code",
                "for",
                "flash",
                "RAM beyond the buffer",
                "baud at `bsc(1e-3)`",
                "longest `fec_receive`, ms",
            ],
            (_row(Path(folder), code, goal) for code in CODES for goal in ("size", "speed")),
        )
