"""The entry point: finds the command, and turns each failure into one line and an exit status."""

import itertools
import logging
import os
import re
import signal
import sys
import warnings
from typing import NoReturn

import click

from fecd.cli.failures import BAD_INPUT, CommandError, explain, print_failure, without_secrets
from fecd.cli.lazy_group import LazyGroup
from fecd.cli.options import all_server_options, json_option, store_option
from fecd.cli.standard_files import steady_standard_files
from fecd.cli.system import ENDING_SIGNALS
from fecd.cli.warnings import WARNINGS

_JOBS = {
    "The service": {
        "demo": "Send data through encode, noise and decode, and check it.",
        "serve": "Run the server.",
        "codes": "List, analyse, compare, export and register codes.",
    },
    "Protect": {
        "serial": "Send and receive messages on a serial line or a radio.",
        "frame": "Turn payloads into AX100 or CCSDS frames, or fecd's own messages.",
        "deframe": "Find those frames in a receiver's bits or soft values.",
        "tunnel": "Carry a UDP service across a link that loses packets.",
        "rtp": "Protect or repair RTP video with SMPTE 2022-1.",
        "encode": "Protect a file or a pipe.",
        "decode": "Repair and unpack what encode wrote.",
    },
    "Break": {
        "channel": "Damage a file or a pipe with a channel model.",
        "proxy": "Put a service or a serial line behind a channel model.",
        "set-model": "Change the model of a running proxy.",
    },
    "Measure": {
        "health": "Ask whether a server, a tunnel or a line is well.",
        "load": "Load-test a server, checking every payload.",
        "fit": "Turn a record of a real link into a channel model.",
        "simulate": "Measure error rates over a sweep.",
        "recommend": "Rank the codes or packet schemes that meet a loss target.",
    },
    "Study a code": {
        "word": "Encode or decode words written as bits.",
        "field": "Print the table of GF(2^m).",
    },
}
COMMANDS = [name for commands in _JOBS.values() for name in commands]
_START_OF_PASSWORD = re.compile(r"(://[^\s:/@]*:)\S+")


class _ByJob(LazyGroup):
    """The commands, listed under the jobs that they do."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for job, commands in _JOBS.items():
            with formatter.section(job):
                formatter.write_dl([(name.ljust(width), text) for name, text in commands.items()])


def _print_version(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from fecd.coding.kernels import select_kernel
        from fecd.values import __version__

        click.echo(f"fecd {__version__} (kernel: {select_kernel().name})")
        context.exit()


@click.group(
    cls=_ByJob,
    lazy={name: f"fecd.cli.commands.{name}:{name}".replace("-", "_") for name in COMMANDS},
    context_settings={
        "help_option_names": ["-h", "--help"],
        "max_content_width": 110,
        "show_default": True,
    },
    epilog="Times, sizes and rates take units, as in 500ms, 4KiB and 5M.\n\n"
    "Exit status: 0 success, 1 damage beyond repair or a missed threshold, "
    "2 bad usage or input, 3 server unreachable or refusing.",
)
@click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    callback=_print_version,
    help="Show the version and the kernel.",
)
@json_option
@all_server_options
@store_option
def fecd() -> None:
    """Forward error correction for flipped bits and lost packets. Start with `fecd demo`."""


def main() -> NoReturn:
    """Runs the command, and exits with its status."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its failures reach the user as our errors
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # workers are the unit of parallelism
    for number in ENDING_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)
    steady_standard_files()
    try:
        status = _run()
        sys.stdout.flush()
    except click.ClickException as error:
        _print_usage_error(error)
        status = error.exit_code
    except click.exceptions.Exit as early:
        status = early.exit_code
    except (Exception, KeyboardInterrupt) as error:
        failure = explain(error)
        if failure is None:
            raise
        print_failure(failure, as_json=_wants_json(), warnings=WARNINGS.take_held())
        status = failure.status
        if isinstance(error, OSError):
            # Or Python would try the write again on its way out.
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    finally:
        WARNINGS.print_held()
    sys.exit(status)


def _wants_json() -> bool:
    """Looks for --json in the raw arguments, since a usage error may come before they are parsed."""
    return "--json" in itertools.takewhile("--".__ne__, sys.argv[1:])


def _print_usage_error(error: click.ClickException) -> None:
    message = without_secrets(error.format_message())
    if "extra argument" in message:  # such as a database's address that the shell split up
        message = _START_OF_PASSWORD.sub(r"\1***", message)
    error = click.UsageError(message, getattr(error, "ctx", None))
    if _wants_json():
        failure = CommandError(error.format_message())
        print_failure(failure, as_json=True, warnings=WARNINGS.take_held())
    else:
        error.show()


def _run() -> int:
    """Runs the command without Click's `main`, which would exit in silence on a closed pipe."""
    if len(sys.argv) == 1:
        click.echo(fecd.get_help(fecd.make_context("fecd", [], resilient_parsing=True)), err=True)
        return BAD_INPUT
    with fecd.make_context("fecd", sys.argv[1:]) as context:
        WARNINGS.should_hold = lambda: bool(context.meta.get("fecd.json"))
        logging.getLogger().addHandler(WARNINGS)  # a command that listens puts its own in place
        warnings.showwarning = lambda message, *_, **__: logging.warning(str(message))
        fecd.invoke(context)
    return 0


def _terminate(number: int, _: object) -> None:
    raise KeyboardInterrupt(number)
