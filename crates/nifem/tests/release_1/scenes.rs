//! Every key of a scene, in each of its forms. Most act on a bar in tension, whose answer is known.

use nifem::{Options, Scene};

use crate::sandbox::{STRETCH, Sandbox, api_section, assert_near};

const WALL: &str = "{ box = { min = [-inf, -inf, -inf], max = [0, inf, inf] } }";
const END: &str = "{ box = { min = [100, -inf, -inf], max = [inf, inf, inf] } }";
const FAR_HALF: &str = "{ box = { min = [50, -inf, -inf], max = [inf, inf, inf] } }";
/// Long enough for the bar to come to rest, and for ramps of one second to end.
const SLOW: &str = "time={ step = 1, steps = 3, frames = 1 }";

/// Checks that with these overrides the middle of the bar moves `factor` times as far as without.
#[track_caller]
fn assert_stretch(sandbox: &Sandbox, overrides: &[&str], factor: f64) {
    let moved = sandbox.simulate_bar(overrides).probes["middle"].displacement_m[0];
    let ratio = moved / (STRETCH / 2.0);
    assert!(
        (ratio - factor).abs() < 0.04 * factor.max(1.0),
        "{overrides:?}: {ratio}, not {factor}"
    );
}

/// A section as one table and as a list, with its region as one solid and as a list.
fn forms(section: &str, region: &str, keys: &str) -> [String; 4] {
    [
        format!("{section}={{ region = {region}, {keys} }}"),
        format!("{section}={{ region = [{region}], {keys} }}"),
        format!("{section}=[{{ region = {region}, {keys} }}]"),
        format!("{section}=[{{ region = [{region}], {keys} }}]"),
    ]
}

/// The values that `api.txt` lists for a key.
fn choices(key: &str) -> Vec<&'static str> {
    let start = format!("{key} = ");
    let lines = api_section("Scene keys");
    let listed = lines.iter().find_map(|line| line.strip_prefix(&start));
    listed.expect(key).split(" | ").collect()
}

#[test]
fn every_method_gives_the_same_stretch() {
    let sandbox = Sandbox::new();
    for (key, besides) in [
        ("grid.element", "grid.degree=2"),
        ("material.model", "grid.subcells=2"),
        ("solver.formulation", "solver.tolerance=1e-6"),
        ("solver.linear", "solver.max_iterations=50"),
        ("solver.newton", "version=1"),
        ("solver.projection", "solver.newton=paper"),
        ("solver.quadrature", "grid.subcells=4"),
    ] {
        for choice in choices(key) {
            assert_stretch(&sandbox, &[besides, &format!("{key}={choice}")], 1.0);
        }
    }
}

#[test]
fn bare_lengths_are_in_the_scenes_unit() {
    let sandbox = Sandbox::new();
    for (unit, metres) in [("m", 1.0), ("cm", 0.01), ("mm", 0.001), ("in", 0.0254_f64)] {
        let summary = sandbox.simulate_bar(&[&format!("units={unit}")]);
        assert_near(summary.volume_m3, 4e4 * metres.powi(3), 0.02);
    }
    let in_words = [
        "load.0.force=[0.8 kN, 0, 0]",
        "material.young=1000 N/mm2",
        "probe.0.at.0=5 cm",
    ];
    assert_stretch(&sandbox, &in_words, 2.0);
}

