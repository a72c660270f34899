"""What is at each path of the page. It knows no HTTP server."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

Answers = Mapping[str, Callable[[], object]]  # what gives the JSON at each path

_ABOUT_PATH = "/about"
_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".txt": "text/plain; charset=utf-8",
}
# Only the page's own files may run or load, and no other site may frame it.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Resource(NamedTuple):
    """The answer to one request."""

    content_type: str
    body: bytes

    @property
    def headers(self) -> dict[str, str]:
        """Its type and length, and the rules for the browser."""
        return {
            "Content-Type": self.content_type,
            "Content-Length": str(len(self.body)),
            "Content-Security-Policy": _POLICY,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
            "Cache-Control": "no-store",
        }


class Site:
    """The page of one process. Without `has_service`, it shows only the live view."""

    def __init__(
        self,
        title: str,
        answers: Answers,
        *,
        has_service: bool = False,
        needs_token: bool = False,
    ) -> None:
        self.answers = answers
        self._about = {"title": title, "hasService": has_service, "needsToken": needs_token}

        # A request picks from this list, and so can never name another file.
        self._files = {"/": _STATIC / "index.html"}
        for path in _STATIC.rglob("*"):
            if path.suffix in _TYPES:
                self._files[f"/static/{path.relative_to(_STATIC).as_posix()}"] = path

    def has(self, path: str) -> bool:
        """Whether the path is one of the page's."""
        return path in self._files or path in self.answers or path == _ABOUT_PATH

    def get(self, path: str) -> Resource:
        """What is at a path that it `has`."""
        if path in self.answers:
            return as_json(self.answers[path]())
        if path == _ABOUT_PATH:
            return as_json(self._about)
        file = self._files[path]
        return Resource(_TYPES[file.suffix], file.read_bytes())


def as_json(value: object) -> Resource:
    """The answer that holds this value."""
    return Resource("application/json", json.dumps(value).encode())
