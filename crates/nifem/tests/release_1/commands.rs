//! Every command and flag, the files that they write, and the exit statuses.

use serde_json::Value;

use crate::sandbox::{STRETCH, Sandbox, api_section, assert_has_keys, assert_near, number};

const SIMULATION_FILES: &str =
    "summary.json report.html preview.png deformed.glb surface.vtu cells.vtu";
const DESIGN_FILES: &str = "shape.stl shape.png loss.png history.csv timelapse.gif";

/// Checks how each file begins or ends, or the length that it states, so that none is cut short.
#[track_caller]
fn assert_whole(sandbox: &Sandbox, folder: &str, names: &str) {
    for name in names.split_whitespace() {
        let bytes = sandbox.read(&format!("{folder}/{name}"));
        let text = String::from_utf8_lossy(&bytes);
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        let is_whole = match name.rsplit('.').next().unwrap() {
            "json" => serde_json::from_slice::<Value>(&bytes).is_ok(),
            "html" => text.to_lowercase().starts_with("<!doctype html"),
            "png" => bytes.starts_with(b"\x89PNG") && bytes.ends_with(b"IEND\xae\x42\x60\x82"),
            "gif" => bytes.starts_with(b"GIF8") && bytes.ends_with(b";"),
            "glb" => bytes.starts_with(b"glTF") && word(8) == bytes.len(),
            "stl" => word(80) > 0 && bytes.len() == 84 + 50 * word(80),
            "vtu" | "pvd" => text.trim_end().ends_with("</VTKFile>"),
            "npz" => bytes.starts_with(b"PK") && text.contains("PK\x05\x06"),
            "hdr" => bytes.starts_with(b"#?RADIANCE"),
            "csv" => text.lines().count() > 1 && text.ends_with('\n'),
            other => panic!("no check for .{other}"),
        };
        assert!(is_whole, "{folder}/{name}");
    }
}

#[test]
fn every_command_takes_each_of_its_flags() {
    let sandbox = Sandbox::new();
    for entry in api_section("Commands").chunks(2) {
        let command = entry[0]
            .split(" [OPTIONS]")
            .next()
            .unwrap()
            .strip_prefix("nifem")
            .unwrap();
        for flag in entry[1].trim().split("  ") {
            let (names, value) = flag.split_once(" <").unwrap_or((flag, ""));
            let value = match value.trim_end_matches('>') {
                "" => "",
                "KEY=VALUE" => "units=mm",
                "NAME" => "hook",
                "RULE" => "neural",
                _ => "2",
            };
            // An unknown flag is refused before `--help` is reached.
            for name in names.split(", ") {
                let output = sandbox.run(&format!("{command} {name} {value} --help"), &[0]);
                assert!(!output.stdout.is_empty());
            }
        }
        sandbox.run(&format!("{command} --no-such-flag --help"), &[2]);
    }
}

#[test]
fn simulate_prints_and_writes_its_results() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json("simulate bar.toml --verify --threads 1 --set load.0.force.0=800");
    assert_near(number(&summary, "/max_displacement_m"), 2.0 * STRETCH, 0.03);
    assert_has_keys(
        &summary,
        "version converged newton_iterations linear_iterations cells cell_size_m dofs resolution \
         degree subcells volume_m3 mass_kg center_of_mass_m max_displacement_m max_von_mises_pa \
         peak_stress safety_factor probes reactions verify warnings seconds",
    );
    assert_has_keys(&summary["peak_stress"], "position_m singular_at");
    assert_has_keys(
        &summary["probes"]["middle"],
        "displacement_m von_mises_pa stress_pa",
    );
    assert_has_keys(&summary["reactions"]["wall"], "force_n moment_nm");
    assert_has_keys(
        &summary["verify"],
        "resolution volume max_displacement max_von_mises safety_factor probes reactions",
    );
    assert_whole(&sandbox, "results", SIMULATION_FILES);

    assert!(!sandbox.run("simulate bar.toml", &[0]).stdout.is_empty());
    let timed = "simulate bar.toml -q -o timed --set time={step=1,steps=2,frames=2}";
    assert!(sandbox.run(timed, &[0]).stdout.is_empty());
    assert_whole(&sandbox, "timed", "history.csv surface.pvd cells.pvd");
    assert!(sandbox.path("timed/frames").is_dir());
}

#[test]
fn gradient_writes_its_arrays() {
    let sandbox = Sandbox::new();
    let summary = sandbox.json("gradient tiny.toml --check --output slopes");
    assert!(number(&summary, "/objective") > 0.0);
    assert_has_keys(&summary["objective_slope"], "thicken log_young");
    assert_has_keys(&summary["gradient_check"], "shape_error stiffness_error");
    assert_whole(
        &sandbox,
        "slopes",
        &format!("{SIMULATION_FILES} gradient.npz"),
    );
}

#[test]
fn optimize_writes_a_shape_that_can_be_simulated() {
    let sandbox = Sandbox::new();
    // With no checkpoint, `--resume` starts afresh.
    let summary = sandbox.design("optimize tiny.toml --resume -o design");
    assert_has_keys(
        &summary["design"],
        "iterations best_iteration goals_met goals volume_ratio silhouette_coverage pieces \
         cavities genus max_stiffening setbacks",
    );
    assert_has_keys(
        &summary["design"]["goals"]["max_volume"],
        "limit reached met",
    );
    assert_has_keys(
        &summary["design"]["setbacks"],
        "empty_loads unsupported failed_solves shortened rejoined",
    );
    assert_whole(
        &sandbox,
        "design",
        &format!("{SIMULATION_FILES} {DESIGN_FILES} comparison.png stiffness.npz"),
    );
    assert_eq!(sandbox.json("inspect design/shape.stl")["watertight"], true);

    let again = sandbox.json(
        "simulate tiny.toml --set shape={mesh='design/shape.stl'} \
         --set material.stiffness_field=design/stiffness.npz",
    );
    assert!(number(&again, "/max_displacement_m") < number(&summary, "/before/max_displacement_m"));
}

