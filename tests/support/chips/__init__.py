"""Builds a code's generated C with driver.c, for the host or for a simulated chip, and calls it."""

import io
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

from fecd.coding import parse_code
from fecd.framing import Message
from fecd.hardware import export_code

HERE = Path(__file__).parent
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
LEAN = ["-Os", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
AVR = ["avr-gcc", "-mmcu=atmega328p", "-std=c99", *LEAN]
COMPILERS = {
    "host": ["cc", "-std=c99", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"],
    "c++": ["c++", "-x", "c++", "-O2"],
    "avr": AVR,
    "arm": [
        "arm-none-eabi-gcc",
        "-std=c99",
        "-mcpu=cortex-m3",
        "-mthumb",
        "-Os",
        "--specs=rdimon.specs",
        "-Wl,--section-start=.vectors=0",
    ],
}
QEMU = [
    "qemu-system-arm",
    "-M",
    "mps2-an385",
    "-semihosting",
    "-display",
    "none",
    "-nic",
    "none",
    "-kernel",
]


class Counts(NamedTuple):
    delivered: int
    uncorrectable: int
    too_long: int
    bits_corrected: int
    state_bytes: int  # in a sender, a receiver and a message, but for the buffer


class Cost(NamedTuple):
    cycles: int
    longest_call: int
    stack_bytes: int


def run(command, folder):
    done = subprocess.run(
        command,
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=300,
        stdin=subprocess.DEVNULL,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def write_c(folder, code, name="fec", **options):
    made = export_code(code, "c", name=name, **options)
    for path, text in made.files.items():
        (folder / path).write_text(text)
    return made


def avr_sizes(folder, program):
    """The bytes of flash, and those of RAM that start with a value."""
    text, data = run(["avr-size", program], folder).splitlines()[1].split()[:2]
    return int(text) + int(data), int(data)


def avr_flash(folder, *functions):
    """What these functions add to a program."""
    (folder / "empty.c").write_text("int main(void) { return 0; }\n")
    kept = [f"-Wl,--undefined={name}" for name in functions]
    run([*AVR, "empty.c", "-o", "empty"], folder)
    run([*AVR, *kept, "empty.c", "fec.c", "-o", "full"], folder)
    flash, in_ram = avr_sizes(folder, "full")
    assert in_ram == 0, "a table has left the flash"
    return flash - avr_sizes(folder, "empty")[0]


class Device:
    """Each call starts the program anew. On an AVR, `cost` is that of the last one."""

    def __init__(self, folder, code, target="host", **options):
        self.folder = folder
        self.code = parse_code(code) if isinstance(code, str) else code
        self.notes = write_c(folder, code, **options).notes
        self._target = target
        self._message_bytes = -(-self.code.message_bits // 8)
        self._codeword_bytes = -(-self.code.block_bits // 8)
        run(
            [*COMPILERS[target], *STRICT, "-I.", HERE / "driver.c", "fec.c", "-o", "driver"], folder
        )
        if target == "avr":
            run(["cc", "-O2", HERE / "avr_runner.c", "-lsimavr", "-o", "runner"], folder)

    def encode(self, messages):
        answers = self._call(b"E" + message for message in messages)
        return [answers.read(self._codeword_bytes) for _ in messages]

    def decode(self, words):
        """For each, the bits corrected and the message, or None."""
        answers = self._call(b"D" + word for word in words)
        results = [
            (int.from_bytes(answers.read(4), signed=True), answers.read(self._message_bytes))
            for _ in words
        ]
        return [result if result[0] >= 0 else None for result in results]

    def send(self, payloads, address, first_number=0):
        start = b"I" + bytes([address]) + first_number.to_bytes(2)
        answers = self._call([start, *(b"S" + bytes([len(each)]) + each for each in payloads)])
        return [answers.read(int.from_bytes(answers.read(4))) for _ in payloads]

    def receive(self, *line):
        """The messages in these bytes, and the counts. A number among them is the size of an echo."""
        orders = bytearray()
        for part in line:
            if isinstance(part, int):
                orders += b"O" + bytes([part])
            else:
                orders += b"".join(b"R%c" % byte for byte in part)
        output = self._call([orders, b"F"]).read()
        answers = io.BytesIO(output[:-20])
        messages = []
        while fields := answers.read(6):
            address, size, corrected = struct.unpack(">BBI", fields)
            messages.append(Message(answers.read(size), address, corrected))
        return messages, Counts(*struct.unpack(">5I", output[-20:]))

    def _call(self, orders):
        (self.folder / "input").write_bytes(b"".join(orders) + b"Q")
        runner = {"avr": ["./runner"], "arm": QEMU}.get(self._target, [])
        printed = run([*runner, "./driver"], self.folder)
        if self._target == "avr":
            self.cost = Cost(*map(int, printed.split()[-3:]))
        return io.BytesIO((self.folder / "output").read_bytes())