#[test]
fn a_shape_is_a_mesh_a_grid_or_solids() {
    let sandbox = Sandbox::new();
    let mesh = sandbox.path("bar.obj");
    let sdf = sandbox.path("ball.npy");
    let bounds = "{ min = [0, 0, 0], max = [42, 42, 42] }";
    let bar = "{ box = { min = [0, 0, 0], max = [100, 20, 20] } }";
    let pi = std::f64::consts::PI;
    for (shape, volume) in [
        (format!("mesh = {mesh:?}"), 4e4),
        (format!("mesh = {mesh:?}, scale = 2"), 32e4),
        (format!("mesh = {mesh:?}, thicken = -2"), 96.0 * 16.0 * 16.0),
        (
            format!("sdf = {sdf:?}, sdf_bounds = {bounds}"),
            4.0 / 3.0 * pi * 19_f64.powi(3),
        ),
        (format!("solids = {bar}"), 4e4),
        (
            format!(
                "solids = [{bar}, {{ op = 'add', sphere = {{ center = [100, 10, 10], radius = 10 }} }}]"
            ),
            4e4 + 2000.0 / 3.0 * pi,
        ),
        (
            format!(
                "solids = [{bar}, {{ op = 'subtract', box = {{ min = [60, -1, -1], max = [101, 21, 21] }} }}]"
            ),
            2.4e4,
        ),
        (
            format!(
                "solids = [{bar}, {{ op = 'intersect', cylinder = {{ from = [-9, 10, 10], to = [109, 10, 10], radius = 8 }} }}]"
            ),
            6400.0 * pi,
        ),
    ] {
        let summary = sandbox.simulate_bar(&[
            &format!("shape={{ {shape} }}"),
            "grid={ resolution = 24, degree = 1 }",
            "support.0.region.box.max.0=10",
            "load=[]",
            "probe=[]",
            "gravity=[0, 0, -10]",
        ]);
        let ratio = summary.volume_m3 / (1e-9 * volume);
        assert!((ratio - 1.0).abs() < 0.04, "{shape}: {ratio}");
        assert_near(
            summary.reactions["wall"].force_n[2],
            1e4 * summary.volume_m3,
            0.15,
        );
    }
}

#[test]
fn a_region_may_be_relative_to_the_shape() {
    let sandbox = Sandbox::new();
    // Each holds the whole of the bar's near half.
    for region in [
        "{ box = { min = [-1, -1, -1], max = [0.7, 2, 2] }, relative = true }",
        "{ box = { min = [-1, -1, -1], max = [0.7, 2, 2], relative = true } }",
        "{ sphere = { center = [0, 0.5, 0.5], radius = 0.7, relative = true } }",
        "{ cylinder = { from = [-1, 0.5, 0.5], to = [0.7, 0.5, 0.5], radius = 0.2, relative = true } }",
    ] {
        let zone = format!("material.zone=[{{ region = {region}, young = '0.5 GPa' }}]");
        assert_stretch(&sandbox, &[&zone], 2.0);
    }
}

#[test]
fn materials_have_zones_and_presets() {
    let sandbox = Sandbox::new();
    let keys =
        "preset = 'pla', young = '2 GPa', poisson = 0, density = 3000, yield_strength = '2 MPa'";
    for zone in forms("material.zone", FAR_HALF, keys) {
        let summary = sandbox.simulate_bar(&[&zone]);
        assert_near(summary.max_displacement_m, 0.75 * STRETCH, 0.03);
        assert_near(summary.mass_kg.unwrap(), 0.08, 0.03);
        assert_near(summary.safety_factor.unwrap(), 2.0, 0.2);
    }
    for preset in choices("material.preset") {
        let whole = format!("material={{ preset = '{preset}' }}");
        let zone = format!("material.zone=[{{ region = {FAR_HALF}, preset = '{preset}' }}]");
        let [whole, half] = [whole, zone].map(|material| {
            sandbox
                .simulate_bar(&[&material, "load.0.force.0=1"])
                .mass_kg
                .unwrap()
        });
        assert_near(half, whole / 2.0 + 0.02, 0.03);
    }
    assert_stretch(
        &sandbox,
        &[
            "material={ preset = 'steel', poisson = 0 }",
            "load.0.force.0=8e4",
        ],
        1.0,
    );
}

#[test]
fn supports_hold_and_move() {
    let sandbox = Sandbox::new();
    for axes in ["'xyz'", "['x', 'y', 'z']"] {
        let keys = format!("name = 'grip', axes = {axes}, displacement = [0.1, 0, 0], ramp = 1");
        for support in forms("support", WALL, &keys) {
            assert_stretch(&sandbox, &[&support, SLOW], 3.0);
        }
    }
    let grip = format!(
        "support.1={{ name = 'grip', region = {END}, axes = 'x', displacement = [0.1, 0, 0] }}"
    );
    let summary = sandbox.simulate_bar(&[&grip, "load=[]"]);
    assert_near(summary.reactions["grip"].force_n[0], 400.0, 0.03);
}

