"""The page, and what a server needs to serve it. Its own code is in `static/`."""

from fecd.web.site import Answers, Resource, Site, as_json

__all__ = ["Answers", "Resource", "Site", "as_json"]
