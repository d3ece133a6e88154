//! `recover`, on results of other solvers.

use crate::support::*;

#[test]
fn the_error_of_a_scikit_fem_solution_is_estimated_within_three_percent() {
    let data = format!("{}/tests/data/scikit-fem-solution", env!("CARGO_MANIFEST_DIR"));
    let truth: serde_json::Value = serde_json::from_slice(&std::fs::read(format!("{data}.json")).unwrap()).unwrap();
    let desk = Desk::new();
    let summary = desk.json(&["recover", &format!("{data}.vtu"), "--field", "u", "--out", "o"]);
    assert_near(summary["estimate"].as_f64().unwrap() / truth["error"].as_f64().unwrap(), 1.0, 0.03, "effectivity");
    assert_eq!(
        (&summary["cells"], &desk.json(&["mesh", "info", "o/recovered.vtu"])["cells"]),
        (&truth["cells"], &truth["cells"])
    );
    desk.run(&["recover", &format!("{data}.vtu"), "--field", "v"]).expect(2, &["did you mean `u`"]);
}

#[test]
fn our_own_solutions_get_their_estimates_again() {
    let desk = Desk::with(&format!("{SMOOTH}[stop]\ndofs = 3000\n"));
    for settings in [
        ["--element=P1", "--quiet"],
        ["--element=P2", "--quiet"],
        ["--element=P3", "--quiet"],
        ["--element=Q1", "--set=mesh.rectangle.pattern=quad"],
    ] {
        let run = desk.json(&[&["run", "p.toml"], &settings[..]].concat());
        let again = desk.json(&["recover", "results/p/solution.vtu", "--field=u"]);
        assert_near(
            again["estimate"].as_f64().unwrap(),
            run["levels"].as_array().unwrap().last().unwrap()["estimate"].as_f64().unwrap(),
            1e-12,
            settings[0],
        );
    }
}

#[test]
fn repeated_points_are_welded_and_materials_keep_their_kink() {
    // Clockwise squares of side h = 1/8, each with its own points, and the vector (|x − 1/2|, y², 0).
    let corners = (0..64).flat_map(|cell| {
        [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(i, j)| (f64::from(cell % 8 + i) / 8.0, f64::from(cell / 8 + j) / 8.0))
    });
    let (points, values): (String, String) =
        corners.map(|(x, y)| (format!("{x} {y} 0\n"), format!("{} {} 0\n", (x - 0.5).abs(), y * y))).unzip();
    let (cells, tags): (String, String) = (0..64)
        .map(|c| (format!("4 {} {} {} {}\n", 4 * c, 4 * c + 1, 4 * c + 2, 4 * c + 3), format!("{}\n", c % 8 / 4)))
        .unzip();
    let desk = Desk::new();
    desk.write(
        "a.vtk",
        format!(
            "# vtk DataFile Version 3.0\na\nASCII\nDATASET POLYDATA\nPOINTS 256 double\n{points}POLYGONS 64 320\n{cells}\
             POINT_DATA 256\nVECTORS w double\n{values}CELL_DATA 64\nSCALARS phase int\nLOOKUP_TABLE default\n{tags}"
        ),
    );
    // Only y² has an error: that of its interpolant, h/√3.
    let summary = desk.json(&["recover", "a.vtk", "--field=w", "--regions=phase"]);
    assert_near(summary["estimate"].as_f64().unwrap(), 0.125 / 3f64.sqrt(), 1e-12, "estimate");
    assert_eq!(summary["dofs"], 81);
    assert!(desk.json(&["recover", "a.vtk", "--field=w"])["estimate"].as_f64().unwrap() > 0.2);
}
