"""patched.py MANIFESTS PATCH: prints the first manifest after a strategic merge patch.

It knows as much of such patches as deploy/follow/kubernetes.yaml uses.
"""

import sys
from pathlib import Path

import yaml


def merge(base: object, patch: object, field: str = "") -> object:
    if isinstance(base, dict) and isinstance(patch, dict):
        return base | {name: merge(base.get(name), value, name) for name, value in patch.items()}
    if isinstance(base, list) and isinstance(patch, list):
        key = "mountPath" if field == "volumeMounts" else "name"
        items = {item[key]: item for item in base}
        for item in patch:
            if item.get("$patch") == "delete":
                del items[item[key]]
            else:
                items[item[key]] = merge(items.get(item[key]), item)
        return list(items.values())
    return patch


if __name__ == "__main__":
    manifest, patch = (next(yaml.safe_load_all(Path(path).read_text())) for path in sys.argv[1:])
    yaml.safe_dump(merge(manifest, patch), sys.stdout)
