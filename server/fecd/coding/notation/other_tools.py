"""What other tools call our parameters, for the message when a spec uses one of their names."""

from collections.abc import Sequence

from fecd.coding.checks import suggestion

# By our name.
_THEIR_NAMES = {
    "first_root": ("fcr", "fcs", "b", "c", "first_consecutive_root", "generator_base"),
    "symbol_bits": ("symsize", "c_exp", "m", "mm", "bits"),
    "polynomial": ("gfpoly", "prim_poly", "primitive_poly", "primitive", "poly", "field"),
    "primitive": ("prim", "prim_poly", "primitive_poly", "poly", "polynomial"),
    "root_step": ("root_gap", "generator_root_gap"),
    "n": ("nn", "nsize"),
}
_CHECK_SYMBOL_NAMES = ("nsym", "nroots")
_PRIM = (
    "; tools disagree on it. In libfec and Linux it is the step between the roots, which is "
    "root_step here. In reedsolo it is the field's polynomial, which is polynomial here"
)


def parameter_hint(unknown: str, parameters: Sequence[str]) -> str:
    """The rest of a message which says that `unknown` is not among the `parameters`."""
    if "root_step" in parameters:
        if unknown == "prim":
            return _PRIM
        if unknown in _CHECK_SYMBOL_NAMES:
            return f"; give k, which is n - {unknown}"
    for name in parameters:
        if unknown in _THEIR_NAMES.get(name, ()):
            return f"; here it is called {name}"
    return suggestion(unknown, parameters)
