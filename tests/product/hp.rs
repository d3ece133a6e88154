//! High degrees, `hp` and the `enriched` estimator, against exact solutions.

use crate::support::*;
use aposteriori::Outcome;
use serde_json::Value;

const HP: [&str; 3] = ["method.element=hp", "method.estimator=enriched", "expect={}"];

fn nist(name: &str, overrides: &[&str]) -> Outcome {
    solve_file(config(&format!("nist/{name}")), overrides)
}

fn effectivity(outcome: &Outcome) -> f64 {
    last(outcome).effectivity().unwrap()
}

/// Runs `text` with `hp`, and checks its true error against the relative tolerance.
#[track_caller]
fn reach(text: &str, tolerance: f64, settings: &[&str]) -> Value {
    let stop = format!("--set=stop={{relative_tolerance={tolerance:e}}}");
    let arguments = ["run", "p.toml", "--element=hp", "--estimator=enriched", "--set=expect={}", &stop];
    let summary = Desk::with(text).json(&[&arguments, settings].concat());
    assert_eq!(summary["stopped_by"], "relative_tolerance", "{}", summary["warnings"]);
    let level = summary["levels"].as_array().unwrap().last().unwrap();
    assert_near(level["effectivity"].as_f64().unwrap(), 1.0, 0.03, "effectivity");
    assert!(level["error"].as_f64().unwrap() < 1.03 * tolerance * summary["solution_norm"].as_f64().unwrap());
    summary
}

