"""Every module, and every public class, function and method, says what it does."""

import importlib
import inspect

from tests.support.processes import ROOT


def modules():
    for top in ("client", "server"):
        for path in sorted((ROOT / top).glob("fecd/**/*.py")):
            if path.stem != "__main__":
                parts = path.relative_to(ROOT / top).with_suffix("").parts
                yield importlib.import_module(".".join(parts).removesuffix(".__init__"))


def public_things(module):
    for name, thing in vars(module).items():
        if name.startswith("_") or getattr(thing, "__module__", None) != module.__name__:
            continue
        if inspect.isclass(thing):
            # A dataclass or a named tuple makes up a docstring from its fields.
            yield name, "" if (thing.__doc__ or "").startswith(f"{name}(") else thing.__doc__
            for member, value in vars(thing).items():
                if not member.startswith("_") and (
                    inspect.isfunction(value) or isinstance(value, property)
                ):
                    yield f"{name}.{member}", inspect.getdoc(getattr(thing, member))
        elif inspect.isfunction(thing):
            yield name, thing.__doc__


def test_nothing_public_lacks_a_docstring():
    lacking = []
    for module in modules():
        things = [("", module.__doc__), *public_things(module)]
        lacking += [f"{module.__name__} {name}" for name, documented in things if not documented]
    assert not lacking, "\n".join(lacking)


def test_no_docstring_opens_with_the_name_of_an_argument():
    skipping = [
        f"{module.__name__} {name}"
        for module in modules()
        for name, text in public_things(module)
        if text and text.startswith("`")
    ]
    assert not skipping, "first say what it is:\n" + "\n".join(skipping)
