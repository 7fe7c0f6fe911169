"""Other programs read what nifem writes. NIFEM names the binary."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import meshio
import numpy as np

SCENE = """
units = "mm"
shape = { sdf = "ball.npy", sdf_bounds = { min = [-12, -14, -16], max = [12, 14, 16] } }
grid = { resolution = 12, bounds = { min = [-12, -14, -16], max = [12, 14, 16] } }
material = { young = "1 MPa", poisson = 0.3 }
objective = { typical_displacement = 1 }
support = [{ region.box = { min = [-inf, -inf, -inf], max = [inf, -6.1, inf] } }]
load = [{ region.box = { min = [-inf, 5.2, -inf], max = [inf, inf, inf] }, force = [1, -2, 3] }]
"""


class Files(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "scene.toml").write_text(SCENE)
        axes = np.linspace(-12, 12, 13), np.linspace(-14, 14, 17), np.linspace(-16, 16, 21)
        self.sdf = np.linalg.norm(np.meshgrid(*axes, indexing="ij"), axis=0) - 10.3

    def gradient(self, sdf):
        np.save(self.folder / "ball.npy", sdf)
        command = [Path(os.environ["NIFEM"]).resolve(), "gradient", "scene.toml", "--json"]
        return json.loads(subprocess.run(command, cwd=self.folder, capture_output=True, check=True).stdout)

    def test_meshio_reads_the_fields_in_the_scenes_unit(self):
        summary = self.gradient(self.sdf)
        surface = meshio.read(self.folder / "results/surface.vtu")
        np.testing.assert_allclose(np.linalg.norm(surface.points, axis=1), 10.3, rtol=0.015)
        largest = np.linalg.norm(surface.point_data["displacement"], axis=1).max()
        np.testing.assert_allclose(largest, 1e3 * summary["max_displacement_m"], rtol=1e-5)

        cells = meshio.read(self.folder / "results/cells.vtu")
        self.assertEqual(len(cells.cells_dict["hexahedron"]), summary["cells"])
        volume = cells.cell_data["fill"][0].sum() * summary["cell_size_m"] ** 3
        np.testing.assert_allclose(volume, summary["volume_m3"], rtol=1e-5)

    def test_the_arrays_sum_to_the_slopes_and_predict_a_change_of_the_users_grid(self):
        summary = self.gradient(self.sdf)
        with np.load(self.folder / "results/gradient.npz") as archive:
            arrays = dict(archive)
        np.testing.assert_allclose(arrays["shape"].sum(), summary["objective_slope"]["thicken"])
        np.testing.assert_allclose(arrays["log_young"].sum(), summary["objective_slope"]["log_young"])

        step = 1e-3 * np.random.default_rng(0).random(self.sdf.shape)
        measured = (self.gradient(self.sdf + step)["objective"] - self.gradient(self.sdf - step)["objective"]) / 2
        np.testing.assert_allclose((arrays["sdf"] * step).sum(), measured, rtol=5e-3)
