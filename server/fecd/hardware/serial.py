"""The shift-register encoder of a cyclic code, whole or shortened."""

from fecd.coding import BlockCode, LinearCode
from fecd.coding.codes import generator_polynomial, generator_rows
from fecd.hardware.netlist import LOW, Net, Netlist

FORWARDS = "serial_encoder"
BACKWARDS = "reversed_serial_encoder"


def serial_encoder(code: BlockCode) -> Netlist | None:
    """One clock with `clear`, k with `enable` and the message, then n - k without.

    Each of the n gives a bit. Bit 0 goes first, but for a code whose message is at the end: there
    both words go from their last bit.
    """
    views = [(FORWARDS, code)]
    if isinstance(code, LinearCode):
        turned = code.permute(range(code.n)[::-1])
        views.append(
            (BACKWARDS, LinearCode(code.n, turned.generator_rows[::-1], turned.offset_row))
        )
    for role, view in views:
        polynomial = generator_polynomial(view)
        if polynomial:
            if view == view.systematic():
                return _build(role, view, polynomial, divides=True)
            if generator_rows(view) == tuple(
                polynomial << shift for shift in reversed(range(code.k))
            ):
                return _build(role, view, polynomial, divides=False)
    return None


def _build(role: str, code: BlockCode, polynomial: int, *, divides: bool) -> Netlist:
    netlist = Netlist(role)
    gate = netlist.gate
    _, clear, enable, bit = map(netlist.input_wire, ("clock", "clear", "enable", "message_bit"))
    running = netlist.invert(clear)
    bit = gate("and", enable, bit)
    stages = netlist.registers("stage", code.n - code.k)
    leaving = gate("xor", bit, stages[-1])
    fed = gate("and", enable, leaving) if divides else bit
    for power, (stage, before) in enumerate(zip(stages, [LOW, *stages], strict=False)):
        netlist.next_values[stage] = gate(
            "and", running, gate("xor", before, fed if (polynomial >> power) & 1 else LOW)
        )
    sent = gate("or", bit, gate("and", netlist.invert(enable), stages[-1])) if divides else leaving
    netlist.output_wire(
        "codeword_bit", gate("xor", sent, _offset_bit(netlist, code.offset.rstrip("0"), clear))
    )
    return netlist


def _offset_bit(netlist: Netlist, offset: str, clear: Net) -> Net:
    """A register that `clear` loads with the offset, and that shifts it out."""
    cells = [*netlist.registers("offset", len(offset)), LOW]
    for cell, after, bit in zip(cells, cells[1:], offset, strict=False):
        loaded = (
            netlist.gate("or", after, clear)
            if bit == "1"
            else netlist.gate("and", after, netlist.invert(clear))
        )
        netlist.next_values[cell] = loaded
    return cells[0]