#[test]
fn loads_act_on_volumes_and_surfaces_for_a_time() {
    let sandbox = Sandbox::new();
    let facing = "facing = [1, 0, 0], facing_angle = 89";
    for (keys, factor) in [
        (
            "name = 'pull', force = [400, 0, 0], on = 'volume', jitter = 0.1".to_owned(),
            1.0,
        ),
        (
            format!("force = [800, 0, 0], on = 'surface', {facing}, ramp = 1"),
            2.0,
        ),
        (format!("pressure = '1 MPa', {facing}"), -1.0),
        ("force = [400, 0, 0], ramp = 6".to_owned(), 0.5),
        ("force = [400, 0, 0], until = 1.5".to_owned(), 0.0),
    ] {
        for load in forms("load", FAR_HALF, &keys) {
            assert_stretch(&sandbox, &[&load, SLOW], factor);
        }
    }
    assert_stretch(
        &sandbox,
        &["probe={ name = 'middle', at = [25, 10, 10] }"],
        0.5,
    );
}

#[test]
fn a_body_falls_or_rests_on_the_ground() {
    let sandbox = Sandbox::new();
    let free = ["support=[]", "load=[]", "gravity=[0, -1 g, 0]"];
    let falling =
        sandbox.simulate_bar(&[&free[..], &["time={ step = '1 ms', steps = 40 }"]].concat());
    let time = falling.time.unwrap();
    assert_eq!(time.steps, 40);
    assert_near(time.end_s, 0.04, 1e-6);
    assert_near(time.max_displacement_m, 9.80665 * 0.04 * 0.04 / 2.0, 0.04);

    let ground = "ground={ point = [0, 0, 0], normal = [0, 1, 0] }";
    let resting = sandbox.simulate_bar(&[&free[..], &[ground]].concat());
    assert_near(resting.reactions["ground"].force_n[1], 0.04 * 9.80665, 0.03);
}

#[test]
fn the_objective_is_a_norm_of_displacement_and_stress() {
    let sandbox = Sandbox::new();
    let objective = |keys: &str| {
        let typical = "power = 2, typical_displacement = 0.1, typical_stress = '1 MPa'";
        let scene = sandbox.scene("bar.toml", &[&format!("objective={{ {keys}, {typical} }}")]);
        let results = nifem::gradient(&scene, &Options::new()).unwrap();
        results.summary().objective.unwrap()
    };
    // There are 40 cells. The stress is even, and the displacement grows linearly.
    assert_near(
        objective("displacement = 0, stress = 1"),
        40_f64.sqrt(),
        0.03,
    );
    assert_near(
        objective("displacement = 3, stress = 0"),
        40_f64.sqrt(),
        0.03,
    );
}

#[test]
fn the_keys_of_designs_and_views_are_read() {
    let sandbox = Sandbox::new();
    let mut settings = [
        "optimize={ max_volume = 1.3, max_displacement = 2, min_safety_factor = 2.5 }",
        "optimize={ physics_weight = 0.1, iterations = 50, seed = 7, reach = 0.05 }",
        "optimize={ vary = ['shape', 'stiffness'], stiffness_penalty = 3, max_stiffening = 100 }",
        "optimize={ vary = 'shape', symmetry = 'z', surface = 'flexicubes', carving = false }",
        "optimize={ vary = 'stiffness', symmetry = ['y', 'z'], time_step = '3 s', newton_steps = 4 }",
        "optimize={ surface = 'dual-marching-cubes', smoothing = 1, edge_length = 2 }",
        "views={ size = 64, count = 8, per_step = 2 }",
        "views={ path = 'photos', length = 100, up = 'cameras', resolution = 16, turntable = true }",
        "views={ path = 'photos', up = [0, 0, 1] }",
    ]
    .map(String::from)
    .to_vec();
    for key in ["keep", "avoid"] {
        for regions in [
            END.to_owned(),
            format!("[{END}]"),
            format!("[[{END}, {WALL}]]"),
        ] {
            settings.push(format!("optimize.{key}={regions}"));
        }
    }
    let text = String::from_utf8(sandbox.read("bar.toml")).unwrap();
    for setting in settings {
        // In the text itself, so that paths are relative to the sandbox.
        let scene = Scene::parse(&format!("{setting}\n{text}"), sandbox.path(""), &[]);
        assert!(scene.is_ok(), "{setting}: {scene:?}");
    }
}
