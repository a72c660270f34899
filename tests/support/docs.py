import re


def python_examples(page, address):
    """A page's Python blocks as one program, pointed at `address`."""
    blocks = re.findall(r"^```python\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    return "\n".join(blocks).replace("127.0.0.1:50051", address)
