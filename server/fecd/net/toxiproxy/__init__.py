"""Toxiproxy's HTTP API, over our own proxy and models."""

from fecd.net.toxiproxy.proxy_api import ProxyApi

__all__ = ["ProxyApi"]