fn text_of(name: &str) -> String {
    let meshes = format!("{}/meshes", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(config(name)).unwrap().replace("../meshes", &meshes)
}

#[test]
fn mitchells_problems_take_few_levels_and_dofs() {
    let limits = [
        ("01-analytic", 5, 5_900),
        ("02-lshape", 5, 7_500),
        ("02-7-4", 5, 11_000),
        ("04-mild", 8, 9_700),
        ("09-mild", 8, 11_400),
        ("12-multiple", 11, 121_000),
    ];
    for (name, levels, dofs) in limits {
        let outcome = nist(name, &[]);
        assert!(outcome.levels.len() <= levels && last(&outcome).dofs <= dofs, "{name}: {:?}", last(&outcome));
        assert_near(effectivity(&outcome), 1.0, 0.03, name);
    }
}

#[test]
fn the_crack_and_the_checkerboard_reach_eight_digits() {
    for name in ["crack", "checkerboard"] {
        reach(&text_of(name), 1e-8, &[]);
    }
}

#[test]
fn rough_solutions_are_estimated_within_a_half_and_do_no_worse_than_p2() {
    for name in ["07-edge", "09-well", "10-mild", "10-strong", "10-slanted"] {
        let outcome = nist(name, &["stop.dofs=12000"]);
        assert_near(effectivity(&outcome).ln(), 0.0, 1.5f64.ln(), name);
        let level = last(&outcome);
        let quadratic = nist(name, &["method.element=P2", &format!("stop={{dofs={}}}", level.dofs)]);
        let [.., fewer, more] = &quadratic.levels[..] else { panic!("{name}") };
        let share = (level.dofs as f64 / fewer.dofs as f64).ln() / (more.dofs as f64 / fewer.dofs as f64).ln();
        let at_same_dofs = fewer.error.unwrap().powf(1.0 - share) * more.error.unwrap().powf(share);
        assert!(level.error.unwrap() <= at_same_dofs, "{name}: {:?} against {at_same_dofs}", level.error);
    }
}

fn check_eigenvalues(outcome: &Outcome, tolerance: f64) {
    assert!(last(outcome).dofs <= 100_000);
    for found in &last(outcome).eigenvalues {
        assert_near(found.value / found.exact.unwrap(), 1.0, tolerance, &format!("λ{}", found.index));
    }
}

#[test]
fn eigenvalues_are_right_to_their_tolerance() {
    let to = |stop: &'static str| [&HP[..], &[stop]].concat();
    let disk = "mesh.outline = { center = [0, 0], radius = 1 }\neigen.exact = [5.783185962946784]";
    check_eigenvalues(&solve(disk, &to("stop={relative_tolerance=1e-11}")), 1e-11);
    check_eigenvalues(&solve_file(config("lshape-eigen"), &to("stop={relative_tolerance=1e-11}")), 1e-11);
    check_eigenvalues(&solve_file(config("cracked-disk"), &to("stop={relative_tolerance=1e-9}")), 1e-9);
}

#[test]
fn each_degree_converges_at_its_order() {
    let wavy = "mesh.rectangle.divisions = 2\n[equation]\nexact = 'sin(9*x + 7*y^2)'\nsource = 'auto'";
    for degree in 4..=12 {
        let outcome = solve(wavy, &[&format!("method.element=P{degree}"), "method.marking=uniform", "stop={levels=3}"]);
        let [.., coarse, fine] = &outcome.levels[..] else { panic!() };
        let order = (coarse.error.unwrap() / fine.error.unwrap()).ln() / (coarse.h_min / fine.h_min).ln();
        assert_near(order, degree as f64, 0.5, "order");
        assert_near(effectivity(&outcome), 1.0, 0.02, &format!("P{degree}"));
        assert_eq!([fine.degree_min, fine.degree_max], [degree; 2]);
    }
}

#[test]
fn a_corner_that_holds_all_the_error_is_estimated_within_a_fifth() {
    for name in ["02-5-4", "02-lshape", "02-slit", "11-checkerboard"] {
        for degree in [3, 4, 6, 9, 12] {
            let outcome = nist(name, &[&format!("method.element=P{degree}"), HP[1], "stop={levels=1}"]);
            assert_near(effectivity(&outcome), 1.0, 0.2, &format!("{name}, P{degree}"));
        }
    }
}

const EVERY_TERM: &str = "mesh.rectangle.divisions = 3\n\
    [equation]\ndiffusion = [['2 + x*y', 0.5], [0.5, 1]]\nconvection = ['1 + y', -2]\nreaction = '1 + x'\n\
    exact = 'exp(x) * sin(3*y + x)'\nsource = 'auto'\n\
    [[boundary]]\non = ['left', 'bottom']\ndirichlet = 'exact'\n\
    [[boundary]]\non = 'top'\nneumann = 'exact'\n\
    [[boundary]]\non = 'right'\nrobin = { alpha = '3 + y', value = 'exact' }";
const FLOATING: &str = "mesh.rectangle.divisions = 3\n[equation]\nexact = 'cos(pi*x) * cos(2*pi*y)'\nsource = 'auto'\n\
    [[boundary]]\nneumann = 0";

#[test]
fn every_term_condition_and_curve_works() {
    let ring = "[mesh]\noutline = { center = [0, 0], radius = 2 }\nholes = [{ center = [0, 0], radius = 1 }]\n\
        [equation]\nexact = 'log(r)'\n[[boundary]]\nwhere = 'r < 1.5'\ndirichlet = 0\n\
        [[boundary]]\nwhere = 'r > 1.5'\nneumann = 0.5";
    // A disk of diffusion 3 in a uniform field.
    let inclusion = "[mesh]\noutline = { center = [0, 0], radius = 2 }\n\
        inclusions = [{ center = [0, 0], radius = 1 }]\n[equation]\nexact = 'x - 0.5*x/r^2'\n\
        [[region]]\non = 'inclusion1'\ndiffusion = 3\nexact = '0.5*x'";
    for text in [EVERY_TERM, FLOATING, ring, inclusion] {
        reach(text, 1e-8, &[]);
    }
}

#[test]
fn the_enriched_estimator_suits_low_degrees_and_both_solvers() {
    for element in ["P1", "P2", "P3"] {
        for solver in ["direct", "multigrid"] {
            let (element, solver) = (format!("method.element={element}"), format!("method.solver={solver}"));
            let settings = [&element, &solver, "method.estimator=enriched", "expect={}", "stop={dofs=1500}"];
            for text in [EVERY_TERM, FLOATING, &text_of("crack"), &text_of("lshape-eigen")] {
                assert_near(effectivity(&solve(text, &settings)), 1.0, 0.03, &format!("{settings:?}\n{text}"));
            }
        }
    }
}

#[test]
fn probes_and_fluxes_have_the_digits_of_the_solution() {
    let text = "mesh.rectangle.divisions = 2\nequation.exact = 'exp(x) * sin(y)'\noutput.probes = [[0.3, 0.7]]";
    let summary = reach(text, 1e-10, &[]);
    let number = |value: &Value| value.as_f64().unwrap();
    let probe = &summary["probes"][0];
    assert_near(number(&probe["value"]), 0.3f64.exp() * 0.7f64.sin(), 1e-10, "value");
    assert_near(number(&probe["gradient_y"]), 0.3f64.exp() * 0.7f64.cos(), 1e-9, "gradient");
    assert_near(number(&summary["fluxes"]["left"]), 1f64.cos() - 1.0, 1e-9, "flux");
    assert_near(number(&summary["fluxes"]["top"]), (1f64.exp() - 1.0) * 1f64.cos(), 1e-9, "flux");
}

/// The L-shape with its corner at (`shift`, `shift`), and sides of this `size`.
fn moved_lshape(shift: f64, size: f64) -> String {
    let corners = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1]];
    let vertices = corners.map(|corner| corner.map(|at| shift + size * f64::from(at)));
    let (x, y) = (format!("(x - {shift:?})/{size:?}"), format!("(y - {shift:?})/{size:?}"));
    format!(
        "[mesh]\nvertices = {vertices:?}\ncells = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 6], [0, 6, 7]]\n\
         [equation]\nexact = '(({x})^2 + ({y})^2)^(1/3) * sin(2/3 * (atan2(-{x} - {y}, {y} - {x}) + 3*pi/4))'"
    )
}

