//! Every public Rust name, with its type.

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::sync::{Arc, Mutex};

use nifem::{
    CancelToken, DesignSummary, Error, GoalSummary, GradientCheck, Inspection, ObjectiveSlope,
    Options, PeakSummary, ProbeChange, ProbeSummary, Progress, ReactionSummary, Results, Scene,
    SceneError, SetbackSummary, Summary, TestViewSummary, TimeSummary, Verification, Workbench,
};
use serde::Serialize;
use serde_json::Value;

use crate::sandbox::{STRETCH, Sandbox, assert_near, assert_serves_page};

/// Compiles only if the type has these traits.
macro_rules! has_traits {
    ($($kind:ty),+: $($bounds:tt)+) => {
        const _: fn() = || {
            fn check<T: $($bounds)+>() {}
            $(check::<$kind>();)+
        };
    };
}

/// Compiles only if the struct has these fields, of these types.
macro_rules! has_fields {
    ($kind:ty { $($field:ident: $field_kind:ty),+ $(,)? }) => {
        const _: fn($kind) = |value| { $(let _: $field_kind = value.$field;)+ };
    };
}

has_traits!(Error: Clone + Debug + Display + std::error::Error + From<SceneError> + Send + Sync);
has_traits!(SceneError: Clone + Debug + Display + std::error::Error + Eq + Send + Sync);
has_traits!(CancelToken, TimeSummary: Clone + Debug + Default + Send + Sync);
has_traits!(Options: Clone + Default + Send + Sync);
has_traits!(Progress, Results, Scene: Clone + Debug + Send + Sync);
has_traits!(Inspection, Summary: Clone + Debug + Display + Serialize + Send + Sync);
has_traits!(Workbench: Send + Sync);
has_traits!(
    DesignSummary, GoalSummary, GradientCheck, ObjectiveSlope, PeakSummary, ProbeChange,
    ProbeSummary, ReactionSummary, SetbackSummary, TestViewSummary, TimeSummary, Verification:
    Clone + Debug + Serialize + Send + Sync
);

has_fields!(DesignSummary {
    iterations: usize,
    best_iteration: usize,
    goals_met: bool,
    goals: BTreeMap<String, GoalSummary>,
    volume_ratio: f64,
    silhouette_coverage: f64,
    pieces: usize,
    cavities: usize,
    genus: usize,
    max_stiffening: Option<f64>,
    setbacks: SetbackSummary,
});
has_fields!(GoalSummary {
    limit: f64,
    reached: Option<f64>,
    met: bool,
});
has_fields!(GradientCheck {
    shape_error: f64,
    stiffness_error: f64,
});
has_fields!(ObjectiveSlope {
    thicken: f64,
    log_young: f64,
});
has_fields!(PeakSummary {
    position_m: [f64; 3],
    singular_at: Option<String>,
});
has_fields!(ProbeChange {
    displacement: f64,
    von_mises: f64,
});
has_fields!(ProbeSummary {
    displacement_m: [f64; 3],
    von_mises_pa: f64,
    stress_pa: [[f64; 3]; 3],
});
has_fields!(Progress {
    task: String,
    share: f64,
    seconds_left: Option<f64>,
});
has_fields!(ReactionSummary {
    force_n: [f64; 3],
    moment_nm: [f64; 3],
});
has_fields!(SetbackSummary {
    empty_loads: usize,
    unsupported: usize,
    failed_solves: usize,
    shortened: usize,
    rejoined: usize,
});
has_fields!(Summary {
    version: u32,
    converged: bool,
    failure: Option<String>,
    newton_iterations: usize,
    linear_iterations: usize,
    cells: usize,
    resolution: usize,
    degree: usize,
    subcells: usize,
    cell_size_m: f64,
    dofs: usize,
    volume_m3: f64,
    mass_kg: Option<f64>,
    center_of_mass_m: Option<[f64; 3]>,
    max_displacement_m: f64,
    max_von_mises_pa: f64,
    peak_stress: PeakSummary,
    safety_factor: Option<f64>,
    probes: BTreeMap<String, ProbeSummary>,
    reactions: BTreeMap<String, ReactionSummary>,
    time: Option<TimeSummary>,
    objective: Option<f64>,
    objective_slope: Option<ObjectiveSlope>,
    gradient_check: Option<GradientCheck>,
    verify: Option<Verification>,
    design: Option<DesignSummary>,
    before: Option<Box<Summary>>,
    test_views: Option<TestViewSummary>,
    warnings: Vec<String>,
    seconds: BTreeMap<String, f64>,
});
has_fields!(TestViewSummary {
    count: usize,
    psnr_db: f64,
    mask_iou: f64,
});
has_fields!(TimeSummary {
    steps: usize,
    end_s: f64,
    retries: usize,
    max_displacement_m: f64,
    max_von_mises_pa: f64,
});
has_fields!(Verification {
    resolution: usize,
    volume: f64,
    max_displacement: f64,
    max_von_mises: f64,
    safety_factor: Option<f64>,
    probes: BTreeMap<String, ProbeChange>,
    reactions: BTreeMap<String, f64>,
});

