"""Puts the seeds that a failed test used into its report."""

from collections.abc import Generator

import pytest

SEED_NOTES = pytest.StashKey[list[str]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    """Adds --fecd-seed."""
    parser.addoption(
        "--fecd-seed", type=int, help="The seed of fecd's fixtures, to repeat a failure."
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """Adds a section to the report of a failure."""
    report = yield
    notes = item.stash.get(SEED_NOTES, [])
    if report.failed and notes:
        report.sections.append(("fecd", "\n".join(notes)))
    return report
