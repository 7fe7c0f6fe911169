"""Runs what each page of the manual shows, in order and in a folder of its own. Long runs are cut short."""

import re
import shlex
import shutil
import signal
import subprocess
import sys
import urllib.request

import pytest
from scenes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NIFEM = [sys.executable, "-m", "nifem"]
BRIEF = ["optimize.iterations=8", "grid.resolution=20", "views.size=64"]
# `.ci/run` runs the first, and `.ci/install` the others.
RUN_ELSEWHERE = ("cargo test --release", "pip install", "cargo install")


def run(words, folder, statuses=(0,)):
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    assert done.returncode in statuses, f"{words}: {done.stderr}"


def serve(words, folder):
    with subprocess.Popen([*NIFEM, *words, "--no-open"], cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"workbench" in direct.open(server.stdout.readline().strip()).read()
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0


def command(words, folder):
    if words[0] == "sculpt":
        serve(words, folder)
    elif words[0] in ("optimize", "reconstruct"):
        # So few steps need not reach the goal.
        run([*NIFEM, *words, *(f"--set={own}" for own in BRIEF)], folder, (0, 3))
        assert list(folder.glob("*/shape.stl"))
    else:
        run([*NIFEM, *words, *(["--steps=20"] if words[:2] == ["quadrature", "train"] else [])], folder)


def shell(line, folder):
    match [word for word in shlex.split(line, comments=True) if not re.match(r"NIFEM_\w+=", word)]:
        case ["nifem", *words] | ["cargo", "run", "--release", "--", *words]:
            command(words, folder)
        case ["cargo", "run", "--release", "--example", "photographs"]:
            example = ["cargo", "run", "--release", "--manifest-path", ROOT / "Cargo.toml", "--example", "photographs"]
            run([*example, "optimize.iterations=8", "views.resolution=24"], folder)
            # These stand in for the reader's own.
            shutil.copytree(folder / "results/mug", folder / "photos")
        case ["studies/run", *names]:
            # Studies and benchmarks take hours, so only their names are checked.
            assert all(f'"{name}"' in (ROOT / "studies/__main__.py").read_text() for name in names)
        case ["benches/run", *names]:
            assert all(list((ROOT / "benches").glob(f"{name}.*")) for name in names[:1])
        case _:
            assert line.startswith(RUN_ELSEWHERE), f"no test runs `{line}`"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.stem)
def test_what_a_page_shows_runs(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, text in blocks(page):
        if language == "sh":
            for line in text.splitlines():
                shell(line, tmp_path)
        elif language == "python":
            (tmp_path / "shown.py").write_text(text)
            run([sys.executable, "shown.py"], tmp_path)
        elif name := re.match(r"# (\w+\.toml)\n", text):
            (tmp_path / name[1]).write_text(text)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), link
