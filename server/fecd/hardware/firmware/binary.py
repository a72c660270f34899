"""The ways to decode a binary code on a chip, and the choice among them."""

import itertools
import math
from collections.abc import Iterator
from functools import reduce
from operator import xor

from fecd.coding import BlockCode, LimitError
from fecd.coding.algebra import ceil_div
from fecd.coding.codes import Roots, find_roots
from fecd.coding.decoders import decoding_radius
from fecd.hardware.firmware.algebra import add_field
from fecd.hardware.firmware.filling import Recipe
from fecd.hardware.firmware.systematic import Systematic, systematic_form

MAX_TABLE_BYTES = 28 << 10  # which leaves room for the code in 32 KiB of flash
MAX_STEPS = 1 << 18

_FEW_STEPS = 1 << 12
_MAX_TABLE_CHECKS = 14


def binary_recipe(code: BlockCode, *, quick: bool) -> Recipe:
    """The quickest method, or the smallest that is not slow. Raises LimitError if none fits a chip."""
    radius = decoding_radius(code)
    recipes = list(_recipes(code, radius, quick))
    in_time = [recipe for recipe in recipes if recipe.steps <= MAX_STEPS]
    fitting = [recipe for recipe in in_time if recipe.table_bytes <= MAX_TABLE_BYTES]
    if not fitting:
        patterns = sum(math.comb(code.n, errors) for errors in range(radius + 1))
        table_bytes = min(
            (each.table_bytes for each in in_time), default=patterns * ceil_div(code.n, 8)
        )
        raise LimitError(
            f"this code does not fit a small chip: to correct {radius} bits, its tables would take "
            f"{_in_words(table_bytes)} bytes, over the limit of {MAX_TABLE_BYTES:,}; try a BCH or Reed-Solomon code"
        )
    if quick:
        return min(fitting, key=lambda each: each.steps)
    return min(
        fitting, key=lambda each: (max(each.steps, _FEW_STEPS), each.code_bytes + each.table_bytes)
    )


def _in_words(number: int) -> str:
    return f"{number:,}" if number < 10**12 else f"about 10^{round(math.log10(number))}"


def _recipes(code: BlockCode, radius: int, quick: bool) -> Iterator[Recipe]:
    form = systematic_form(code)
    if radius == 0:
        yield _by_matrix(code, form, radius, "detection alone", "")
        return
    yield _by_trapping(code, form, radius)
    yield _by_following(code, radius)
    if code.n - code.k <= _MAX_TABLE_CHECKS:
        yield _by_table(code, form, radius)
    roots = find_roots(code)
    if roots and roots.count >= 2 * radius and _is_in_plain_order(roots):
        yield _by_algebra(code, roots, radius, quick)


def _common(code: BlockCode, form: Systematic, radius: int, method: str, finder: str) -> Recipe:
    check_bytes = ceil_div(code.n - code.k, 8)
    is_reordered = form.places != list(range(code.n))
    recipe = Recipe(method, ["binary.c"], finder, code_bytes=800, stack_bytes=35 + check_bytes)
    recipe.constants = {"CHECK_BITS": code.n - code.k, "CHECK_BYTES": check_bytes, "RADIUS": radius}
    recipe.flag(copies_bits=True, finds_errors=finder, wide_places=_has_wide_places(code))
    if is_reordered:
        recipe.flag(reordered=True, reads_places=True)
        meaning = "Where each information bit is in a codeword, and then each check."
        recipe.add_numbers("PLACES", meaning, form.places, wide=_has_wide_places(code))
        recipe.code_bytes += 150
    if form.information_of:
        recipe.flag(mixed=True, multiplies=True)
        meaning = "The information bits that each message bit flips."
        recipe.add_rows("INFORMATION_OF", meaning, form.information_of, code.k)
        meaning = "The message bits that each information bit flips."
        recipe.add_rows("MESSAGE_OF", meaning, form.message_of, code.k)
        recipe.stack_bytes += ceil_div(code.k, 8)
    if code.offset_row:
        recipe.flag(offset=True)
        recipe.add_rows("OFFSET", "What is added to every codeword.", [code.offset_row], code.n)
        recipe.stack_bytes += ceil_div(code.n, 8)
    return recipe


