"""Small netlists as a schematic.

Each gate has a row to itself, and stands in the column of its depth. Signals run down rails between
the columns, and across only in the row of the gate that takes them. So no wire can cross a gate.
"""

from typing import Any, Literal

from fecd.coding import CodingError
from fecd.hardware.equations import LETTERS
from fecd.hardware.netlist import HIGH, LOW, Net, Netlist

MAX_DRAWN_GATES = 100
MAX_DRAWN_BITS = 32
_ROW = 1.3
_RAIL = 0.35
_GATE = 2.0
_WIRE_ROW = 0.6
_MARGIN = 2.5  # for labels

Spot = tuple[float, float]


def write_drawing(netlists: list[Netlist], title: str) -> str:
    """The circuits as SVG."""
    try:
        import schemdraw
    except ImportError:
        raise CodingError("a drawing needs schemdraw: install fecd with its draw extra") from None
    page = schemdraw.Drawing(
        canvas="svg",
        show=False,
        bgcolor="white",
        inches_per_unit=0.3,
        fontsize=11,
        lw=1,
        margin=0.5,
    )
    _Sheet(page).label((0, 2.2), title, "left")
    left = 0.0
    top = 0.0
    right = 0.0
    for netlist in netlists:
        if netlist.role == "decoder":  # about as tall as the other two together
            left = right + _MARGIN
            top = 0
        edge, bottom = _Sheet(page).draw(netlist, left, top)
        right = max(right, edge)
        top = bottom - 2
    # Room for the widest label.
    page.add(schemdraw.elements.Line(color="white").endpoints((right, 2), (right, 2.1)))
    svg: bytes = page.get_imagedata("svg")
    return svg.decode() + "\n"


class _Sheet:
    def __init__(self, page: Any) -> None:
        from schemdraw import elements, logic

        self._page = page
        self._parts = elements
        self._logic = logic
        self._rails: dict[Net, float] = {}
        # The height where a rail starts, then each where it is taken.
        self._taps: dict[Net, list[float]] = {}

    def draw(self, netlist: Netlist, left: float, top: float) -> Spot:
        """Gives the lower right corner."""
        self.label((left, top + 1), netlist.summary(), "left")
        nodes = netlist.nodes
        gates = netlist.gates()
        [(port, inputs)] = netlist.inputs.items()
        names: list[list[str]] = [[] for _ in nodes]
        for output, nets in netlist.outputs.items():
            for place, net in enumerate(nets):
                names[net].append(
                    output if output in netlist.wires else f"{LETTERS[output]}{place}"
                )
        columns, right = self._place(
            netlist, {net for gate in gates for net in nodes[gate].inputs}, left + 1
        )
        y = top
        for place, net in enumerate(inputs):
            self.label((left + 0.6, y), f"{LETTERS[port]}{place}", "right")
            self._source(net, (left + 0.8, y), names[net], right)
            y -= _WIRE_ROW
        for net in gates:
            y -= _ROW / 2
            self._source(
                net,
                self._gate(nodes[net].kind, nodes[net].inputs, (columns[net], y)),
                names[net],
                right,
            )
            y -= _ROW / 2
        for constant in (net for net in (LOW, HIGH) if names[net]):
            y -= _WIRE_ROW
            self.label((right - 1.2, y), str(constant), "right")
            self._source(constant, (right - 1, y), names[constant], right)
        for net, heights in self._taps.items():
            self._wire((self._rails[net], heights[0]), (self._rails[net], min(heights)))
            for height in sorted(heights[1:])[1:]:
                self._dot((self._rails[net], height))
        longest = max(len(", ".join(group)) for group in names)
        return max(right + 0.3 * longest, left + 0.3 * len(netlist.summary())), y

    def label(self, spot: Spot, text: str, side: Literal["left", "right"]) -> None:
        self._page.add(
            self._parts.Label().at(spot).theta(0).label(text, ofst=0, halign=side, valign="center")
        )

    def _place(self, netlist: Netlist, taken: set[Net], x: float) -> tuple[dict[Net, float], float]:
        levels: dict[Net, int] = {}
        for net in netlist.used():
            levels[net] = max(
                (levels[before] + 1 for before in netlist.nodes[net].inputs), default=0
            )
        columns = {}
        for level in sorted(set(levels.values())):
            start = x
            if level:
                x += _GATE
            for net in (net for net in levels if levels[net] == level):
                columns[net] = start
                if net in taken:
                    self._rails[net] = x + _RAIL
                    x = x + _RAIL
            x += _RAIL
        return columns, x

    def _gate(self, kind: str, inputs: tuple[Net, ...], spot: Spot) -> Spot:
        part = getattr(self._logic, kind.title())().right().at(spot)
        gate = self._page.add(part.length(1.8) if kind == "not" else part)
        pins = [spot] if kind == "not" else [gate.in1, gate.in2]
        for net, (x, y) in zip(inputs, pins, strict=True):
            self._wire((self._rails[net], y), (x, y))
            self._taps[net].append(y)
        return (gate.end if kind == "not" else gate.out)[0], spot[1]

    def _source(self, net: Net, spot: Spot, names: list[str], right: float) -> None:
        """Leads a signal to its rail, and on to the edge if it is an output."""
        self._wire(spot, (right if names else self._rails.get(net, spot[0]), spot[1]))
        if net in self._rails:
            self._taps[net] = [spot[1]]
        if names:
            self.label((right + 0.2, spot[1]), ", ".join(names), "left")
            if net in self._rails:
                self._dot((self._rails[net], spot[1]))

    def _wire(self, start: Spot, end: Spot) -> None:
        if start != end:
            self._page.add(self._parts.Line().endpoints(start, end))

    def _dot(self, spot: Spot) -> None:
        self._page.add(self._parts.Dot(radius=0.08).at(spot))
