"""`fecd export`."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from fecd.cli.connecting import find_code
from fecd.cli.display import summarize
from fecd.cli.files import Sink
from fecd.cli.options import json_option, output_options, server_options
from fecd.cli.value_types import Seed, Size, one_of
from fecd.hardware import C_FORMATS, FORMATS, GOALS, Export, export_code


@click.command()
@click.argument("code")
@click.option(
    "--format",
    "form",
    type=one_of(FORMATS),
    default="verilog",
    metavar="FORMAT",
    help=f"{', '.join(FORMATS)}.",
)
@click.option(
    "--name",
    default="",
    show_default=False,
    help="Starts the name of each module or function. By default, the code's.",
)
@click.option(
    "--bit-order",
    type=one_of(["msb", "lsb"]),
    default="msb",
    help="Whether bit 0 is a vector's highest.",
)
@click.option("--seed", type=Seed(), default=0, metavar="N", help="For the vectors.")
@click.option(
    "--max-payload",
    type=Size(),
    metavar="BYTES",
    help="For C: the longest payload of a message.  [default: 64]",
)
@click.option(
    "--interleave",
    type=int,
    metavar="D",
    help="For C: spread each D codewords of a message.  [default: 1]",
)
@click.option("--optimize", type=one_of(GOALS), help="For C: what to favour.  [default: size]")
@output_options
@json_option
@server_options
def export(code: str, form: str, name: str, output: str, force: bool, **options: Any) -> None:
    """Write CODE as C for a small chip, as circuits, or as a matrix.

    C that goes to a file gets its header beside it, and an Arduino library goes to a folder. Vectors
    that go to a file get their testbench beside it, with _tb.v for its suffix.

    \b
    fecd codes export golay-24-12 --format c --name fec -o fec.c
    fecd codes export 'hsiao(32)' --name ecc -o ecc.v
    fecd codes export 'hsiao(32)' --name ecc --format vectors -o ecc.hex
    """
    known_as, found = find_code(code)
    make = partial(export_code, found, name=name or known_as, known_as=known_as or code, **options)
    write = _write_c if form in C_FORMATS else _write_text
    made, more_notes = write(make, form, output, force)
    notes = [*made.notes, *more_notes]
    if name not in ("", made.name):
        notes.append(f"the name is written as {made.name}")
    if notes:
        summarize({"name": made.name, "notes": notes}, "\n".join(notes))


def _write_c(
    make: Callable[..., Export], form: str, output: str, force: bool
) -> tuple[Export, list[str]]:
    path = Path(output)
    if output == "-" and form == "c":
        made = make(form)
        _write_all({output: made.text}, force)
        return made, ["this is the header and the source in one; -o NAME.c writes the two files"]
    if output == "-":
        raise click.UsageError("--format arduino writes a folder; name it with -o.")
    if form == "c" and path.suffix not in (".c", ".cpp"):
        raise click.UsageError(
            "for C, -o takes a name that ends in .c or .cpp, and the header goes beside it."
        )

    made = make(form, file_stem=path.stem)
    if form == "c":
        source, header = made.files.values()
        texts = {output: source, str(path.with_suffix(".h")): header}
    else:
        texts = {str(path / inner): text for inner, text in made.files.items()}
        for each in texts:
            Path(each).parent.mkdir(parents=True, exist_ok=True)
    _write_all(texts, force)
    return made, [f"wrote {', '.join(texts)}"]


def _write_text(
    make: Callable[..., Export], form: str, output: str, force: bool
) -> tuple[Export, list[str]]:
    with contextlib.ExitStack() as stack:
        sinks = {form: stack.enter_context(Sink(output, force=force))}
        notes = []
        if form == "vectors" and sinks[form].is_file:
            bench = str(Path(output).with_name(f"{Path(output).stem}_tb.v"))
            sinks["testbench"] = stack.enter_context(Sink(bench, force=force))
            notes = [f"the testbench is {bench}"]
        elif form == "vectors":
            notes = ["--format testbench gives the bench that checks them"]
        for each, sink in reversed(sinks.items()):
            made = make(each, vectors_file=Path(output).name if len(sinks) > 1 else "")
            sink.write(made.text.encode())
        for sink in sinks.values():
            sink.commit()
    return made, notes


def _write_all(texts: dict[str, str], force: bool) -> None:
    """If any of the files is refused, none is written."""
    with contextlib.ExitStack() as stack:
        sinks = [stack.enter_context(Sink(path, force=force)) for path in texts]
        for sink, text in zip(sinks, texts.values(), strict=True):
            sink.write(text.encode())
        for sink in sinks:
            sink.commit()
