"""Checks that each release's frozen tests are unedited, and that its public names are all still there.

To freeze a release, add its `release_N` folders, and append what `sha256sum` prints for their files to `frozen.sha256`.
"""

import ast
import hashlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

FROZEN_FOLDERS = ("crates/nifem/tests/release_*", "tests/python/release_*")
CHECKSUMS = ".ci/frozen.sha256"


def edits(root: Path) -> Iterator[str]:
    """The files of the frozen folders that were changed, removed or added."""
    recorded = {name: digest for digest, name in map(str.split, (root / CHECKSUMS).read_text().splitlines())}
    found = {
        path.relative_to(root).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for folder in FROZEN_FOLDERS
        for path in root.glob(f"{folder}/**/*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    for name in sorted(recorded | found):
        if recorded.get(name) != found.get(name):
            what = "added" if name not in recorded else "removed" if name not in found else "edited"
            yield f"{name} was {what}, but its folder is frozen"


def parameters(function: str, listed: str) -> Iterator[str]:
    """What a caller relies on: each parameter's name, default and position, and which ones must be given."""
    definition = ast.parse(f"def f({listed}): ...").body[0]
    assert isinstance(definition, ast.FunctionDef)
    signature = definition.args
    defaults = [None] * (len(signature.args) - len(signature.defaults)) + signature.defaults
    positional = [(f"parameter {at}", own, defaults[at]) for at, own in enumerate(signature.args)]
    keywords = [("keyword", *pair) for pair in zip(signature.kwonlyargs, signature.kw_defaults, strict=True)]
    required = [own.arg for _, own, default in positional + keywords if default is None]
    yield f"{function}({', '.join(required)})"
    for kind, own, default in positional + keywords:
        if default is not None:
            yield f"{function}: {kind} {own.arg}={ast.unparse(default)}"


def parts(section: str, line: str) -> list[str]:
    """Splits a line that lists traits, flags, choices or parameters, since later releases may add to those."""
    if section == "Rust" and line.startswith("impl "):
        return [f"impl {trait}" for trait in line.removeprefix("impl ").split(", ")]
    if section == "Commands" and line.startswith("-"):
        return re.split(r"  |, ", line)
    if section == "Scene keys" and " = " in line:
        key, choices = line.split(" = ")
        return [f"{key} = {choice}" for choice in choices.split(" | ")]
    if section == "Python" and (call := re.fullmatch(r"([\w.]+)\((.*)\)", line)):
        return list(parameters(*call.groups()))
    return [line]


def promises(api: str) -> set[str]:
    """Each name of a list that `api.py` wrote, with the section and the item that it is under."""
    found: set[str] = set()
    section = item = attribute = ""
    for line in api.splitlines():
        text = line.strip()
        if text.startswith("# "):
            section = text.removeprefix("# ")
        elif not section or text in ("", "}", "/* private fields */"):
            continue
        elif text.startswith("#["):
            attribute = text
        elif line.startswith(" "):
            found.update(f"{section}: {item}: {part}" for part in parts(section, text))
        else:
            item = declared[0] if (declared := re.match(r"pub (struct|enum) \w+", text)) else text
            found.update(f"{section}: {part}" for part in parts(section, item))
            if attribute:
                found.add(f"{section}: {item}: {attribute}")
                attribute = ""
    return found


def losses(root: Path) -> Iterator[str]:
    """The names of each release that docs/api.txt no longer has."""
    current = promises((root / "docs/api.txt").read_text())
    for released in sorted(root.glob(f"{FROZEN_FOLDERS[0]}/api.txt")):
        for lost in sorted(promises(released.read_text()) - current):
            yield f"docs/api.txt has lost a name of {released.parent.name}: {lost}"


def main() -> None:
    root = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]
    if problems := [*edits(root), *losses(root)]:
        sys.exit("\n".join(problems))


if __name__ == "__main__":
    main()