#[test]
fn simulate_gives_the_numbers_and_the_fields() {
    let sandbox = Sandbox::new();
    let reports = Arc::new(Mutex::new(Vec::<Progress>::new()));
    let heard = reports.clone();
    let options = Options::new()
        .output(sandbox.path("out"))
        .threads(1)
        .verify(true)
        .on_progress(move |progress: &Progress| heard.lock().unwrap().push(progress.clone()));
    let scene = sandbox.scene("bar.toml", &[]);
    let results: Results = nifem::simulate(&scene, &options).unwrap();

    let summary: &Summary = results.summary();
    assert!(summary.version == 1 && summary.converged && summary.failure.is_none());
    assert_eq!((summary.resolution, summary.degree), (10, 1));
    assert_near(summary.cell_size_m, 0.01, 1e-6);
    assert_near(summary.volume_m3, 4e-5, 0.02);
    assert_near(summary.mass_kg.unwrap(), 0.04, 0.02);
    assert_near(summary.center_of_mass_m.unwrap()[0], 0.05, 0.02);
    assert_near(summary.max_displacement_m, STRETCH, 0.03);
    assert_near(
        summary.safety_factor.unwrap() * summary.max_von_mises_pa,
        1e7,
        0.05,
    );
    let probe = &summary.probes["middle"];
    assert_near(probe.displacement_m[0], STRETCH / 2.0, 0.03);
    assert_near(probe.von_mises_pa, 1e6, 0.03);
    assert_near(probe.stress_pa[0][0], 1e6, 0.03);
    assert_near(summary.reactions["wall"].force_n[0], -400.0, 0.01);
    assert_near(summary.reactions["wall"].moment_nm[2], 4.0, 0.02);
    let verification = summary.verify.as_ref().unwrap();
    assert!(verification.resolution != 10 && verification.max_displacement.abs() < 0.05);
    assert!(
        verification.probes.contains_key("middle") && verification.reactions.contains_key("wall")
    );
    assert!(summary.seconds.contains_key("total") && !summary.to_string().is_empty());

    // The fields are at the vertices, in the scene's unit.
    let count = results.vertices().len();
    let lengths = [
        results.displacement().len(),
        results.stress().len(),
        results.von_mises().len(),
    ];
    assert_eq!(lengths, [count; 3]);
    assert!(results.triangles().len() >= 12);
    assert!(
        results
            .triangles()
            .all(|triangle: [usize; 3]| triangle.iter().all(|&at| at < count))
    );
    for (vertex, moved) in results.vertices().zip(results.displacement()) {
        let [vertex, moved]: [[f64; 3]; 2] = [vertex, moved];
        assert!((moved[0] - vertex[0] / 1000.0).abs() < 0.005);
    }
    let mean_stress = results
        .stress()
        .map(|stress: [[f64; 3]; 3]| stress[0][0])
        .sum::<f64>();
    assert_near(mean_stress / count as f64, 1e6, 0.1);
    assert_near(results.von_mises().sum::<f64>() / count as f64, 1e6, 0.1);
    assert!(results.gradient("shape").is_none());
    assert_eq!(results.design_triangles().count(), 0);

    let written: Value = serde_json::from_slice(&sandbox.read("out/summary.json")).unwrap();
    let given: Value = serde_json::from_str(&summary.to_json()).unwrap();
    assert_eq!(written["probes"], given["probes"]);
    let reports = reports.lock().unwrap();
    assert!(!reports.is_empty());
    assert!(
        reports
            .iter()
            .all(|report| (0.0..=1.0).contains(&report.share))
    );
}