#[test]
fn reconstruct_writes_a_textured_shape() {
    let sandbox = Sandbox::new();
    let summary = sandbox.design("reconstruct photos.toml --resume");
    assert_has_keys(&summary["test_views"], "count psnr_db mask_iou");
    assert_whole(
        &sandbox,
        "results",
        &format!("{DESIGN_FILES} shape.glb light.hdr views.png"),
    );
}

#[test]
fn inspect_describes_meshes_grids_and_photographs() {
    let sandbox = Sandbox::new();
    let mesh = sandbox.json("inspect bar.obj");
    assert!(mesh["kind"] == "mesh" && mesh["version"] == 1);
    assert_near(number(&mesh, "/volume"), 4e4, 1e-6);
    assert_has_keys(
        &mesh,
        "warnings format triangles vertices bounds units unit_m units_stated solid_volume \
         watertight pieces holes open_edges branching_edges doubled_faces flipped_faces \
         sheet_share thin_wall median_wall suggested",
    );
    assert_has_keys(
        &mesh["suggested"],
        "resolution degree subcells thicken volume_loss",
    );

    let grid = sandbox.json("inspect ball.npy");
    assert!(grid["kind"] == "grid" && grid["usable"] == true);
    assert_has_keys(
        &grid,
        "nodes range likely_spacing bounds solid_volume pieces cavities genus sheet_share \
         thin_wall median_wall suggested",
    );

    let views = sandbox.json("inspect photos");
    assert!(views["kind"] == "views" && views["usable"] == true && views["views"] == 12);
    assert_has_keys(
        &views,
        "format fitted_views test_views missing_images turntable image_size bounds hull_iou \
         disagreeing_views",
    );
    assert_has_keys(
        &views["cameras"],
        "bounds looking_at distance elevation_deg largest_gap_deg up",
    );
}

#[test]
fn new_writes_scenes_that_load_and_replaces_none() {
    let sandbox = Sandbox::new();
    sandbox.place("bar.obj", "part.obj");
    let examples = ["bracket", "chair", "drop", "dumbbell", "hook"];
    let examples = examples.map(|name| format!("--example {name}"));
    for arguments in examples.iter().map(String::as_str).chain(["", "part.obj"]) {
        let printed = sandbox.json(&format!("new {arguments}"));
        sandbox.scene(printed["scene"].as_str().unwrap(), &[]);
    }
    sandbox.run("new part.obj", &[2]);
}

#[test]
fn sculpt_serves_its_page() {
    Sandbox::new().assert_sculpt_serves("bar.obj --set units=cm --port 0 --threads 1 --quiet");
}

#[test]
fn quadrature_trains_a_network_and_measures_it() {
    let sandbox = Sandbox::new();
    let trained = sandbox.json(
        "quadrature train --rule neural-paper --order 2 --seed 3 --steps 2 --batch 64 \
         --learning-rate 1e-3 --conditioning 1e-5 --output network",
    );
    let weights = trained["weights"].as_str().unwrap();
    let table = sandbox.json(&format!(
        "quadrature eval --order 2 --seed 1 --weights {weights}"
    ));
    let rules = table["rules"].as_array().unwrap();
    let error = |name: &str| {
        let row = rules.iter().find(|row| row["rule"] == name).expect(name);
        number(row, "/mean_error")
    };
    assert!(error("neural") < error("clip") && error("neural") < error(weights));
}

#[test]
fn schema_completions_and_version_are_printed() {
    let sandbox = Sandbox::new();
    let schema: Value = serde_json::from_slice(&sandbox.run("schema", &[0]).stdout).unwrap();
    assert_has_keys(
        &schema["properties"],
        "shape grid material support load optimize",
    );
    let printed = |arguments: &str| String::from_utf8(sandbox.run(arguments, &[0]).stdout).unwrap();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(printed(&format!("completions {shell}")).contains("simulate"));
    }
    assert!(printed("--version").contains(env!("CARGO_PKG_VERSION")));
}

#[test]
fn each_kind_of_failure_has_its_exit_status() {
    let sandbox = Sandbox::new();
    for wrong in [
        "absent.toml",
        "bar.toml --set material.yuong=1",
        "bar.toml --set support=[]",
    ] {
        let output = sandbox.run(&format!("simulate {wrong}"), &[2]);
        assert!(!output.stderr.is_empty() && !sandbox.path("results/summary.json").exists());
    }
    sandbox.run("simulate bar.toml -o bar.obj/results", &[1]);

    // One Newton step cannot bend a soft bar far. Its last state is still written.
    let unconverged = "--set solver.max_iterations=1 --set material.young=1e5";
    sandbox.run(&format!("simulate tiny.toml {unconverged}"), &[3]);
    let summary: Value = serde_json::from_slice(&sandbox.read("results/summary.json")).unwrap();
    assert!(summary["converged"] == false && summary["failure"].is_string());
}
