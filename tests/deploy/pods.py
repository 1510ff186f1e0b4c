"""Runs the pods of Kubernetes manifests as Docker containers, from what the manifests say alone.

    pods.py start MANIFESTS NETWORK IMAGE [VARIABLE=VALUE...]
    pods.py probe MANIFESTS NETWORK KIND POD...

A secret or a config map is the folder of its name here, and ./site is mounted at /site. The
variables replace those that an operator must set. `start` prints the name of each container.
"""

import json
import os
import subprocess
import sys
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

Manifest = dict[str, Any]

POD_INDEX = "metadata.labels['apps.kubernetes.io/pod-index']"


def pods(manifests: list[Manifest], network: str) -> Iterator[tuple[str, int, Manifest]]:
    """The name of each container, its number, and its StatefulSet or Deployment."""
    for owner in manifests:
        if owner["kind"] in ("StatefulSet", "Deployment"):
            for index in range(owner["spec"]["replicas"]):
                yield f"{network}-{owner['metadata']['name']}-{index}", index, owner


def variables(container: Manifest, index: int, chosen: dict[str, str]) -> Iterator[str]:
    for entry in container["env"]:
        if "value" in entry:
            value = entry["value"]
        else:
            value = {POD_INDEX: index}[entry["valueFrom"]["fieldRef"]["fieldPath"]]
        yield f"--env={entry['name']}={chosen.get(entry['name'], value)}"


def mounts(name: str, owner: Manifest) -> Iterator[str]:
    pod = owner["spec"]["template"]["spec"]
    group, folders = pod["securityContext"]["fsGroup"], {}
    for claim in owner["spec"].get("volumeClaimTemplates", []):
        folder = folders[claim["metadata"]["name"]] = Path(name)
        folder.mkdir()
        folder.chmod(0o770)
        os.chown(folder, 0, group)
    for volume in pod["volumes"]:
        source = volume.get("secret") or volume["configMap"]
        folder = folders[volume["name"]] = Path(source.get("secretName") or source["name"])
        for file in folder.iterdir():
            file.chmod(source.get("defaultMode", 0o644))
            os.chown(file, 0, group)
    for mount in pod["containers"][0]["volumeMounts"]:
        access = "ro" if mount.get("readOnly") else "rw"
        yield f"--volume={folders[mount['name']].resolve()}:{mount['mountPath']}:{access}"
    yield f"--volume={Path('site').resolve()}:/site:ro"


def confinement(pod: Manifest) -> Iterator[str]:
    of_pod, own = pod["securityContext"], pod["containers"][0]["securityContext"]
    yield f"--user={of_pod['runAsUser']}:{of_pod['runAsGroup']}"
    yield f"--read-only={own['readOnlyRootFilesystem']}"
    yield f"--security-opt=no-new-privileges={not own['allowPrivilegeEscalation']}".lower()
    yield from (f"--cap-drop={capability}" for capability in own["capabilities"]["drop"])


def aliases(manifests: list[Manifest], labels: dict[str, str]) -> Iterator[str]:
    """Docker's names, like those of a headless Service, lead to all that have them."""
    for service in manifests:
        if service["kind"] == "Service" and service["spec"]["selector"].items() <= labels.items():
            yield f"--network-alias={service['metadata']['name']}"


def start(manifests: list[Manifest], network: str, image: str, *settings: str) -> None:
    chosen = dict(setting.split("=", 1) for setting in settings)
    for name, index, owner in pods(manifests, network):
        template = owner["spec"]["template"]
        [container] = template["spec"]["containers"]
        options = [
            *variables(container, index, chosen),
            *mounts(name, owner),
            *confinement(template["spec"]),
            *aliases(manifests, template["metadata"]["labels"]),
        ]
        command = [word.replace("$$", "$") for word in container["command"]]
        docker(
            "run",
            "--pull=never",
            "--detach",
            f"--name={name}",
            f"--network={network}",
            *options,
            image,
            *command,
        )
        sys.stdout.write(f"{name}\n")


def probe(manifests: list[Manifest], network: str, kind: str, *names: str) -> None:
    """Fail unless each of these pods passes its probe of that kind, if it has one."""
    owners = {name: owner for name, _, owner in pods(manifests, network)}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    for name, state in zip(names, json.loads(docker("inspect", *names)), strict=True):
        [container] = owners[name]["spec"]["template"]["spec"]["containers"]
        if request := container.get(kind, {}).get("httpGet"):
            [port] = [
                p["containerPort"] for p in container["ports"] if p["name"] == request["port"]
            ]
            address = state["NetworkSettings"]["Networks"][network]["IPAddress"]
            if not address:
                sys.exit(f"{name} is not running")
            direct.open(f"http://{address}:{port}{request['path']}", timeout=3)


def docker(*words: str) -> str:
    return subprocess.check_output(["docker", *words], text=True)  # noqa: S603, S607


if __name__ == "__main__":
    verb, path, network, third, *rest = sys.argv[1:]
    run = start if verb == "start" else probe
    run(list(yaml.safe_load_all(Path(path).read_text())), network, third, *rest)
