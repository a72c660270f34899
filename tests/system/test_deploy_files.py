import os
import re
import shutil
import string
import subprocess

import pytest
import yaml

from fecd.client import __version__
from fecd.server import Settings, load_settings
from fecd.server.service.metrics import Metrics
from tests.support.memory import worst_case
from tests.support.processes import ROOT, listening, run_fecd, scrape

DEPLOY = ROOT / "deploy"
MANIFESTS = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())["resources"]


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec compose.yaml",
        "check-jsonschema --builtin-schema vendor.compose-spec tunnel/compose.yaml",
        "kubernetes-validate --strict tunnel/sidecar.yaml",
        "envoy --mode validate -c envoy/envoy.yaml",
        "promtool check config prometheus/prometheus.yml",
        "promtool test rules prometheus/alerts.test.yml",
        *(f"kubernetes-validate --strict kubernetes/{name}" for name in MANIFESTS),
    ],
)
def test_the_validator_passes(command):
    assert subprocess.run(command.split(), cwd=DEPLOY).returncode == 0


@pytest.mark.parametrize("end", ["in", "out"])
def test_a_tunnels_unit_is_valid_and_its_command_starts(end, tmp_path):
    text = (DEPLOY / f"tunnel/fecd-tunnel-{end}.service").read_text()
    unit = tmp_path / "tunnel.service"
    unit.write_text(text.replace("ExecStart=fecd", f"ExecStart={shutil.which('fecd')}"))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert (verified.returncode, "tunnel.service" in verified.stderr) == (0, False), verified.stderr

    (tmp_path / "key").write_text("a key of sixteen bytes or more")
    command = re.search("ExecStart=fecd (.*)", text)[1].replace(
        "${CREDENTIALS_DIRECTORY}", str(tmp_path)
    )
    here, there = "127.0.0.1:0", "127.0.0.1:9"
    command = string.Template(command).substitute(
        LISTEN=here, METRICS=here, PEER=there, UPSTREAM=there, OVERHEAD="auto"
    )
    with listening(*command.split()) as process:
        assert scrape(process.metrics)("fecd_tunnel_hold_seconds") > 0


def test_the_sidecars_pass_only_flags_that_the_tunnel_has():
    compose = yaml.safe_load((DEPLOY / "tunnel/compose.yaml").read_text())
    pod = yaml.safe_load((DEPLOY / "tunnel/sidecar.yaml").read_text())["spec"]["template"]["spec"]
    for command, end, *flags in (
        compose["services"]["tunnel"]["command"],
        pod["initContainers"][0]["args"],
    ):
        usage = run_fecd(command, end, "--help").out
        assert [flag for flag in flags if f"{flag.partition('=')[0]} " not in usage] == []


def rendered(*command, **variables):
    environment = {**os.environ, **variables}
    return subprocess.check_output(command, cwd=DEPLOY, env=environment, text=True)


def test_compose_reads_the_files_and_insists_on_the_secrets():
    secrets = {"FECD_TOKENS": "use:a", "POSTGRES_PASSWORD": "b", "GRAFANA_PASSWORD": "c"}
    services = yaml.safe_load(rendered("docker-compose", "config", **secrets))["services"]
    assert services["fecd-2"]["environment"]["FECD_TOKENS"] == "use:a"
    assert services["fecd-2"]["build"]["context"] == str(ROOT)
    for missing in secrets:
        with pytest.raises(subprocess.CalledProcessError):
            rendered("docker-compose", "config", **{**secrets, missing: ""})

    sidecar = yaml.safe_load(rendered("docker-compose", "--file", "tunnel/compose.yaml", "config"))
    shared = {sidecar["services"][name]["network_mode"] for name in ("tunnel", "service")}
    assert shared == {"service:network"}  # which has no cause to restart


def test_kustomize_builds_the_manifests_with_this_version():
    built = {
        each["kind"]: each
        for each in yaml.safe_load_all(rendered("kustomize", "build", "kubernetes"))
    }
    assert len(built) == len(MANIFESTS)
    [container] = built["Deployment"]["spec"]["template"]["spec"]["containers"]
    assert container["image"].endswith(f":{__version__}")


def test_kustomize_lists_every_manifest():
    assert {path.name for path in (DEPLOY / "kubernetes").iterdir()} == {
        *MANIFESTS,
        "kustomization.yaml",
    }


def test_deploy_files_set_only_real_settings_and_publish_only_on_loopback():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    [container] = yaml.safe_load((DEPLOY / "kubernetes/deployment.yaml").read_text())["spec"][
        "template"
    ]["spec"]["containers"]
    variables = {
        *services["fecd-1"]["environment"],
        *(variable["name"] for variable in container["env"]),
    }
    assert variables - {"PGPASSWORD", "PROMETHEUS_DISABLE_CREATED_SERIES"} <= {
        f"FECD_{name.upper()}" for name in Settings.model_fields
    }
    assert {
        port.split(":")[0] for service in services.values() for port in service.get("ports", [])
    } == {"127.0.0.1"}


def test_the_manifests_memory_limit_covers_the_documented_peak():
    [container] = yaml.safe_load((DEPLOY / "kubernetes/deployment.yaml").read_text())["spec"][
        "template"
    ]["spec"]["containers"]
    settings = load_settings(
        {}, environment={v["name"]: v["value"] for v in container["env"] if "value" in v}
    )
    limit = int(container["resources"]["limits"]["memory"].removesuffix("Gi")) << 30
    assert worst_case(settings, connections=4000) <= limit

    replica = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["x-replica"]
    settings = load_settings({}, environment=replica["environment"])
    limit = int(replica["mem_limit"].removesuffix("g")) << 30
    assert settings.workers * worst_case(settings, connections=4000) <= limit


def test_the_autoscalers_target_is_fine_enough_not_to_flap():
    """Kubernetes rounds a metric to thousandths, and acts on a change of a tenth."""
    [metric] = yaml.safe_load((DEPLOY / "kubernetes/autoscaler.yaml").read_text())["spec"][
        "metrics"
    ]
    assert 0.001 / float(metric["pods"]["target"]["averageValue"]) < 0.01
    assert Metrics().registry.get_sample_value(metric["pods"]["metric"]["name"]) == 0


def test_the_dashboard_needs_no_job_name_and_survives_a_slow_scrape():
    text = (DEPLOY / "grafana/dashboards/fecd.json").read_text()
    assert ("job=" in text, set(re.findall(r"\[(\d+\w)\]", text))) == (False, {"5m", "1h"})


def test_the_node_example_streams_through_the_server(server, tmp_path):
    for folder in ("examples/node", "proto"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    subprocess.run(
        ["npm", "install", "--no-audit", "--no-fund"], cwd=tmp_path / "examples/node", check=True
    )
    printed = subprocess.check_output(
        ["node", "stream.js", server], cwd=tmp_path / "examples/node", text=True
    )
    assert printed == "1000 frames intact, 1000 bits corrected\n"


def test_every_alert_waits_and_failing_is_drawn_in_red():
    [group] = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    assert [rule["alert"] for rule in group["rules"] if "for" not in rule] == []
    panels = yaml.safe_load((DEPLOY / "grafana/dashboards/fecd.json").read_text())["panels"]
    colours = [
        override["properties"][0]["value"]["fixedColor"]
        for panel in panels
        for override in panel.get("fieldConfig", {}).get("overrides", [])
        if re.fullmatch(override["matcher"]["options"], "roof: failing")
    ]
    assert colours == ["red", "red"]
