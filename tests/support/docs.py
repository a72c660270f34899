import re

from tests.support.processes import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), ROOT / "client/README.md", *sorted(ROOT.glob("docs/*.md"))]


def python_examples(page, address):
    """A page's Python blocks as one program, pointed at `address`."""
    blocks = re.findall(r"^```python\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    return "\n".join(blocks).replace("127.0.0.1:50051", address)


def shown_output(page):
    """The lines that a page says its commands print: its `text` blocks, and bits in a comment."""
    blocks = re.findall(r"^```text\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    lines = "".join(blocks).splitlines() + re.findall(
        r"^fecd .* # ([01]+)$", page.read_text(), re.MULTILINE
    )
    return [" ".join(line.split()) for line in lines if line.strip() not in ("", "...")]


def not_printed(shown, printed):
    printed_lines = {" ".join(line.split()) for line in printed.splitlines()}
    return [line for line in shown if line not in printed_lines]
