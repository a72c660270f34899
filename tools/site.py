"""Gathers the manual for MkDocs in `build/manual`, and writes the pages of its API reference."""

import html
import re
import shutil
import subprocess
from pathlib import Path

from google.protobuf import descriptor_pb2

ROOT = Path(__file__).parent.parent
MANUAL = ROOT / "build/manual"
# What the pages link to, at the same places as in the checkout.
LINKED = ["README.md", "CHANGELOG.md", "docs", "examples", "deploy", "proto"]
PACKAGES = [
    "client",
    "coding",
    "packets",
    "framing",
    "hardware",
    "stream",
    "channel",
    "net",
    "load",
    "metrics",
    "server",
    "testing",
]
_FIELD = descriptor_pb2.FieldDescriptorProto
# A comment's path is made of field numbers of descriptor.proto.
_MESSAGE, _ENUM, _SERVICE, _MEMBER = 4, 5, 6, 2


def gather() -> None:
    """Copies the pages and the files that they link to."""
    shutil.rmtree(MANUAL, ignore_errors=True)
    (MANUAL / "reference").mkdir(parents=True)
    unwanted = shutil.ignore_patterns("__pycache__", "node_modules", "*_pb2*", ".env", "*.key")
    for name in LINKED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, MANUAL / name, ignore=unwanted)
        else:
            shutil.copy(ROOT / name, MANUAL)


def python_page(package: str) -> str:
    """A page that mkdocstrings fills with a package's public names."""
    [face] = ROOT.glob(f"*/fecd/{package}/__init__.py")
    # A later `__all__ +=` adds names for fecd's other packages.
    [listed] = re.findall(r"^__all__ = \[(.*?)\]", face.read_text(), re.DOTALL | re.MULTILINE)
    names = re.findall(r'"(\w+)"', listed)
    return f"# fecd.{package}\n\n" + "".join(f"::: fecd.{package}.{name}\n\n" for name in names)


class ProtoFile:
    """The services, messages and enums of one proto file, with their comments, as Markdown."""

    def __init__(self, file: descriptor_pb2.FileDescriptorProto) -> None:
        self._file = file
        self._comments = {
            tuple(place.path): " ".join((place.leading_comments + place.trailing_comments).split())
            for place in file.source_code_info.location
        }

    def sections(self) -> list[str]:
        """One for each service, message and enum."""
        sections = [f"## {Path(self._file.name).name}"]
        for index, service in enumerate(self._file.service):
            calls = [(call.name, _signature(call)) for call in service.method]
            sections.append(self._section(service.name, (_SERVICE, index), calls))
        for index, message in enumerate(self._file.message_type):
            fields = [(field.name, _type(field)) for field in message.field]
            sections.append(self._section(message.name, (_MESSAGE, index), fields))
        for index, enum in enumerate(self._file.enum_type):
            values = [(value.name, str(value.number)) for value in enum.value]
            sections.append(self._section(enum.name, (_ENUM, index), values))
        return sections

    def _section(self, name: str, path: tuple[int, int], members: list[tuple[str, str]]) -> str:
        lines = [f"### {name}", "", self._comment(path), ""]
        if members:
            lines += ["| Name | Type | Meaning |", "| --- | --- | --- |"]
        for index, (member, kind) in enumerate(members):
            lines.append(f"| `{member}` | {kind} | {self._comment((*path, _MEMBER, index))} |")
        return "\n".join(lines)

    def _comment(self, path: tuple[int, ...]) -> str:
        return html.escape(self._comments.get(path, ""), quote=False).replace("|", r"\|")


def _link(type_name: str) -> str:
    name = type_name.removeprefix(".fecd.v1.")
    return f"`{name}`" if "." in name else f"[{name}](#{name.lower()})"


def _signature(call: descriptor_pb2.MethodDescriptorProto) -> str:
    request = "stream " * call.client_streaming + _link(call.input_type)
    response = "stream " * call.server_streaming + _link(call.output_type)
    return f"{request} → {response}"


def _type(field: descriptor_pb2.FieldDescriptorProto) -> str:
    scalar = _FIELD.Type.Name(field.type).removeprefix("TYPE_").lower()
    kind = _link(field.type_name) if field.type_name else scalar
    if field.label == _FIELD.LABEL_REPEATED:
        return f"repeated {kind}"
    return f"optional {kind}" if field.proto3_optional else kind


def proto_page() -> str:
    """The reference of every proto file."""
    command = ["buf", "build", "proto", "--as-file-descriptor-set", "--exclude-imports", "-o", "-"]
    built = subprocess.check_output(command, cwd=ROOT)
    files = descriptor_pb2.FileDescriptorSet.FromString(built).file
    services_first = sorted(files, key=lambda file: -sum(len(each.method) for each in file.service))
    sections = [section for file in services_first for section in ProtoFile(file).sections()]
    return "\n\n".join(["# The gRPC messages", *sections]) + "\n"


def main() -> None:
    """Writes the whole folder anew."""
    gather()
    for package in PACKAGES:
        (MANUAL / f"reference/{package}.md").write_text(python_page(package))
    (MANUAL / "reference/proto.md").write_text(proto_page())


if __name__ == "__main__":
    main()
