"""`.ci/released.py` refuses what breaks a release's promises, and nothing else."""

import shutil
import subprocess
import sys

import pytest
from scenes import ROOT

RUST, PYTHON = "crates/nifem/tests/release_1", "tests/python/release_1"


@pytest.fixture
def checkout(tmp_path):
    for folder in (".ci", *ROOT.glob("crates/nifem/tests/release_*"), *ROOT.glob("tests/python/release_*")):
        shutil.copytree(ROOT / folder, tmp_path / (ROOT / folder).relative_to(ROOT))
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/api.txt", tmp_path / "docs")
    return tmp_path


def complaints(checkout):
    done = subprocess.run([sys.executable, ROOT / ".ci/released.py", checkout], capture_output=True, text=True)
    assert done.returncode == bool(done.stderr)
    return done.stderr


def replace_once(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_a_frozen_file_cannot_be_edited_removed_or_added(checkout):
    assert not complaints(checkout)
    replace_once(checkout / RUST / "files/bar.toml", "400", "401")
    (checkout / RUST / "api.txt").unlink()
    (checkout / PYTHON / "conftest.py").touch()
    said = complaints(checkout)
    assert "bar.toml was edited" in said and "api.txt was removed" in said and "conftest.py was added" in said


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        # Summary has a field of the same name and type.
        ("    pub retries: usize,\n    pub max_displacement_m: f64,\n", "    pub retries: usize,\n", "TimeSummary"),
        ("pub genus: usize", "pub genus: u32", "genus"),
        ("#[non_exhaustive]\npub enum Error", "pub enum Error", "non_exhaustive"),
        ("impl Clone, Default, Send", "impl Clone, Send", "Options: impl Default"),
        ("pub fn simulate(", "pub fn solve(", "fn simulate"),
        # Response has an attribute of the same name.
        ("    cell_stress\n    displacement\n", "    cell_stress\n", "nifem.Result(object): displacement"),
        ("nifem.inspect(source, ", "nifem.inspect(source, kind, ", "nifem.inspect(source)"),
        ("(corners, order=2, ", "(corners, depth=1, order=2, ", "order=2"),
        ("verify=False", "verify=True", "verify=False"),
        # reconstruct has the same flag.
        ("  --resume", "", "nifem optimize [OPTIONS] <SCENE>: --resume"),
        (" | serendipity", "", "grid.element = serendipity"),
        ("time.frames\n", "", "time.frames"),
    ],
)
def test_a_public_name_cannot_go(checkout, old, new, lost):
    replace_once(checkout / "docs/api.txt", old, new)
    assert lost in complaints(checkout)


def test_names_can_be_added(checkout):
    for old, new in [
        ("    Cancelled,\n", "    Cancelled,\n    Later,\n"),
        ("impl Clone, Default, Send", "impl Clone, Later, Default, Send"),
        ("verify=False", "later=None, verify=False"),
        ("  --verify", "  --later <N>  --verify"),
        (" | serendipity", " | later | serendipity"),
    ]:
        replace_once(checkout / "docs/api.txt", old, new)
    assert not complaints(checkout)
