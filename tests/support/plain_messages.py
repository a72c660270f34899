"""A message's bytes, written from docs/formats.md alone, a bit at a time."""

import zlib

import reedsolo

from fecd.coding import parse_code


def _bits(data):
    return "".join(f"{byte:08b}" for byte in data)


def _times_generator(message, code):
    word = int(code.offset, 2)
    for bit, row in zip(message, code.generator, strict=True):
        word ^= int(row, 2) * int(bit)
    return f"{word:0{code.n}b}"


def _content(payload, address, number):
    fields = bytes([address, number >> 8, number & 255]) + payload
    plain = fields + zlib.crc32(bytes([len(payload)]) + fields).to_bytes(4, "little")
    whitened, state = [], 0xFF
    for byte in plain:
        whitened.append(byte ^ state)
        state = (state << 1) ^ (0x11D if state & 0x80 else 0)
    return bytes(whitened)


def message(spec, depth, payload, address, number):
    """For a binary code, or for a Reed-Solomon code with its default field."""
    code = parse_code(spec)
    content = _content(payload, address, number)
    if code.symbol_bits == 1:
        count = -(-8 * len(content) // (code.k * depth)) * depth
        bits = _bits(content).ljust(count * code.k, "0")
        words = [
            _times_generator(bits[at : at + code.k], code) for at in range(0, len(bits), code.k)
        ]
    else:
        count = -(-len(content) // (code.k * depth)) * depth
        k = -(-len(content) // count)
        padded = content.ljust(count * k, b"\0")
        coder = reedsolo.RSCodec(code.n - code.k)
        words = [
            [f"{byte:08b}" for byte in coder.encode(padded[at : at + k])]
            for at in range(0, len(padded), k)
        ]
    groups = (zip(*words[at : at + depth], strict=True) for at in range(0, count, depth))
    body = "".join("".join(symbols) for group in groups for symbols in group)
    head = _times_generator(f"{len(payload):08b}0001", parse_code("golay-24-12"))
    bits = head + body + "0" * (-len(body) % 8)
    return bytes.fromhex("d09fa586") + int(bits, 2).to_bytes(len(bits) // 8)
