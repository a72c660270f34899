"""`fecd set-model`."""

import click

from fecd.cli.display import print_json, print_table
from fecd.cli.options import MODELS_HELP, client_arguments, json_option, security_options, shared
from fecd.cli.spellings import model_argument
from fecd.cli.value_types import one_of
from fecd.client import Client
from fecd.values import Direction


@click.command("set-model", epilog=MODELS_HELP)
@model_argument()
@click.option(
    "--proxy",
    required=True,
    metavar="ADDRESS",
    envvar="FECD_PROXY",
    show_envvar=True,
    help="The proxy's --control.",
)
@click.option(
    "--direction",
    type=one_of(["both", "upstream", "downstream"]),
    help="By default, the proxy's own.",
)
@json_option
@security_options
def set_model(model: str | None, proxy: str, direction: Direction | None) -> None:
    """Change the MODEL of a running proxy, on its open connections too.

    With no MODEL, show its counts.

    \b
    fecd set-model 'down()' --proxy 127.0.0.1:7474
    """
    if direction and model is None:
        raise click.UsageError("--direction needs a MODEL.")
    with Client(**{**client_arguments(), "address": proxy}) as client:
        answer = client.proxy_counts() if model is None else client.set_model(model, direction)
    if shared("json"):
        print_json(answer)
        return
    rows = []
    for name, value in vars(answer).items():
        if isinstance(value, dict):
            value = ", ".join(f"{count} {kind}" for kind, count in value.items() if count)
        rows.append([name.replace("_", " "), "none" if value == "" else value])
    print_table(None, rows)
