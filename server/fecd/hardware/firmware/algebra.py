"""The recipes that need a finite field: Reed-Solomon codes, and the field's share of BCH ones."""

from functools import partial

import numpy as np

from fecd.coding.codes import ReedSolomon, Roots, find_roots
from fecd.hardware.firmware.filling import Recipe


def add_field(recipe: Recipe, roots: Roots, *, quick: bool) -> None:
    """Adds the field's arithmetic, by tables of logarithms if it should be `quick`."""
    field = roots.field
    is_wide = field.degree > 8
    recipe.templates.insert(0, "field.c")
    recipe.flag(wide_field=is_wide)
    recipe.constants |= {
        "SUMS": roots.count,
        "FIELD_ORDER": f"{field.order}u",
        "FIRST_ROOT": f"{field.power(roots.start):#x}u",
        "ROOT_STEP_BACK": f"{field.power(-roots.step):#x}u",
    }
    if quick and not is_wide:
        recipe.flag(logarithms=True)
        powers = field.exp[: 2 * field.order]
        recipe.add_numbers("POWERS", "Those of alpha, twice over.", powers, wide=False)
        logs = [0, *field.log[1:]]
        recipe.add_numbers("LOGARITHMS", "That of each element. Zero has none.", logs, wide=False)
    else:
        recipe.constants |= {
            "FIELD_TOP_BIT": f"{1 << field.degree - 1:#x}u",
            "FIELD_FEEDBACK": f"{field.primitive & field.order:#x}u",
        }
    recipe.code_bytes += 1100 if is_wide else 700
    recipe.stack_bytes += (14 + 2 * roots.count + 2) * (1 + is_wide) + 16


def reed_solomon_recipe(code: ReedSolomon, *, quick: bool) -> Recipe:
    """Berlekamp-Massey and Forney's formula, on symbols of any size."""
    roots = find_roots(code)
    assert roots
    field = roots.field
    is_wide = field.degree > 8
    recipe = Recipe("Reed-Solomon algebra", ["reed_solomon.c"], code_bytes=1600, stack_bytes=25)
    recipe.constants["RADIUS"] = roots.count // 2
    recipe.flag(
        shortened=True, byte_symbols=code.symbol_bits == 8, copies_bits=code.symbol_bits != 8
    )
    recipe.flag(basis=code.basis_rows, offset=code.offset_row, gap=code.gap)
    if code.gap:
        recipe.constants["GAP"] = code.gap
    add_field(recipe, roots, quick=quick)

    add_table = partial(recipe.add_numbers, wide=is_wide)
    powers = field.power(roots.start + roots.step * np.arange(roots.count))
    add_table("ROOTS", "Those of the generator polynomial.", powers)
    coefficients = code.generator_coefficients()[1:]
    add_table("GENERATOR", "Its coefficients after the leading 1, highest first.", coefficients)
    if code.basis_rows:
        units = 1 << np.arange(code.symbol_bits)
        on_the_wire = code.wire_symbols[units]
        add_table("WIRE_BASIS", "Each bit of an element on the wire, lowest first.", on_the_wire)
        in_the_field = np.argsort(code.wire_symbols)[units]
        add_table("FIELD_BASIS", "Each bit on the wire as an element.", in_the_field)
    if code.offset_row:
        offsets = (
            (code.offset_row >> (after * code.symbol_bits)) & field.order for after in range(code.n)
        )
        add_table("OFFSET", "What is added to every codeword, last symbol first.", offsets)
    return recipe
