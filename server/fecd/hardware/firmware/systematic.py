"""Any binary code as information bits and their checks, which is the form that the C works on."""

from dataclasses import dataclass

from fecd.coding import BlockCode, LinearCode
from fecd.coding.algebra import Rows, gf2


@dataclass(frozen=True)
class Systematic:
    """A code with its information bits first, as the C takes it.

    `places` has those of the information bits in a codeword, and then those of the checks.

    `checks_of` has a row for each information bit. If the message is not in the codeword as it is,
    `information_of` has a row for each of its bits, and `message_of` is the inverse.
    """

    places: list[int]
    checks_of: Rows
    information_of: Rows = ()
    message_of: Rows = ()


def systematic_form(
    code: BlockCode, *, leftmost: bool = False, light_checks_first: bool = False
) -> Systematic:
    """The code's systematic form. The information is the message where it can be, unless `leftmost`."""
    if not isinstance(code, LinearCode):
        return Systematic(list(range(code.n)), code.check_columns[: code.k])

    n, k = code.n, code.k
    # Reducing [G|I] gives both the systematic rows, and the messages that make them.
    tagged = [(row << k) | gf2.unit(index, k) for index, row in enumerate(code.generator_rows)]
    by_pivot = gf2.row_reduce(tagged, n + k)
    own_places = gf2.identity_columns(code.generator_rows, n)
    if own_places and not (leftmost and own_places != list(by_pivot)):
        information = own_places
        rows = code.generator_rows
        mixing: tuple[Rows, ...] = ()
    else:
        information = list(by_pivot)
        rows = tuple(row >> k for row in by_pivot.values())
        messages = tuple(row % (1 << k) for row in by_pivot.values())
        mixing = gf2.pick_columns(code.generator_rows, n, information), messages

    checks = sorted(set(range(n)) - set(information))
    if light_checks_first:
        columns = gf2.transpose(rows, n)
        checks.sort(key=lambda place: columns[place].bit_count())
    return Systematic(information + checks, gf2.pick_columns(rows, n, checks), *mixing)
