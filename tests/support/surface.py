"""Every name that a user's program can depend on. `make baseline` records them."""

import ast
import dataclasses
import importlib
import inspect
import textwrap
import typing

import click

from fecd.channel.models import MODELS
from fecd.cli.main import fecd
from fecd.coding.notation.code_specs import SPEC_FAMILIES
from fecd.hosting import Reason
from fecd.metrics import Monitor
from fecd.net.metrics import TunnelMetrics
from fecd.net.proxy.counts import ProxyMetrics
from fecd.net.serial.counts import GatewayMetrics
from fecd.server.service.metrics import Metrics
from fecd.server.settings.model import CodeSettings
from tests.support.processes import ROOT

RECORD = ROOT / "tests/golden/surface.txt"
PUBLIC_PACKAGES = [
    "fecd.client",
    "fecd.coding",
    "fecd.channel",
    "fecd.server",
    "fecd.packets",
    "fecd.framing",
    "fecd.net",
    "fecd.hardware",
    "fecd.load",
    "fecd.metrics",
    "fecd.stream",
    "fecd.testing",
]


def _promised(module):
    """A face's first list. What it adds to that is for fecd's other packages."""
    statements = ast.parse(inspect.getsource(module)).body
    return next(ast.literal_eval(node.value) for node in statements if isinstance(node, ast.Assign))


def _parameters(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name != "self" and not parameter.name.startswith("_"):
            where = f" at {place}" if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else ""
            yield f"{name} takes {parameter.name}{where}"
            if parameter.default is not parameter.empty:
                yield f"{name} needs no {parameter.name}"


def attributes(kind):
    """The public names that a class of ours, or a base of it, declares or sets on `self`."""
    for base in (base for base in kind.__mro__ if base.__module__.startswith(("fecd.", "tests."))):
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        declared = [node.target.id for node in definition.body if isinstance(node, ast.AnnAssign)]
        assigned = [
            node.attr
            for node in ast.walk(definition)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and ast.unparse(node.value) == "self"
        ]
        yield from (name for name in declared + assigned if name[0] != "_")


def _python_names():
    for module in map(importlib.import_module, PUBLIC_PACKAGES):
        for attribute in _promised(module):
            name, value = f"{module.__name__}.{attribute}", getattr(module, attribute)
            yield name
            if inspect.isfunction(value):
                yield from _parameters(name, value)
            elif typing.is_typeddict(value):
                yield from (f"{name} has {key}" for key in value.__annotations__)
            elif dataclasses.is_dataclass(value):
                yield from (
                    f"{name}.{field.name}"
                    for field in dataclasses.fields(value)
                    if field.name[0] != "_"
                )
            if inspect.isclass(value) and not typing.is_typeddict(value):
                yield from (f"{name}.{member}" for member in attributes(value))
            for member, held in inspect.getmembers(value) if inspect.isclass(value) else ():
                if member[0] != "_" or (
                    member == "__init__" and not dataclasses.is_dataclass(value)
                ):
                    if inspect.isfunction(held) or inspect.ismethod(held):
                        yield from _parameters(f"{name}.{member}", held)
                    elif isinstance(held, property):
                        yield f"{name}.{member}"


def _flags(name, command):
    yield name
    yield from (f"{name} {flag}" for parameter in command.params for flag in parameter.opts)
    if isinstance(command, click.Group):
        for child in command.list_commands(None):
            yield from _flags(f"{name} {child}", command.get_command(None, child))


def metric_names():
    families = [
        *Metrics().registry.collect(),
        *ProxyMetrics().registry.collect(),
        *TunnelMetrics().registry.collect(),
        *GatewayMetrics().registry.collect(),
        *Monitor(Metrics().registry, bool).collect(),
    ]
    return {family.name + "_total" * (family.type == "counter") for family in families}


def current():
    specs = (
        line
        for name, make in {**SPEC_FAMILIES, **MODELS}.items()
        for line in _parameters(f"spec {name}", make)
    )
    return {
        *_python_names(),
        *_flags("fecd", fecd),
        *specs,
        *(f"metric {name}" for name in metric_names()),
        *(f"reason {reason.name}" for reason in Reason),
        *(f"config codes.*.{name}" for name in CodeSettings.model_fields),
    }


def recorded():
    return set(RECORD.read_text().splitlines())


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(recorded() | current())))
