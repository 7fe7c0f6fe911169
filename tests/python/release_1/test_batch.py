import csv
import json
import shutil

import pytest

import nifem.batch

from .scenes import BAR, FILES, MIDDLE_MOVES, STORED_JOB

pytestmark = pytest.mark.filterwarnings("ignore::nifem.ResultWarning")


def test_a_scene_runs_with_each_mesh_and_a_bad_one_fails_alone(tmp_path):
    seen = []
    rows = nifem.batch.run(
        scenes=BAR | {"shape": {}},
        output=tmp_path,
        meshes={"bar": FILES / "bar.obj", "absent": tmp_path / "absent.stl"},
        command="simulate",
        overrides={"load.0.force": [800, 0, 0]},
        scheduler=None,
        workers=1,
        threads=1,
        progress=seen.append,
    )
    assert [(row["name"], row["status"]) for row in rows] == [("bar", "done"), ("absent", "error")]
    assert rows[0]["probes.middle.displacement_m.0"] == pytest.approx(2e-3 * MIDDLE_MOVES, rel=0.05)
    assert rows[1]["message"] and len(seen) == 2
    assert (tmp_path / "bar/job.json").exists() and (tmp_path / "bar/summary.json").exists()
    with (tmp_path / "table.csv").open(newline="", encoding="utf-8") as file:
        assert [row["name"] for row in csv.DictReader(file)] == ["bar", "absent"]


def test_a_stored_job_is_read_and_not_run_again(tmp_path):
    shutil.copytree(FILES / "job", tmp_path / "beam")
    (row,) = nifem.batch.run({"beam": STORED_JOB}, tmp_path, workers=1)
    # No second solve would take the very same time.
    assert row["seconds.total"] == json.loads((FILES / "job/summary.json").read_text())["seconds"]["total"]