#[test]
fn gradient_gives_slopes_that_finite_differences_confirm() {
    let scene = Sandbox::new().scene("tiny.toml", &[]);
    let results = nifem::gradient(&scene, &Options::new().check(true)).unwrap();
    let summary = results.summary();
    let slope = summary.objective_slope.as_ref().unwrap();
    // Displacement goes inversely with Young's modulus.
    assert_near(slope.log_young, -summary.objective.unwrap(), 0.02);
    let (dimensions, values): (&[usize], &[f64]) = results.gradient("shape").unwrap();
    assert_eq!(dimensions, [values.len()]);
    assert!(slope.thicken < 0.0);
    assert_near(values.iter().sum(), slope.thicken, 1e-6);
    let names = "shape_points log_young log_density cell_points grid_offset grid_points \
                 node_force node_points load_force load_pressure support_displacement gravity";
    for name in names.split_whitespace() {
        let (dimensions, values) = results.gradient(name).expect(name);
        assert_eq!(dimensions.iter().product::<usize>(), values.len(), "{name}");
    }
    let check = summary.gradient_check.as_ref().unwrap();
    assert!(check.shape_error < 0.01 && check.stiffness_error < 0.01);
}

#[test]
fn optimize_stiffens_a_part() {
    let scene = Sandbox::new().scene("tiny.toml", &[]);
    let results = nifem::optimize(&scene, &Options::new().resume(false)).unwrap();
    let summary = results.summary();
    let design = summary.design.as_ref().unwrap();
    assert!(summary.max_displacement_m < summary.before.as_ref().unwrap().max_displacement_m);
    assert!(design.best_iteration <= design.iterations && design.pieces == 1);
    assert!(design.max_stiffening.unwrap() >= 1.0);
    let goal = &design.goals["max_volume"];
    assert!(goal.limit == 1.3 && goal.met && design.goals_met);
    assert_near(goal.reached.unwrap(), design.volume_ratio, 0.02);
    let triangles: Vec<[[f32; 3]; 3]> = results.design_triangles().collect();
    assert!(triangles.len() >= 12);
}

#[test]
fn reconstruct_recovers_an_ellipsoid_from_photographs() {
    let sandbox = Sandbox::new();
    let results = nifem::reconstruct(&sandbox.scene("photos.toml", &[]), &Options::new()).unwrap();
    let views = results.summary().test_views.as_ref().unwrap();
    assert!(
        views.count == 2 && views.mask_iou > 0.8 && views.psnr_db > 10.0,
        "{views:?}"
    );
    let reach = results
        .design_triangles()
        .flatten()
        .map(|corner| corner[0])
        .fold(0.0, f32::max);
    assert_near(reach.into(), 0.5, 0.15);
}

#[test]
fn inspect_describes_a_mesh() {
    let sandbox = Sandbox::new();
    let inspection: Inspection = nifem::inspect(sandbox.path("bar.obj"), &Options::new()).unwrap();
    let facts: Value = serde_json::from_str(&inspection.to_json()).unwrap();
    let warnings: &[String] = inspection.warnings();
    assert!(facts["kind"] == "mesh" && facts["triangles"] == 12);
    assert_eq!(facts["warnings"].as_array().unwrap().len(), warnings.len());
    assert!(!inspection.to_string().is_empty());
}

#[test]
fn each_kind_of_failure_has_its_variant() {
    let sandbox = Sandbox::new();
    let text = String::from_utf8(sandbox.read("bar.toml")).unwrap();
    let misspelt: SceneError = Scene::parse(&text, ".", &["material.yuong=1"]).unwrap_err();
    assert!(misspelt.to_string().contains("yuong"));
    assert!(matches!(Error::from(misspelt.clone()), Error::Input(cause) if cause == misspelt));

    let scene = Scene::parse(&text, sandbox.path(""), &[]).unwrap();
    let into_a_file = Options::default().output(sandbox.path("bar.obj/out"));
    let Err(Error::System(cause)) = nifem::simulate(&scene, &into_a_file) else {
        panic!("a file was taken for a folder");
    };
    assert!(!String::is_empty(&cause));

    let token = CancelToken::new();
    assert!(!token.is_cancelled());
    token.clone().cancel();
    assert!(token.is_cancelled());
    let cancelled = nifem::simulate(&scene, &Options::new().cancel_token(token));
    assert!(matches!(cancelled, Err(Error::Cancelled)));
}

#[test]
fn a_workbench_serves_its_page_until_it_is_cancelled() {
    let sandbox = Sandbox::new();
    let workbench = Workbench::new(0).unwrap();
    let workbench = workbench
        .with_file(sandbox.path("bar.toml"), &["material.poisson=0.3"])
        .unwrap();
    let url: String = workbench.url();
    let token = CancelToken::default();
    let options = Options::new().threads(1).cancel_token(token.clone());
    let server = std::thread::spawn(move || workbench.serve(&options));
    assert_serves_page(&url);
    token.cancel();
    let served: Result<(), Error> = server.join().unwrap();
    served.unwrap();
}
