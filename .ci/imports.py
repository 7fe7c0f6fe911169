"""Fails if a folder of a crate is in a circle of imports. Tests and comments do not count."""

import re
import sys
from pathlib import Path


def code_of(path: Path) -> str:
    """Without comments, and without the tests at the end of the file."""
    text = re.split(r"^#\[cfg\(test\)\]\n(?:pub\S* )?mod \w+ \{", path.read_text(), flags=re.MULTILINE)[0]
    return re.sub(r"//.*", "", text)


def first_names(paths: str) -> list[str]:
    """The first segment of each path in `a::B` or `{a::B, c::{D, E}}`."""
    if not paths.startswith("{"):
        return re.findall(r"^\w+", paths)
    inner = paths[1:]
    while (flat := re.sub(r"\{[^{}]*\}", "", inner)) != inner:
        inner = flat
    return re.findall(r"(?:^|,)\s*(\w+)", inner.split("}")[0])


def imports_of(source: Path) -> dict[str, set[str]]:
    """What each top-level module uses of the others, also through the names that lib.rs exports."""
    imports: dict[str, set[str]] = {path.stem: set() for path in source.iterdir() if path.stem not in ("lib", "main")}
    exports = re.findall(r"use (\w+)::([^;]*);", code_of(source / "lib.rs"))
    homes = {name: module for module, paths in exports for name in re.findall(r"\w+", paths)}
    homes |= {module: module for module in imports}
    for path in source.rglob("*.rs"):
        module = Path(path.relative_to(source).parts[0]).stem
        if module in imports and path.stem not in ("tests", "testing", "fixtures"):
            is_top = path in (source / f"{module}.rs", source / module / "mod.rs")
            root = r"\b(?:crate|super)::" if is_top else r"\bcrate::"
            for paths in re.findall(root + r"(?=([^;]*))", code_of(path)):
                imports[module] |= {homes[name] for name in first_names(paths) if name in homes} - {module}
    return imports


def circle_through(start: str, imports: dict[str, set[str]]) -> list[str] | None:
    ways = [[start]]
    seen: set[str] = set()
    for way in ways:
        for module in sorted(imports.get(way[-1], set()) - seen):
            if module == start:
                return [*way, start]
            seen.add(module)
            ways.append([*way, module])
    return None


def circles(source: Path) -> list[str]:
    imports = imports_of(source)
    found = (circle_through(path.name, imports) for path in sorted(source.iterdir()) if path.is_dir())
    return [f"{source}: {' -> '.join(circle)}" for circle in found if circle]


if __name__ == "__main__":
    sources = [Path(name) for name in sys.argv[1:]] or sorted(Path(__file__).parents[1].glob("crates/*/src"))
    sys.exit("\n".join(circle for source in sources for circle in circles(source)) or None)