#[test]
fn the_place_and_the_unit_of_length_do_not_matter() {
    for (shift, size, tolerance) in [(0.0, 1.0, 1e-6), (3.7, 1.0, 1e-6), (0.0, 1e-6, 1e-6), (5e6, 100.0, 1e-5)] {
        let summary = reach(&moved_lshape(shift, size), tolerance, &[]);
        assert!(summary["levels"].as_array().unwrap().len() <= 5, "{shift}, {size}");
    }
}

#[test]
fn a_fine_first_mesh_is_solved_at_a_low_degree() {
    let text = SMOOTH.replace("[4, 4]", "[224, 224]");
    let summary = reach(&text, 1e-4, &["--set=output.report=false", "--set=output.meshes=none"]);
    assert_eq!(summary["levels"][0]["degree_max"], 2);
}

#[test]
fn a_tolerance_below_rounding_ends_with_what_was_reached() {
    for text in [SMOOTH, &moved_lshape(5e6, 1.0)] {
        let desk = Desk::with(text);
        let said = desk.run(&["run", "p.toml", "--element=hp", "--set=stop={tolerance=1e-20}", "--out=out"]);
        said.expect(0, &["warning", "precision"]);
        let summary: Value = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
        assert_eq!(summary["stopped_by"], "precision");
        let level = summary["levels"].as_array().unwrap().last().unwrap();
        assert!(level["dofs"].as_u64().unwrap() < 50_000);
        assert!(level["effectivity"].as_f64().unwrap() > 0.9, "{level}");
    }
}

#[test]
fn what_does_not_suit_is_refused_with_what_does() {
    let desk = Desk::with(SMOOTH);
    let refuses = |options: &[&str], words: &[&str]| desk.run(&[&["run", "p.toml"], options].concat()).expect(2, words);
    refuses(&["--element=P13"], &["P13", "P12", "hp"]);
    refuses(&["--element=P5", "--estimator=ppr"], &["ppr", "enriched"]);
    refuses(&["--element=hp", "--estimator=residual"], &["residual", "enriched"]);
    refuses(&["--element=CR", "--estimator=enriched"], &["enriched", "ppr"]);
    refuses(&["--element=hp", "--set=method.solver=multigrid"], &["remove `solver`", "P1 to P12"]);
    refuses(&["--element=hp", "--set=method.refinement=cvdt"], &["remove `refinement`", "P1 to P12"]);
}

