import json
import subprocess
import sys

import numpy as np
import pytest

import nifem

from .scenes import BAR, BENT, FILES, MIDDLE_MOVES

pytestmark = pytest.mark.filterwarnings("ignore::nifem.ResultWarning")


def test_simulate_gives_the_numbers_and_the_fields(tmp_path):
    result = nifem.simulate(BAR, {"load.0.force": [800, 0, 0]}, output=tmp_path, threads=1, progress=None, verify=True)
    assert isinstance(result, nifem.Result)
    summary = result.summary
    assert summary["converged"] is True and "verify" in summary
    assert summary["probes"]["middle"]["displacement_m"][0] == pytest.approx(2e-3 * MIDDLE_MOVES, rel=0.05)
    assert summary["probes"] == json.loads((tmp_path / "summary.json").read_text())["probes"]

    n, c = len(result.vertices), len(result.cell_points)
    assert result.vertices.shape == result.displacement.shape == (n, 3)
    assert result.triangles.shape[1] == 3 and result.triangles.max() < n
    assert (result.stress.shape, result.von_mises.shape) == ((n, 3, 3), (n,))
    assert (result.cell_points.shape, result.cell_fill.shape, result.cell_stress.shape) == ((c, 3), (c,), (c, 3, 3))
    # Fields are in the scene's unit, and stresses in pascals.
    assert result.vertices[:, 0].max() == pytest.approx(100, rel=0.02)
    assert result.displacement[:, 0].max() == pytest.approx(1e3 * summary["max_displacement_m"], rel=0.05)
    middle = abs(result.cell_points[:, 0] - 45) < 20
    assert np.median(result.cell_stress[middle, 0, 0]) == pytest.approx(2e6, rel=0.05)
    assert result.gradient is None and result.mesh is None and result.stiffness is None


def test_a_shape_may_be_a_file_a_pair_of_arrays_or_a_grid():
    from_file = nifem.simulate(BAR, {"shape": {"mesh": FILES / "bar.obj"}})
    points = np.stack(np.meshgrid(*(np.arange(-5.0, end, 2) for end in (106, 26, 26)), indexing="ij"), axis=-1)
    sdf = (abs(points - [50, 10, 10]) - [50, 10, 10]).max(axis=-1)
    grid = {"sdf": sdf, "sdf_bounds": {"min": [-5, -5, -5], "max": [105, 25, 25]}}
    for shape in ({"mesh": (from_file.vertices, from_file.triangles)}, grid):
        assert nifem.simulate(BAR | {"shape": shape}).summary["volume_m3"] == pytest.approx(4e-5, rel=0.05)


def test_gradient_gives_the_arrays_of_its_file(tmp_path):
    result = nifem.gradient(BENT, None, output=tmp_path, threads=1, progress=None, check=True)
    assert result.summary["gradient_check"]["shape_error"] < 0.01
    assert result.gradient["shape"].sum() == pytest.approx(result.summary["objective_slope"]["thicken"])
    with np.load(tmp_path / "gradient.npz") as written:
        assert written["version"] == 1
        for name in ("shape", "shape_points", "log_young", "cell_points", "load_force"):
            np.testing.assert_allclose(written[name], result.gradient[name], rtol=1e-5)


def best_design(command, *arguments, **keywords):
    """So few steps need not reach the goals."""
    try:
        return command(*arguments, **keywords)
    except nifem.SolveError as error:
        return error.result


def test_optimize_gives_a_mesh_and_a_stiffness_and_reports_its_progress(tmp_path):
    reports = []
    design = {"optimize": {"vary": ["shape", "stiffness"], "iterations": 20, "max_volume": 1.3}}
    keywords = {"output": tmp_path, "threads": 1, "progress": reports.append, "resume": True}
    result = best_design(nifem.optimize, BENT, design, **keywords)
    assert result.summary["max_displacement_m"] < result.summary["before"]["max_displacement_m"]
    vertices, triangles = result.mesh
    assert vertices.shape[1] == triangles.shape[1] == 3 and triangles.max() < len(vertices)
    assert result.stiffness["factor"].ndim == 3 and result.stiffness["bounds_m"].shape == (2, 3)
    assert reports
    for report in reports:
        assert isinstance(report, nifem.Progress) and isinstance(report.task, str) and 0 <= report.share <= 1
        assert report.seconds_left is None or report.seconds_left >= 0


def test_reconstruct_recovers_a_shape_from_its_pictures(tmp_path):
    scene = {"units": "mm", "shape": BENT["shape"], "grid": {"resolution": 8}}
    keywords = {"output": tmp_path, "threads": 1, "progress": None, "resume": False}
    result = best_design(nifem.reconstruct, scene, {"optimize.iterations": 100, "views.count": 16}, **keywords)
    assert result.summary["design"]["silhouette_coverage"] > 0.8
    assert np.ptp(result.mesh[0], axis=0) == pytest.approx([100, 40, 40], abs=15)


def test_inspect_describes_a_mesh():
    facts = nifem.inspect(source=FILES / "bar.obj", threads=1)
    assert (facts["kind"], facts["triangles"], facts["volume"]) == ("mesh", 12, pytest.approx(4e4))


def test_each_kind_of_trouble_has_its_class():
    assert issubclass(nifem.SceneError, ValueError) and issubclass(nifem.SolveError, RuntimeError)
    assert issubclass(nifem.ResultWarning, UserWarning)
    with pytest.raises(nifem.SceneError, match="yuong"):
        nifem.simulate(scene=BAR, overrides={"material.yuong": 1})
    with pytest.raises(nifem.SolveError) as caught:
        nifem.simulate(BENT, {"solver.max_iterations": 1, "material.young": 1e5})
    assert isinstance(caught.value.result, nifem.Result) and caught.value.summary["converged"] is False
    with pytest.warns(nifem.ResultWarning):
        # A piece that nothing holds is left out.
        nifem.simulate(BAR, {"shape.solids.1": {"sphere": {"center": [45, 50, 10], "radius": 12}}})


def test_the_package_brings_the_command():
    assert nifem.__version__ in subprocess.check_output([sys.executable, "-m", "nifem", "--version"], text=True)
