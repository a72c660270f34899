"""Adds `fecd.v1`, the generated gRPC code, which a checkout keeps beside the proto files."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class AddGeneratedCode(BuildHookInterface[Any]):
    """A source archive has the package in place already."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Names the files to add."""
        root = Path(self.root)
        if not (root / "fecd/v1").exists():
            build_data["force_include"][str(root.parent / "proto/fecd/v1")] = "fecd/v1"
