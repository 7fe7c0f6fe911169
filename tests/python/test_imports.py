"""The check for circles of imports finds one."""

import subprocess
import sys
from pathlib import Path

import pytest

CHECK = Path(__file__).parents[2] / ".ci/imports.py"


@pytest.mark.parametrize(
    ("code", "is_circle"),
    [
        ("use crate::forms::Load;", True),
        ("use crate::{space::{A, B}, Load};", True),
        ("fn f() { crate::forms::assemble() }", True),
        ("// crate::forms\n#[cfg(test)]\nmod tests {\n    use crate::forms::Load;\n}", False),
    ],
)
def test_a_folder_may_not_use_one_that_uses_it(tmp_path, code, is_circle):
    files = {"lib.rs": "pub use forms::Load;", "forms/mod.rs": "use super::space::Space;", "space/dofs.rs": code}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    done = subprocess.run([sys.executable, CHECK, tmp_path], capture_output=True, text=True)
    assert (done.returncode == 1, "space -> forms -> space" in done.stderr) == (is_circle, is_circle)
