//! `aposteriori check`.

use super::arguments::Check;
use super::{Status, terminal};
use crate::base::wording::{number, point};
use crate::fem::verify::verify;
use crate::problem::Choice;
use serde_json::json;
use std::collections::BTreeSet;

const MOST_LISTED: usize = 40;

pub fn check(arguments: &Check) -> anyhow::Result<Status> {
    arguments.common.start_threads()?;
    let problem = arguments.source.load(&[])?;
    verify(&problem)?.iter().for_each(|remark| arguments.common.remark(remark));
    let (mesh, method) = (&problem.mesh, problem.method);
    let names = |groups: BTreeSet<&u32>| {
        groups.into_iter().map(|&group| mesh.labels.groups[group as usize].title()).collect::<Vec<_>>().join(", ")
    };
    let regions = problem.materials.iter().enumerate().map(|(index, material)| {
        let cells: Vec<usize> = (0..mesh.cell_count()).filter(|&cell| mesh.material(cell) == index).collect();
        let description = if material.description.is_empty() { "diffusion = 1" } else { &material.description };
        [
            json!(cells.len()),
            json!(names(cells.iter().flat_map(|&cell| &mesh.cell_label(cell).groups).collect())),
            json!(description),
        ]
    });
    let edges = mesh.labelled_edges();
    let conditions = problem.conditions.iter().zip(0..).map(|(condition, index)| {
        let sides: Vec<usize> =
            edges.iter().copied().filter(|&side| mesh.edge_label(side).condition == Some(index)).collect();
        [
            json!(sides.len()),
            json!(names(sides.iter().flat_map(|&side| &mesh.edge_label(side).groups).collect())),
            json!(condition.description),
        ]
    });
    let (regions, conditions): (Vec<Vec<_>>, Vec<Vec<_>>) =
        (regions.map(Vec::from).collect(), conditions.map(Vec::from).collect());

    let mut corners: Vec<_> = mesh.singular.iter().map(|&vertex| (mesh.point(vertex), 0.0)).collect();
    mesh.sides_at(&mesh.singular)
        .into_iter()
        .for_each(|(index, side)| corners[index].1 += mesh.opening(side).to_degrees());
    corners.sort_by(|a, b| b.1.round().total_cmp(&a.1.round()));
    let listed: Vec<Vec<String>> =
        corners.iter().take(MOST_LISTED).map(|&(place, angle)| vec![point(place), number(angle.round())]).collect();
    let kind = problem
        .eigen
        .as_ref()
        .map_or("a source problem".into(), |eigen| format!("an eigenproblem for {} eigenvalues", eigen.count));
    let text = format!(
        "{}: {kind}\nmesh: {} vertices and {} cells, refined {} times before level 0\nmethod: {}, {}, {} marking, {}\n\n\
         regions\n{}\nboundary conditions\n{}\nsingular vertices: {} candidates{}\n{}",
        problem.title,
        mesh.points.len(),
        mesh.cell_count(),
        problem.refine,
        method.element.name(),
        method.estimator.name(),
        method.marking.name(),
        if mesh.corners == 4 { "splits in four" } else { method.refinement.name() },
        terminal::value_table(&["cells", "names", "coefficients"], &regions),
        terminal::value_table(&["edges", "names", "condition"], &conditions),
        corners.len(),
        if corners.len() > MOST_LISTED { ", the widest here" } else { "" },
        terminal::table(&["point", "angle"], &listed),
    );
    let objects = |keys: [&str; 3], rows: Vec<Vec<serde_json::Value>>| {
        rows.into_iter().map(|row| keys.into_iter().zip(row).collect()).collect::<Vec<serde_json::Value>>()
    };
    let json = json!({
        "problem": problem.resolved,
        "regions": objects(["cells", "names", "coefficients"], regions),
        "conditions": objects(["edges", "names", "condition"], conditions),
        "singular_vertices": corners.iter().map(|(place, angle)| json!({ "point": place, "angle": angle })).collect::<Vec<_>>(),
    });
    arguments.common.show(&json, &text)
}
