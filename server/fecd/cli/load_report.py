"""What `fecd load` prints."""

from typing import Any

import click

from fecd.cli.display import print_table, tell
from fecd.load import BASELINE_HEADER, PART_HEADER, baseline_rows, describe_disturbance, part_rows

_MOST_DISTURBANCES = 5


def tell_if_tester_was_the_limit(report: dict[str, Any]) -> None:
    """Says so if the figures are the tester's, and not the server's."""
    if report["tester_was_the_limit"]:
        late_ms = report["tester_late_p99_ms"]
        lateness = f" and sent frames {late_ms:.0f} ms late" if late_ms else ""
        tell(
            f"the load tester was busy {report['tester_busy']:.0%} of the time{lateness}, so it was the limit, "
            "and not the server: give it more --processes, or a machine of its own"
        )


def print_curve(curve: list[dict[str, Any]], best: float | None) -> None:
    """Prints the runs of a search for the highest rate."""
    rows = [
        (
            f"{each['offered_rate']:.0f}",
            f"{each['achieved_rate']:.0f}",
            each["latency_ms"]["p50"],
            each["latency_ms"]["p99"],
            "; ".join(each["missed"]) or "passed",
        )
        for each in curve
    ]
    print_table(["offered/s", "achieved/s", "p50 ms", "p99 ms", "result"], rows)
    if best is not None:
        click.echo(f"\nthe highest rate that passed: {best:.0f} frames/s")


def print_result(report: dict[str, Any]) -> None:
    """Prints one run: the whole, its parts, its disturbances, and its baseline."""
    rows = {
        "seconds": f"{report['seconds']:.2f}",
        "offered": f"{report['offered_rate']:.0f} frames/s",
        "achieved": f"{report['achieved_rate']:.0f} frames/s",
        "intact payload": f"{report['payload_bytes_per_second'] / 1e6:.2f} MB/s",
        **{f"frames {name.replace('_', ' ')}": count for name, count in report["frames"].items()},
        **{f"latency {name} (ms)": value for name, value in report["latency_ms"].items()},
        **{f"service time {name} (ms)": report["service_ms"][name] for name in ("p50", "p99")},
        **{f"calls failed: {reason}": count for reason, count in report["errors"].items()},
        "seed": report["seed"],
    }
    print_table(None, rows.items())
    if len(report["parts"]) > 1:
        print_table(PART_HEADER, part_rows(report), "Parts")
    disturbances = report["disturbances"]
    if disturbances:
        click.echo("\nThe service was disturbed")
    for found in disturbances[:_MOST_DISTURBANCES]:
        click.echo(describe_disturbance(found))
    if len(disturbances) > _MOST_DISTURBANCES:
        click.echo(f"and {len(disturbances) - _MOST_DISTURBANCES} more times, which --json lists")
    if "baseline" in report:
        title = "Beside the baseline, with the median second's rate and latency"
        print_table(BASELINE_HEADER, baseline_rows(report), title)
