//! The regression of convergence rates: every example with every estimator, against exact solutions.

use crate::support::*;

const ESTIMATORS: [&str; 5] = ["ppr", "mppr", "smoothing", "residual", "zz"];

/// `constants` bound error × N^rate with PPR, for P1 and P2.
fn check_singular(name: &str, constants: [f64; 2]) {
    for (degree, (element, best, recovered, iterations)) in
        [("P1", 0.5, 0.65, 12), ("P2", 1.0, 1.2, 20)].into_iter().enumerate()
    {
        for estimator in ESTIMATORS {
            let (outcome, what) = (
                solve_file(
                    config(name),
                    &[&format!("method.element={element}"), &format!("method.estimator={estimator}"), "quantity=[]"],
                ),
                format!("{name}, {element}, {estimator}"),
            );
            let level = last(&outcome);
            assert_near(error_rate(&outcome), best, 0.05, &what);
            assert!(outcome.levels.iter().all(|level| level.iterations <= iterations), "{what}: iterations");
            check_effectivity(level, element, estimator, &what);
            if estimator == "ppr" {
                assert!(rate(&outcome, |level| level.recovered_error.unwrap()) > recovered, "{what}: recovered rate");
                assert!(level.error.unwrap() * (level.dofs as f64).powf(best) <= constants[degree], "{what}: constant");
            }
            assert_eq!(outcome.warnings, [""; 0], "{what}");
        }
    }
}

fn check_effectivity(level: &aposteriori::Level, element: &str, estimator: &str, what: &str) {
    match (estimator, element) {
        ("ppr" | "mppr", _) => assert_near(level.effectivity().unwrap(), 1.0, 0.02, what),
        ("smoothing", _) | ("zz", "P1") => assert_near(level.effectivity().unwrap(), 1.0, 0.05, what),
        ("residual", _) => assert_near(level.effectivity().unwrap(), 5.0, 3.0, what),
        _ => assert!(level.effectivity().unwrap() > 0.3, "{what}"),
    }
}

#[test]
fn crack() {
    check_singular("crack", [1.25, 8.8]);
}

#[test]
fn lshape() {
    check_singular("lshape", [0.86, 4.2]);
}

#[test]
fn checkerboard() {
    check_singular("checkerboard", [2.3, 24.5]);
}

#[test]
fn smooth() {
    for (element, best) in [("P1", 0.5), ("P2", 1.0)] {
        for estimator in ESTIMATORS {
            let outcome = solve_file(
                config("smooth"),
                &[&format!("method.element={element}"), &format!("method.estimator={estimator}")],
            );
            assert_near(error_rate(&outcome), best, 0.1 * best, estimator);
            check_effectivity(last(&outcome), element, estimator, &format!("{element}, {estimator}"));
        }
    }
}

#[test]
fn p3_on_the_lshape() {
    for estimator in ["ppr", "mppr", "residual", "zz"] {
        let outcome = solve_file(config("lshape"), &["method.element=P3", &format!("method.estimator={estimator}")]);
        assert_near(error_rate(&outcome), 1.5, 0.1, estimator);
        if estimator.ends_with("ppr") {
            assert_near(last(&outcome).effectivity().unwrap(), 1.0, 0.08, estimator);
        }
    }
}

const QUADRILATERALS: &str = "[mesh]\nvertices = [[0, 0], [1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1]]\n\
    cells = [[0, 1, 2, 3], [0, 3, 4, 5], [0, 5, 6, 7]]\n[equation]\nexact = \"r^(2/3) * sin(2*theta/3)\"\n[stop]\ndofs = 30000\n";

#[test]
fn q1_with_hanging_vertices_on_the_lshape() {
    for estimator in ["ppr", "residual", "zz"] {
        let outcome = solve(QUADRILATERALS, &[&format!("method.estimator={estimator}")]);
        assert_near(error_rate(&outcome), 0.5, 0.05, estimator);
        assert!(last(&outcome).iterations <= 12);
        if estimator == "ppr" {
            assert_near(last(&outcome).effectivity().unwrap(), 1.0, 0.05, estimator);
        }
    }
}

#[test]
fn the_other_settings_converge_too() {
    for (setting, index) in [
        (&["method.ppr_boundary=merge"][..], 1.0),
        (&["method.marking=maximum"], 1.0),
        (&["method.refinement=red-green-blue"], 1.0),
        (&["method.refinement=cvdt"], 1.0),
        (&["method.norm=flux"], 1.0),
        (&["method.norm=gradient"], 1.0),
        (&["method.element=CR"], 1.04),
        (&["method.estimator=hierarchical", "method.smoothing_form=plain"], 0.75f64.sqrt()),
    ] {
        let outcome =
            solve_file(config("checkerboard"), &[&["method.element=P1", "stop.dofs=20000"], setting].concat());
        assert_near(error_rate(&outcome), 0.5, 0.06, setting[0]);
        assert_near(last(&outcome).effectivity().unwrap(), index, 0.04, setting[0]);
    }
}

#[test]
fn uniform_refinement_is_held_back_by_the_corner() {
    let outcome = solve_file(config("lshape"), &["method.marking=uniform", "stop.levels=5"]);
    assert_near(error_rate(&outcome), 1.0 / 3.0, 0.02, "rate");
}

#[test]
fn turning_moving_and_scaling_keep_the_effectivity() {
    let text = "[parameters]\nturn = 0\nsize = 1\nx0 = 0\nc = \"size*cos(turn)\"\ns = \"size*sin(turn)\"\n\
        u = \"(c*(x - x0) + s*(y - x0))/size^2\"\nv = \"(c*(y - x0) - s*(x - x0))/size^2\"\n[mesh]\n\
        vertices = [[\"x0\", \"x0\"], [\"x0 + c\", \"x0 + s\"], [\"x0 + c - s\", \"x0 + s + c\"], [\"x0 - s\", \"x0 + c\"], [\"x0 - c - s\", \"x0 + c - s\"],\n\
        [\"x0 - c\", \"x0 - s\"], [\"x0 - c + s\", \"x0 - c - s\"], [\"x0 + s\", \"x0 - c\"]]\n\
        cells = [[0, 1, 2], [0, 2, 3], [0, 3, 4], [0, 4, 5], [0, 5, 6], [0, 6, 7]]\nrefine = 2\n\
        [equation]\nexact = \"(u^2 + v^2)^(1/3) * cos(2/3*atan2(-u - v, v - u))\"\n[stop]\ndofs = 20000\n";
    for element in ["method.element=P1", "method.element=P2"] {
        let plain = last(&solve(text, &[element])).effectivity().unwrap();
        for change in [
            &["parameters.turn=0.7"][..],
            &["parameters.x0=3.3"],
            &["parameters.size=1e-6"],
            &["parameters.x0=5e6", "parameters.size=1000"],
        ] {
            let outcome = solve(text, &[&[element], change].concat());
            assert_near(last(&outcome).effectivity().unwrap(), plain, 0.01, change[0]);
        }
    }
}