def _has_wide_places(code: BlockCode) -> bool:
    return code.n > 255


def _by_matrix(code: BlockCode, form: Systematic, radius: int, method: str, finder: str) -> Recipe:
    recipe = _common(code, form, radius, method, finder)
    recipe.flag(multiplies=True, tries_bits=finder)
    meaning = "The checks that each information bit flips."
    recipe.add_rows("CHECKS_OF", meaning, form.checks_of, code.n - code.k)
    return recipe


def _by_trapping(code: BlockCode, form: Systematic, radius: int) -> Recipe:
    recipe = _by_matrix(code, form, radius, "error trapping", "trapping.c")
    most_tried = min(radius, code.k)
    recipe.constants["MOST_TRIED"] = most_tried
    recipe.steps = sum(math.comb(code.k, count) for count in range(most_tried + 1))
    recipe.code_bytes += 250
    recipe.stack_bytes += most_tried
    return recipe


def _by_following(code: BlockCode, radius: int) -> Recipe:
    """Decoding by a search through the failed checks, for sparse ones. Its steps are an estimate."""
    form = systematic_form(code, light_checks_first=True)
    recipe = _by_matrix(code, form, radius, "a search through the failed checks", "following.c")
    recipe.flag(tests_bits=True)
    bits_in_a_check = 1 + ceil_div(sum(map(int.bit_count, form.checks_of)), code.n - code.k)
    recipe.steps = code.k + bits_in_a_check**radius
    recipe.code_bytes += 450
    recipe.stack_bytes += radius
    return recipe


def _by_table(code: BlockCode, form: Systematic, radius: int) -> Recipe:
    recipe = _by_matrix(code, form, radius, "a table of syndromes", "table.c")
    checks = code.n - code.k
    columns = [*form.checks_of, *(1 << bit for bit in range(checks))]
    wrong_bit = [code.k] * (1 << checks)
    for errors in range(1, radius + 1):
        for pattern in itertools.combinations(range(code.n), errors):
            syndrome = reduce(xor, (columns[bit] for bit in pattern))
            wrong_bit[syndrome] = min(pattern[0], code.k)
    meaning = "For each syndrome, a wrong information bit, or their count if there is none to name."
    recipe.add_numbers("WRONG_BIT", meaning, wrong_bit, wide=_has_wide_places(code))
    recipe.flag(reads_places=True)
    recipe.steps = radius
    recipe.code_bytes += 200
    return recipe


def _is_in_plain_order(roots: Roots) -> bool:
    """Whether a codeword is a polynomial, highest power first, with at most a parity bit after it."""
    exponents = roots.exponents.tolist()
    inner = exponents if roots.spare is None else exponents[:-1]
    return bool(inner == list(reversed(range(len(inner)))))


def _by_algebra(code: BlockCode, roots: Roots, radius: int, quick: bool) -> Recipe:
    form = systematic_form(code, leftmost=True)
    recipe = _common(code, form, radius, "BCH algebra", "bch.c")
    is_extended = roots.spare is not None
    checks = code.n - code.k
    # The checks of the last information bit are the generator, less its leading term.
    generator = (form.checks_of[-1] >> is_extended) << is_extended
    recipe.add_rows("GENERATOR", "The polynomial after its leading 1.", [generator], checks)
    recipe.flag(bch=True, extended=is_extended, tests_bits=True)
    add_field(recipe, roots, quick=quick)
    recipe.constants |= {
        "REMAINDER_BITS": checks - is_extended,
        "ROOT_STEP": f"{roots.field.power(roots.step):#x}u",
    }
    recipe.steps = code.k * radius + checks * roots.count
    recipe.code_bytes += 450
    recipe.stack_bytes += ceil_div(checks, 8)
    return recipe
