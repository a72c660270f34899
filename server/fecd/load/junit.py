"""A load test's result as JUnit's XML, for CI."""

from xml.etree import ElementTree

from fecd.load.baseline import Result
from fecd.load.facts import facts_of, printable
from fecd.load.timeline import describe_disturbance


def as_junit(result: Result) -> str:
    """A test case for each check of the whole and of each part. `result` is what `fecd load --json` prints.

    A miss that does not fail the run is a skipped case, with its reason. Disturbances are the suite's output.
    """
    checks = result["checks"]
    missed = [check for check in checks if check["failure"]]
    failures = sum(check["counts"] for check in missed)
    seconds = sum(run.get("seconds", 0) for run in result.get("curve", [result]))
    suite = ElementTree.Element(
        "testsuite",
        name="fecd load",
        tests=str(len(checks)),
        failures=str(failures),
        skipped=str(len(missed) - failures),
        time=f"{seconds:.3f}",
        timestamp=result["date"],
    )
    properties = ElementTree.SubElement(suite, "properties")
    for name, value in facts_of(result):
        ElementTree.SubElement(properties, "property", name=name, value=value)
    for check in checks:
        name = printable(f"{check['of']}: {check['name']}")
        case = ElementTree.SubElement(suite, "testcase", classname="fecd.load", name=name)
        if check["failure"]:
            reason = printable(check["failure"])
            kind = "failure" if check["counts"] else "skipped"
            ElementTree.SubElement(case, kind, message=reason).text = reason
    if result.get("disturbances"):
        lines = ["The service was disturbed", *map(describe_disturbance, result["disturbances"])]
        ElementTree.SubElement(suite, "system-out").text = "\n".join(lines)
    return ElementTree.tostring(suite, "unicode", xml_declaration=True) + "\n"
