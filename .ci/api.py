"""Prints every public name, as docs/api.txt holds them. It needs the Python package with both extras."""

import dataclasses
import html
import importlib
import inspect
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
# The others follow from these, or vary with the compiler.
AUTO_TRAITS = ("Send", "Sync")


def output(*words: str) -> str:
    return subprocess.check_output(words, cwd=ROOT, text=True)


def nifem(*words: str) -> str:
    return output(sys.executable, "-m", "nifem", *words)


def plain(markup: str) -> str:
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<div", " <div"))).split())
    return text.replace("( ", "(").replace(", )", ")")


def rust() -> Iterator[str]:
    output("cargo", "doc", "--quiet", "--release", "--locked", "--no-deps", "--lib", "--package", "nifem")
    target = json.loads(output("cargo", "metadata", "--no-deps", "--format-version=1"))["target_directory"]
    folder = Path(target, "doc/nifem")
    for link in sorted(set(re.findall(r'href="([\w/]+\.\w+\.html)"', (folder / "all.html").read_text()))):
        page = (folder / link).read_text().split('id="blanket-implementations"')[0]
        declaration = re.findall(r'<pre class="rust item-decl">(.*?)</pre>', page, re.DOTALL)[0]
        declaration = re.sub(r"<summary.*?</summary>", "", declaration).replace("</div>", "\n")
        lines = [html.unescape(re.sub(r"<[^>]*>", "", line)).rstrip() for line in declaration.splitlines()]
        yield from [plain(declaration)] if link.startswith("fn.") else filter(None, lines)
        written, _, automatic = page.partition('id="synthetic-implementations"')
        methods = map(plain, re.findall(r'<h4 class="code-header">(.*?)</h4>', written, re.DOTALL))
        yield from (f"    {method}" for method in methods if method.startswith("pub "))
        traits = re.findall(r"impl (\S+) for", " ".join(map(plain, re.findall(r"<h3 class=.*?</h3>", written))))
        traits = [own for own in traits if not own.startswith("Structural")]
        traits += [own for own in AUTO_TRAITS if f"impl {own} for" in plain(automatic)]
        if traits:
            yield f"    impl {', '.join(traits)}"


def signature(function: Any) -> str:
    """Without types, whose text varies with Python and its libraries."""
    whole = inspect.signature(function)
    bare = [own.replace(annotation=own.empty) for own in whole.parameters.values()]
    return str(whole.replace(parameters=bare, return_annotation=whole.empty))


def members(kind: type) -> Iterator[str]:
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in sorted({*fields, *inspect.get_annotations(kind), *vars(kind)}):
        member = vars(kind).get(name)
        if not name.startswith("_") or (name == "__init__" and hasattr(kind, "forward")):
            yield name + (signature(member) if inspect.isfunction(member) else "")


def python() -> Iterator[str]:
    for module in map(importlib.import_module, ("nifem", "nifem.torch", "nifem.batch")):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(value):
                yield f"class {path}({', '.join(base.__name__ for base in value.__bases__)})"
                yield from (f"    {member}" for member in members(value))
            else:
                yield path + (signature(value) if callable(value) else "")


def commands(*words: str) -> Iterator[str]:
    text = nifem(*words, "-h")
    flags = re.findall(r"^ +((?:-\w, )?--[\w-]+(?: <[^>]*>)?)", text, re.MULTILINE)
    yield re.findall(r"Usage: (.*)", text)[0]
    yield f"    {'  '.join(flags)}"
    for name in re.findall(r"^  (\w+)", text.partition("Commands:\n")[2].split("\n\n")[0], re.MULTILINE):
        if name != "help":
            yield from commands(*words, name)


def keys(schema: dict[str, Any], path: str) -> Iterator[str]:
    if "$ref" in schema:
        yield f"{path} = <{schema['$ref'].rsplit('/')[-1]}>"
    elif "enum" in schema:
        yield f"{path} = {' | '.join(map(str, schema['enum']))}"
    elif not schema.keys() & {"properties", "items", "anyOf", "oneOf"}:
        yield path
    for name, own in schema.get("properties", {}).items():
        yield from keys(own, f"{path}.{name}".lstrip("."))
    if "items" in schema:
        yield from keys(schema["items"], f"{path}[]")
    for own in schema.get("anyOf", []) + schema.get("oneOf", []):
        yield from keys(own, path)


def scene() -> Iterator[str]:
    schema = json.loads(nifem("schema"))
    parts = {"": schema} | {
        f"<{name}>": own for name, own in schema.get("$defs", schema.get("definitions", {})).items()
    }
    for path, own in parts.items():
        yield from sorted(set(keys(own, path)))


def main() -> None:
    print("Every public name. `.ci/api.py` writes this list, and CI compares it. Lines may be added, and none removed.")
    print("Of the workbench's routes, only `/` is public.")
    sections = {"Rust": rust, "Python": python, "Commands": commands, "Scene keys": scene}
    for title, lines in sections.items():
        print(f"\n# {title}\n", *lines(), sep="\n")


if __name__ == "__main__":
    main()
