import subprocess
import sys
from importlib.metadata import requires
from pathlib import Path

import nifem


def test_it_needs_only_numpy_and_does_not_link_libtorch():
    assert [own.split(">")[0] for own in requires("nifem") if "extra" not in own] == ["numpy"]
    library = Path(nifem._native.__file__)
    assert b"libtorch" not in library.read_bytes()
    assert "abi3" in library.name or sys.platform == "win32"
    probe = "import sys, nifem; assert not {'torch', 'distributed'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", probe], check=True)


def test_the_stubs_match_the_native_module(tmp_path):
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "nifem._native"], cwd=tmp_path, check=True)


def test_the_command_comes_with_it_and_passes_on_its_exit_status():
    command = Path(sys.executable).with_name("nifem")
    assert nifem.__version__ in subprocess.check_output([command, "--version"], text=True)
    refused = subprocess.run([command, "simulate", "nowhere.toml"], capture_output=True, text=True)
    assert refused.returncode == 2
    assert "nowhere.toml" in refused.stderr
