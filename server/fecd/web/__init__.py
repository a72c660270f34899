"""The page, and what a server needs to serve it. Its own code is in `static/`."""

from fecd.web.site import COUNTS_PATH, Resource, Site

__all__ = ["COUNTS_PATH", "Resource", "Site"]
