import runpy

import pytest
from scenes import ROOT


def example(name):
    return runpy.run_path(ROOT / "examples/python" / name)


def test_the_modulus_is_recovered_within_one_percent():
    own = example("recover_modulus.py")
    assert own["main"]() == pytest.approx(own["TRUE_YOUNG"], rel=0.01)


def test_a_neural_sdf_learns_to_sag_less_with_the_same_material():
    before, after = example("neural_sdf.py")["main"]()
    assert after.loss < 0.7 * before.loss
    assert after.volume.sum() < 1.1 * before.volume.sum()
    assert after.cells.tolist() != before.cells.tolist()


# This loop has no preconditioner, so it grows a floater now and then.
@pytest.mark.filterwarnings("ignore:a loose piece is held by no support")
def test_ten_lines_of_physics_stiffen_what_flexicubes_recovers():
    lines = (ROOT / "examples/python/flexicubes_loop.py").read_text().splitlines()
    assert sum(line.endswith("# physics") for line in lines) <= 10
    (plain_sag, plain_covered), (sag, covered) = example("flexicubes_loop.py")["main"]()
    assert sag < 0.5 * plain_sag
    assert min(covered, plain_covered) > 0.9
