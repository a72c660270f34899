"""The manual's commands for Go's and Java's stubs, with the real generators."""

import re
import subprocess

from tests.support.processes import ROOT


def test_the_stubs_have_the_names_that_the_manual_gives(tmp_path):
    commands = re.findall(r"(?m)^    ((?:protoc|mkdir) .*)$", (ROOT / "docs/grpc.md").read_text())
    (tmp_path / "proto").symlink_to(ROOT / "proto")
    subprocess.run(["bash", "-ec", "\n".join(commands)], cwd=tmp_path, check=True)

    go = (tmp_path / "go/fecd/v1/service_grpc.pb.go").read_text()
    assert "package fecdv1" in go and "func NewFecServiceClient(" in go
    for name in ("DecodeRequest", "FramesProto"):
        assert "package fecd.v1;" in (tmp_path / f"java/fecd/v1/{name}.java").read_text()
