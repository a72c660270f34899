"""Netlists as synthesisable Verilog-2005."""

from collections.abc import Iterator

from fecd.hardware.netlist import Net, Netlist
from fecd.hardware.serial import FORWARDS

_OPERATORS = {"xor": "^", "and": "&", "or": "|"}


def write_verilog(netlists: list[Netlist], name: str, heading: list[str], lsb: bool) -> str:
    """A module for each circuit."""
    lines = [f"// {line}" for line in heading]
    lines += [
        "",
        "// This one file holds several modules, and each stands alone.",
        "/* verilator lint_save */",
    ]
    lines += [f"/* verilator lint_off {warning} */" for warning in ("DECLFILENAME", "MULTITOP")]
    for netlist in netlists:
        lines += ["", *_module(netlist, name, lsb)]
    return "\n".join([*lines, "/* verilator lint_restore */", ""])


def _module(netlist: Netlist, name: str, lsb: bool) -> Iterator[str]:
    def bit(port: str, place: int, width: int) -> str:
        return port if port in netlist.wires else f"{port}[{place if lsb else width - 1 - place}]"

    def signal(net: Net) -> str:
        node = netlist.nodes[net]
        if node.kind == "input":
            return bit(node.port, node.place, len(netlist.inputs[node.port]))
        return (
            f"1'b{net}"
            if node.kind == "constant"
            else f"{node.port}{node.place}"
            if node.port
            else f"n{net}"
        )

    yield f"// The {netlist.summary()}."
    if netlist.next_values:
        start = "bit 0" if netlist.role == FORWARDS else "their last bit"
        yield "// Give one clock with clear, K with enable and the message, then N - K without enable."
        yield f"// Each of those N gives a bit of the codeword. Both words start at {start}."
    ports = [
        f"    {way} wire {'' if port in netlist.wires else f'[{len(nets) - 1}:0] '}{port}"
        for way, group in (("input", netlist.inputs), ("output", netlist.outputs))
        for port, nets in group.items()
    ]
    yield from (f"module {name}_{netlist.role} (", ",\n".join(ports), ");")
    idle = {net for port, nets in netlist.inputs.items() if port != "clock" for net in nets} - set(
        netlist.used()
    )
    if idle:  # linters know this name
        yield f"  wire unused = &{{{', '.join(map(signal, sorted(idle)))}}};"
    yield from (f"  reg {signal(register)};" for register in netlist.next_values)
    for net in netlist.gates():
        kind = netlist.nodes[net].kind
        terms = list(map(signal, netlist.nodes[net].inputs))
        yield f"  wire n{net} = {'~' + terms[0] if kind == 'not' else f' {_OPERATORS[kind]} '.join(terms)};"
    for port, nets in netlist.outputs.items():
        yield from (
            f"  assign {bit(port, place, len(nets))} = {signal(net)};"
            for place, net in enumerate(nets)
        )
    if netlist.next_values:
        yield "  always @(posedge clock) begin"
        yield from (
            f"    {signal(register)} <= {signal(value)};"
            for register, value in netlist.next_values.items()
        )
        yield "  end"
    yield "endmodule"
