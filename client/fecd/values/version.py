"""The one place that holds the version. Both distributions are built from it."""

__version__ = "1.4.0"
