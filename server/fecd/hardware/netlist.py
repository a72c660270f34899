"""A circuit of two-input gates and flip-flops.

A net is a number, and comes after the nets that feed it.
"""

import heapq
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

Net = int
LOW = 0
HIGH = 1
GATES = ("xor", "and", "or", "not")


class Node(NamedTuple):
    """One point of a circuit.

    `kind` is a gate, `constant`, `input` or `register`. The last two are bit `place` of `port`.
    """

    kind: str
    inputs: tuple[Net, ...] = ()
    port: str = ""
    place: int = 0


class Netlist:
    """A circuit in which equal gates share one net. Place 0 of a port is the code's position 0."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.nodes = [Node("constant", place=LOW), Node("constant", place=HIGH)]
        self.depths = [0, 0]
        self.inputs: dict[str, list[Net]] = {}
        self.outputs: dict[str, list[Net]] = {}
        self.wires: set[str] = set()  # the ports that are one bit, and not vectors
        self.next_values: dict[Net, Net] = {}  # of each register, at the clock's rising edge
        self._known: dict[Node, Net] = {}

    def input(self, port: str, width: int) -> list[Net]:
        """Adds an input port, and gives its nets."""
        self.inputs[port] = [self._add(Node("input", (), port, place)) for place in range(width)]
        return self.inputs[port]

    def input_wire(self, port: str) -> Net:
        """Adds an input of one bit."""
        self.wires.add(port)
        return self.input(port, 1)[0]

    def output_wire(self, port: str, net: Net) -> None:
        """Adds an output of one bit."""
        self.wires.add(port)
        self.outputs[port] = [net]

    def registers(self, name: str, width: int) -> list[Net]:
        """Adds flip-flops, and gives their outputs."""
        return [self._add(Node("register", (), name, place)) for place in range(width)]

    def invert(self, net: Net, wanted: bool | int = True) -> Net:
        """The net's opposite, or the net itself if that is not `wanted`."""
        if not wanted:
            return net
        if net in (LOW, HIGH):
            return HIGH if net == LOW else LOW
        if self.nodes[net].kind == "not":
            return self.nodes[net].inputs[0]
        return self._add(Node("not", (net,)))

    def gate(self, kind: str, left: Net, right: Net) -> Net:
        """The net of a two-input gate. A constant or a repeated input needs no gate."""
        left, right = sorted((left, right))
        if left == right:
            return LOW if kind == "xor" else left
        if left not in (LOW, HIGH):
            return self._add(Node(kind, (left, right)))
        if kind == "xor":
            return self.invert(right, left)
        return right if left == (HIGH if kind == "and" else LOW) else left

    def tree(self, kind: str, nets: Iterable[Net]) -> Net:
        """The shallowest XOR or OR of them, which joins the two earliest signals each time."""
        ready = sorted((self.depths[net], net) for net in nets)
        while len(ready) > 1:
            joined = self.gate(kind, heapq.heappop(ready)[1], heapq.heappop(ready)[1])
            heapq.heappush(ready, (self.depths[joined], joined))
        return ready[0][1] if ready else LOW

    def used(self) -> list[Net]:
        """The nets that an output or a register depends on, in order."""
        wanted = {*self._ends()}
        for net in reversed(range(len(self.nodes))):
            if net in wanted:
                wanted.update(self.nodes[net].inputs)
        return sorted(wanted)

    def gates(self) -> list[Net]:
        """The gates that are used, in order."""
        return [net for net in self.used() if self.nodes[net].kind in GATES]

    @property
    def depth(self) -> int:
        """The longest path, in two-input gates. Inverters do not count, as synthesis folds them in."""
        return max(self.depths[net] for net in self._ends())

    def summary(self) -> str:
        """Its size and depth, in one line."""
        counts = Counter(self.nodes[net].kind for net in self.gates())
        parts = [f"{counts[kind]} {kind.upper()}" for kind in GATES if counts[kind]] or ["no gates"]
        if self.next_values:
            parts.append(f"{len(self.next_values)} flip-flops")
        return f"{self.role.replace('_', ' ')}: {', '.join(parts)}; depth {self.depth}"

    def _ends(self) -> list[Net]:
        return [
            *(net for nets in self.outputs.values() for net in nets),
            *self.next_values.values(),
        ]

    def _add(self, node: Node) -> Net:
        if node not in self._known:
            self._known[node] = len(self.nodes)
            self.nodes.append(node)
            self.depths.append(
                max((self.depths[net] + (node.kind != "not") for net in node.inputs), default=0)
            )
        return self._known[node]
