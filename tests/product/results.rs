//! The files of a run.

use crate::support::*;
use nalgebra_sparse::{CscMatrix, factorization::CscCholesky, io::load_coo_from_matrix_market_file, na::DMatrix};

#[test]
fn the_files_agree_with_each_other() {
    let desk = Desk::new();
    let summary = desk.json(&["run", &config("checkerboard"), "--set=stop.dofs=2000", "--set=expect={}", "--out=o"]);
    assert_eq!(summary, serde_json::from_str::<serde_json::Value>(&desk.read("o/summary.json")).unwrap());
    let (text, levels) = (desk.read("o/convergence.csv"), summary["levels"].as_array().unwrap());
    let header = "level,dofs,cells,estimate,error,effectivity,recovered_error,l2_error,iterations,h_min,seconds,\
        degree_min,degree_max,lower_bound,upper_bound";
    assert_eq!((text.lines().next(), text.lines().count()), (Some(header), levels.len() + 1));
    for (line, level) in text.lines().skip(1).zip(levels) {
        assert!(
            line.split(',').zip(header.split(',')).all(|(cell, name)| cell.parse().ok() == level[name].as_f64()),
            "{line}"
        );
    }
    let (mesh, last) = (desk.json(&["mesh", "info", "o/mesh.msh"]), &levels[levels.len() - 1]);
    assert_eq!((&mesh["cells"], &mesh["h_min"]), (&last["cells"], &last["h_min"]));
    assert_near(mesh["regions"]["q3"]["area"].as_f64().unwrap(), 1.0, 1e-14, "area");
    assert_eq!(desk.json(&["mesh", "info", "o/solution.vtu"])["cells"], last["cells"]);
    assert_eq!(
        (&summary["format"], &summary["stopped_by"], &summary["problem"]["method"]["fraction"]),
        (&1.into(), &"dofs".into(), &0.5.into())
    );
}

#[test]
fn a_failed_expectation_exits_with_1_after_writing() {
    let desk = Desk::with(&format!("{SMOOTH}[stop]\nlevels = 3\ntolerance = 1e-12\n[expect]\neffectivity = [5, 6]\n"));
    desk.run(&["run", "p.toml"]).expect(1, &["effectivity", "tolerance was not met"]);
    assert!(desk.read("results/p/summary.json").contains("\"passed\": false"));
}

#[test]
fn threads_change_no_bit() {
    let desk = Desk::new();
    for (name, element, dofs) in [("checkerboard", "P1", 60_000), ("crack", "P2", 60_000), ("drum-1", "P2", 20_000)] {
        let run = |threads| {
            numbers(&desk.json(&[
                "run",
                &config(name),
                "--element",
                element,
                &format!("--set=stop.dofs={dofs}"),
                "--set=expect={}",
                threads,
            ]))
        };
        assert_eq!(run("--threads=1"), run("--threads=3"), "{name}");
    }
}

#[test]
fn another_cholesky_solves_the_written_system_as_we_did() {
    let desk =
        Desk::with(&format!("{SMOOTH}[stop]\nlevels = 4\n[output]\nmatrices = true\n[method]\nsolver = \"direct\"\n"));
    desk.run(&["run", "p.toml"]).expect(0, &[]);
    let [matrix, load, ours] = ["stiffness", "load", "solution"]
        .map(|name| load_coo_from_matrix_market_file::<f64, _>(desk.path(&format!("results/p/{name}.mtx"))).unwrap());
    let theirs = CscCholesky::factor(&CscMatrix::from(&matrix)).unwrap().solve(&DMatrix::from(&load));
    assert!(theirs.len() > 50 && (theirs - DMatrix::from(&ours)).amax() < 1e-12);
}

#[test]
fn a_new_run_leaves_no_file_of_the_old_one() {
    let desk = Desk::with(&format!("{SQUARE}[stop]\nlevels = 3\n"));
    desk.run(&["run", "p.toml", "--set=eigen.count=2", "--set=output.meshes=all"]).expect(0, &[]);
    assert!(desk.path("results/p/solution-002.vtu").exists());
    desk.write("results/p/notes.txt", "mine");
    desk.run(&["run", "p.toml", "--set=equation.source=1", "--set=output={meshes='none', report=false}"])
        .expect(0, &[]);
    let names: Vec<_> =
        desk.contents("results/p").into_keys().map(|path| path.file_name().unwrap().to_owned()).collect();
    assert_eq!(names, ["checkpoint.bin", "convergence.csv", "notes.txt", "summary.json"]);
}

#[test]
fn a_title_full_of_markup_stays_text() {
    let desk = Desk::with(&format!(
        "title = '</title><script>alert(1)</script> & \\input{{x}}'\n{SMOOTH}[stop]\nlevels = 3\n"
    ));
    let said = desk.run(&["run", "p.toml", "--latex"]);
    assert!(
        said.out.contains("\\toprule") && said.out == desk.read("results/p/table.tex") && !said.out.contains("\\input")
    );
    for name in ["convergence.svg", "mesh.svg"] {
        let text = desk.read(&format!("results/p/{name}"));
        assert!(
            roxmltree::Document::parse(&text)
                .unwrap()
                .descendants()
                .any(|node| node.text().is_some_and(|text| text.contains("<script>alert(1)"))),
            "{name}"
        );
    }
    assert!(!desk.read("results/p/report.html").contains("<script>alert"));
}

#[test]
fn a_run_stops_before_it_outgrows_its_memory() {
    let said =
        Desk::with(&format!("{SMOOTH}[stop]\ntolerance = 1e-12\nmegabytes = 5\n")).run(&["run", "p.toml", "--json"]);
    said.expect(0, &["would not fit"]);
    assert!(said.out.contains("\"stopped_by\": \"memory\""));
}

#[cfg(unix)]
#[test]
fn a_full_disk_leaves_the_earlier_results() {
    let desk = Desk::with(&format!("{SMOOTH}[stop]\nlevels = 2\n"));
    desk.run(&["run", "p.toml"]).expect(0, &[]);
    let before = desk.contents("results/p");
    desk.shell("trap '' XFSZ; ulimit -f 100; aposteriori run p.toml --set stop.levels=12").expect(3, &["cannot write"]);
    assert!(desk.contents("results/p") == before);
}
