"""An import-linter contract: a package is reached through its face, never through a file inside it."""

import ast
import importlib.util
from pathlib import Path

from importlinter import Contract, ContractCheck, output


def _listed(package):
    """The names in a face. A module among them, such as `gf2`, may be used whole."""
    tree = ast.parse(Path(importlib.util.find_spec(package).origin).read_text())
    return {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}


class Faces(Contract):
    def check(self, graph, verbose):
        trespasses = []
        for module in graph.modules:
            package, _, name = module.rpartition(".")
            if (
                not package.startswith("fecd.")
                or package == "fecd.v1"
                or graph.find_children(module)
            ):
                continue
            outsiders = [
                importer
                for importer in graph.find_modules_that_directly_import(module)
                if not f"{importer}.".startswith(f"{package}.")
            ]
            if outsiders and name not in _listed(package):
                trespasses += [
                    f"{importer} reaches past the face of {package}, to {name}"
                    for importer in outsiders
                ]
        return ContractCheck(kept=not trespasses, metadata={"trespasses": sorted(trespasses)})

    def render_broken_contract(self, check):
        for trespass in check.metadata["trespasses"]:
            output.print_error(trespass)
