"""What a code is, the families that make codes, and the catalogue of built-in names."""

from fecd.coding.codes.catalogue import BUILT_IN_NAMES, built_in, built_in_name, may_be_registered
from fecd.coding.codes.convolutional import ConvolutionalCode, convolutional, refuse_convolutional
from fecd.coding.codes.descriptions import about
from fecd.coding.codes.families import FAMILIES, reed_muller
from fecd.coding.codes.linear_code import LinearCode, Word, remembered
from fecd.coding.codes.polynomial_code import PolynomialCode
from fecd.coding.codes.products import Product, find_products, product
from fecd.coding.codes.reed_solomon import ReedSolomon
from fecd.coding.codes.spec_code import BlockCode
from fecd.coding.codes.structure import Roots, find_roots
from fecd.coding.codes.trellis import Trellis
from fecd.coding.codes.views import (
    check_polynomial,
    generator_polynomial,
    generator_rows,
    syndrome_rows,
)

__all__ = [
    "BUILT_IN_NAMES",
    "FAMILIES",
    "BlockCode",
    "ConvolutionalCode",
    "LinearCode",
    "PolynomialCode",
    "Product",
    "ReedSolomon",
    "Roots",
    "Trellis",
    "Word",
    "about",
    "built_in",
    "built_in_name",
    "check_polynomial",
    "convolutional",
    "find_products",
    "find_roots",
    "generator_polynomial",
    "generator_rows",
    "may_be_registered",
    "product",
    "reed_muller",
    "refuse_convolutional",
    "remembered",
    "syndrome_rows",
]
