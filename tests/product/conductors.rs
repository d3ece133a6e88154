//! Conductance matrices, against closed forms.

use crate::closed_forms::*;
use crate::support::*;
use std::f64::consts::{LN_2, PI};

#[track_caller]
fn assert_matrix(found: &serde_json::Value, exact: [[f64; 2]; 2], share: f64) {
    let entry = |key: &str, row: usize, column: usize| found["conductance"][key][row][column].as_f64().unwrap();
    for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        let uncertainty = entry("uncertainty", row, column);
        assert_near(entry("matrix", row, column), exact[row][column], uncertainty, "an entry");
        assert_near(entry("matrix", row, column), entry("matrix", column, row), uncertainty, "its mirror image");
        assert!(uncertainty <= share * exact[row][row]);
    }
}

/// K(k)/K(k′), by arithmetic-geometric means.
fn elliptic_ratio(k: f64) -> f64 {
    let mean = |b: f64| (0..10).fold((1.0, b), |(a, b): (f64, f64), _| (0.5 * (a + b), (a * b).sqrt())).0;
    mean(k) / mean((1.0 - k * k).sqrt())
}

#[test]
fn coupled_strips_have_cohns_capacitances() {
    let [inner, outer] = [1.0, 1.5].map(|reach| (PI / 4.0 * reach).tanh());
    let [even, odd] = [inner * outer, inner / outer].map(|k| 4.0 * 2.2 * 8.8541878 * elliptic_ratio(k));
    let exact = [[0.5 * (even + odd), 0.5 * (even - odd)], [0.5 * (even - odd), 0.5 * (even + odd)]];
    let text = std::fs::read_to_string(config("coupled-lines")).unwrap();
    let found = summary(&text, &["--strict"]);
    assert_eq!(found["conductance"]["names"], serde_json::json!(["crack1", "crack2"]));
    assert_matrix(&found, exact, 1e-8);
    assert_matrix(&summary(&text, &["--element=P2", "--set=stop.relative_tolerance=1e-2", "--strict"]), exact, 1e-4);
    assert_matrix(&summary(&text, &["--element=P1", "--set=stop.relative_tolerance=0.1", "--strict"]), exact, 1e-2);
}

#[test]
fn the_matrix_ignores_the_data_and_a_floating_shell() {
    let shell = format!(
        "{COAXIAL}[[boundary]]\non = 'hole1'\ndirichlet = 'x'\n[[boundary]]\non = 'inclusion1'\nfloating = 2\n\
         [equation]\nsource = 5\n[output]\nconductors = ['outline', 'hole1']\n"
    );
    let own = PI / LN_2;
    assert_matrix(
        &summary(&shell, &["--element=hp", "--set=stop.relative_tolerance=1e-5"]),
        [[own, -own], [-own, own]],
        1e-9,
    );
    assert_resumes(&shell);
}

#[test]
fn conductors_must_be_held_and_apart() {
    let with = |rest: &str| format!("[mesh]\nrectangle = {{}}\n[output]\nconductors = ['left', 'right']\n{rest}\n");
    assert_refused(&with(""), &["`left`", "infinite flux"]);
    assert_refused(&with("[[boundary]]\non = 'left'\ndirichlet = 0"), &["`right`", "`dirichlet`"]);
    assert_refused(&with("[equation]\ndiffusion = '1 + u^2'"), &["linear"]);
    assert_refused(
        &with("[[boundary]]\non = 'left'\ndirichlet = 0").replace("'right'", "'left'"),
        &["earlier conductor"],
    );
}
