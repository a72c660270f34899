"""`fecd export`."""

import contextlib
from pathlib import Path

import click

from fecd.cli.connecting import find_code
from fecd.cli.display import summarize
from fecd.cli.files import Sink
from fecd.cli.options import Seed, json_option, one_of, output_options, server_options
from fecd.hardware import FORMATS, export_code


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
    help="Starts each module's name. By default, the code's.",
)
@click.option(
    "--bit-order",
    type=one_of(["msb", "lsb"]),
    default="msb",
    help="Whether bit 0 is a vector's highest.",
)
@click.option("--seed", type=Seed(), default=0, metavar="N", help="For the vectors.")
@output_options
@json_option
@server_options
def export(
    code: str, form: str, name: str, bit_order: str, seed: int, output: str, force: bool
) -> None:
    """Write the circuits or the matrix of CODE.

    Vectors that go to a file get their testbench beside it, with _tb.v for its suffix.

    \b
    fecd codes export 'hsiao(32)' --name ecc -o ecc.v
    fecd codes export 'hsiao(32)' --name ecc --format vectors -o ecc.hex
    """
    known_as, found = find_code(code)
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
            vectors_file = Path(output).name if len(sinks) > 1 else ""
            made = export_code(
                found,
                each,
                name=name or known_as,
                bit_order=bit_order,
                seed=seed,
                vectors_file=vectors_file,
            )
            sink.write(made.text.encode())
        for sink in sinks.values():
            sink.commit()
    notes = [
        *made.notes,
        *notes,
        *[f"the name is written as {made.name}"] * (name not in ("", made.name)),
    ]
    if notes:
        summarize({"name": made.name, "notes": notes}, "\n".join(notes))
