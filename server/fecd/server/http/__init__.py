"""The HTTP door: the page, and the service's calls by the Connect protocol."""

from fecd.server.http.door import HttpDoor

__all__ = ["HttpDoor"]