#[test]
fn the_estimator_of_a_file_gives_way_to_hp_on_the_command_line_but_not_to_hp_in_the_file() {
    let text = "mesh.rectangle = {}\nstop.levels = 1\nequation.source = 1\nmethod.estimator = 'mppr'\n";
    Desk::with(text).run(&["run", "p.toml", "--element=hp"]).expect(0, &["mppr", "enriched is used"]);
    Desk::with(text).run(&["run", "p.toml", "--element=CR"]).expect(2, &["mppr", "these work"]);
    Desk::with(&format!("{text}method.element = 'hp'")).run(&["run", "p.toml"]).expect(2, &["mppr", "these work"]);
}

#[test]
fn a_long_run_of_low_degree_mentions_hp() {
    let desk = Desk::with(SMOOTH);
    let run =
        |stop: &str| desk.run(&["run", "p.toml", "--element=P1", "--set=output={report=false,meshes='none'}", stop]);
    run("--set=stop={relative_tolerance=2e-3}").expect(0, &["hp"]);
    assert!(!run("--set=stop={relative_tolerance=2e-2}").err.contains("hp"));
}

#[test]
fn threads_and_breaks_change_no_bit() {
    for (name, stop) in [("nist/12-multiple", "dofs=12000"), ("cracked-disk", "relative_tolerance=1e-6")] {
        let desk = Desk::with(&text_of(name));
        let run = |stop: &str, more: &[&str]| {
            let stop = format!("--set=stop={{{stop}}}");
            let arguments = ["run", "p.toml", "--element=hp", "--estimator=enriched", "--set=expect={}", &stop];
            numbers(&desk.json(&[&arguments, more].concat()))
        };
        let whole = run(stop, &["--threads=3", "--out=whole"]);
        run(&format!("{stop},levels=2"), &["--threads=1", "--out=parts"]);
        assert!(whole.as_array().unwrap().len() > 2);
        assert_eq!(run(stop, &["--threads=1", "--out=parts", "--resume"]), whole, "{name}");
    }
}

#[test]
fn memory_limits_a_run() {
    let outcome = nist("10-slanted", &["stop={megabytes=100}"]);
    assert_eq!(outcome.stopped_by, aposteriori::StopReason::Memory);
}

#[test]
fn compare_and_sweep_take_high_degrees() {
    let desk = Desk::with(&text_of("nist/02-lshape"));
    let compared = desk.json(&["compare", "p.toml", "--element=P5", "--set=stop={dofs=1000}"]);
    let names: Vec<_> = compared["estimators"].as_array().unwrap().iter().map(|row| &row["estimator"]).collect();
    assert_eq!(names, ["enriched", "residual"]);
    assert_eq!(desk.json(&["compare", "p.toml"])["estimators"][0]["error_per_dof"], Value::Null);
    desk.run(&["sweep", "p.toml", "--set=stop={dofs=1000}", "--vary=method.element=P2,P6,hp", "--out=out"])
        .expect(0, &[]);
    assert_eq!(desk.read("out/sweep.csv").lines().count(), 4);
}

/// Similar cells of different sizes share a stiffness matrix, but not the mass matrix that gives the mean.
#[test]
fn a_floating_solution_has_the_mean_zero_on_graded_meshes() {
    let text = "[mesh]\nrectangle = { divisions = 4, jitter = 0.15 }\n[equation]\nsource = 'pi^2 * cos(pi*x)'\n\
                [[boundary]]\nneumann = 0\n[output]\nprobes = [[0, 0.5]]\nreport = false\n";
    for levels in 2..8 {
        let summary = Desk::with(text).json(&["run", "p.toml", "--element=P5", &format!("--set=stop.levels={levels}")]);
        assert_near(summary["probes"][0]["value"].as_f64().unwrap(), 1.0, 1e-5, &format!("{levels} levels"));
    }
}
