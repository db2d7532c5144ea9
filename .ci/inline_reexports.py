"""Prints rustdoc's JSON for one crate, as if it defined what it re-exports from Partita's others.

cargo-semver-checks does not follow a re-export into another crate, and `partita` and
`partita-core` are little else.

Usage: inline_reexports.py FOLDER CRATE [NAME]
FOLDER holds the JSON of all the crates. Items called NAME are left out, to test the comparison.
"""

import json
import sys
from pathlib import Path

# The fields of rustdoc's format that hold an item's number, or a collection of them.
ID_FIELDS = {"id", "items", "impls", "fields", "variants", "implementations", "tuple", "links"}


def renumber(value, new_id, holds_ids=False):
    if isinstance(value, dict):
        return {
            key: renumber(inner, new_id, key in ID_FIELDS or (holds_ids and type(inner) is int))
            for key, inner in value.items()
        }
    if isinstance(value, list):
        return [renumber(inner, new_id, holds_ids) for inner in value]
    return new_id(value) if holds_ids and type(value) is int else value


def main(folder, name, left_out=""):
    crates = {file.stem: json.loads(file.read_text()) for file in Path(folder).glob("*.json")}
    numbers, index, paths, external = {}, {}, {}, {}

    def number(crate, old):
        # Each crate numbers items in its own way, but they agree on the path of a definition.
        summary = crates[crate]["paths"].get(str(old))
        key = (summary["kind"], *summary["path"]) if summary else (crate, old)
        return numbers.setdefault(key, len(numbers))

    def crate_number(data, old):
        crate = data["external_crates"].get(str(old))
        if crate is None or crate["name"] in crates:
            return 0
        return external.setdefault(crate["name"], (len(external) + 1, crate))[0]

    for crate, data in sorted(crates.items()):
        for old, summary in data["paths"].items():
            home = crate_number(data, summary["crate_id"])
            paths[number(crate, int(old))] = {**summary, "crate_id": home}
        for item in data["index"].values():
            is_defined_here = item["crate_id"] == 0
            item = renumber(item, lambda old: number(crate, old))
            item["crate_id"] = crate_number(data, item["crate_id"])
            if item["name"] != left_out and (is_defined_here or item["id"] not in index):
                index[item["id"]] = item

    merged = {**crates[name], "root": number(name, crates[name]["root"]), "index": index, "paths": paths}
    json.dump({**merged, "external_crates": dict(external.values())}, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
