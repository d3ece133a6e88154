//! Centroidal Voronoi–Delaunay triangulation (Huang, Qin and Wang, as used by Huang et al., Example 1).
//!
//! Lloyd's iteration moves each vertex to the centroid of its Voronoi cell under the density h⁻⁴, where h is
//! the wanted cell size, and flips edges until the mesh is Delaunay again. Labelled edges never flip and
//! their vertices only slide along them, so corners, cracks, interfaces and names stay.

use super::Refined;
use crate::base::plane::{Point, cross, distance, dot, lerp, scale, step, sub, turn};
use crate::base::{NONE, parallel::tabulate};
use crate::mesh::labels::Kind;
use crate::mesh::{Incidence, Mesh};

/// Each mesh starts from the one before, so the relaxation need not converge on any one level.
const LLOYD_ITERATIONS: usize = 40;
/// Going past the centroid speeds up the smooth modes, which plain Lloyd iterations hardly move.
const OVER_RELAXATION: f64 = 1.7;

/// Relaxes a refinement of `old`, whose vertices want the logarithmic `sizes`.
pub(super) fn relax(old: &Mesh, sizes: &[f64], refined: Refined) -> Refined {
    let Refined { mut mesh, origin, .. } = refined;
    let mut homes = vec![0; mesh.points.len()];
    (0..mesh.cells.len()).for_each(|side| homes[mesh.cells[side] as usize] = origin[side / 3] as usize);
    let pinned = pinned_vertices(&mesh);
    for _ in 0..LLOYD_ITERATIONS {
        make_delaunay(&mut mesh);
        homes = tabulate(homes.len(), |vertex| old.walk(homes[vertex], mesh.points[vertex]));
        let wanted = tabulate(homes.len(), |vertex| interpolate(old, sizes, homes[vertex], mesh.points[vertex]));
        let star = Incidence::new(&mesh.cells, mesh.points.len());
        for vertex in (0..mesh.points.len()).filter(|&vertex| !pinned[vertex]) {
            move_vertex(&mut mesh, vertex, star.of(vertex), &wanted);
        }
    }
    make_delaunay(&mut mesh);
    let mut hints = vec![0; homes.len()];
    mesh.ids.iter().zip(&homes).for_each(|(&id, &home)| hints[id as usize] = home);
    let mesh = mesh.prepared();
    let origin = tabulate(mesh.cell_count(), |cell| {
        let found =
            mesh.cell(cell).iter().map(|&v| old.walk(hints[mesh.ids[v as usize] as usize], mesh.centroid(cell)));
        let gap = |old_cell: &usize| distance(old.centroid(*old_cell), mesh.centroid(cell));
        found.min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0) as u32
    });
    Refined { mesh, origin, passes: None }
}

fn interpolate(mesh: &Mesh, values: &[f64], cell: usize, p: Point) -> f64 {
    let weights = mesh.sides(cell).map(|side| {
        let [a, b] = mesh.end_points(mesh.next(side));
        (turn(a, b, p).max(0.0), values[mesh.cells[side] as usize])
    });
    let (total, sum) = weights.fold((0.0, 0.0), |(total, sum), (weight, value)| (total + weight, sum + weight * value));
    sum / total
}

/// Singular vertices, those of partners, and those where labelled edges meet, end, change their label or bend.
fn pinned_vertices(mesh: &Mesh) -> Vec<bool> {
    let kinks = mesh.kinks(&mesh.labelled_edges(), |a, b| mesh.edge_index(a) == mesh.edge_index(b));
    let mut pinned = vec![false; mesh.points.len()];
    kinks.iter().chain(&mesh.singular).for_each(|&vertex| pinned[vertex as usize] = true);
    mesh.partners().pairs.iter().flatten().for_each(|&side| pinned[mesh.cells[side] as usize] = true);
    pinned
}

fn move_vertex(mesh: &mut Mesh, vertex: usize, star: &[u32], wanted: &[f64]) {
    let here = mesh.points[vertex];
    let sides = || star.iter().map(|&side| side as usize);
    let rim = |side: usize| mesh.ends(mesh.next(side));
    // Each labelled edge at the vertex, with its other end.
    let tracks = sides().flat_map(|side| [(side, rim(side)[0]), (mesh.previous(side), rim(side)[1])]);
    let mut tracks = tracks.filter(|track| mesh.edge_index(track.0) != 0);
    let target = if let Some((side, a)) = tracks.next() {
        let Some((_, b)) = tracks.find(|track| track.1 != a) else { return };
        let size_a = (0.5 * wanted[a as usize]).exp();
        let size_b = (0.5 * wanted[b as usize]).exp();
        mesh.edge_label(side).between(mesh.point(a), mesh.point(b), size_a / (size_a + size_b))
    } else {
        let mut mass = 0.0;
        let mut moment = [0.0; 2];
        for ends in sides().map(rim) {
            let [a, b] = ends.map(|end| sub(mesh.point(end), here));
            let rise = ends.map(|end| wanted[end as usize] - wanted[vertex]);
            let slope = scale(1.0 / cross(a, b), [rise[0] * b[1] - rise[1] * a[1], rise[1] * a[0] - rise[0] * b[0]]);
            let centre = clamped_circumcentre(a, b);
            for [p, q] in [[scale(0.5, a), centre], [centre, scale(0.5, b)]] {
                // The midpoint rule on the edges of this piece of the Voronoi cell.
                for x in [scale(0.5, p), scale(0.5, q), lerp(p, q, 0.5)] {
                    let weight = cross(p, q) * (-4.0 * dot(slope, x)).exp();
                    mass += weight;
                    moment = step(moment, weight, x);
                }
            }
        }
        step(here, OVER_RELAXATION / mass, moment)
    };
    let keeps_shape = sides().all(|side| {
        let [a, b] = rim(side).map(|end| mesh.point(end));
        turn(target, a, b) > 0.5 * turn(here, a, b)
    });
    if keeps_shape {
        mesh.points[vertex] = target;
    }
}

/// The circumcentre of 0, a, b, or the midpoint of the side that an obtuse triangle has it beyond.
fn clamped_circumcentre(a: Point, b: Point) -> Point {
    match [dot(a, b), dot(a, sub(a, b)), dot(b, sub(b, a))].map(|cosine| cosine < 0.0) {
        [true, ..] => lerp(a, b, 0.5),
        [_, true, _] => scale(0.5, b),
        [.., true] => scale(0.5, a),
        _ => scale(0.5 / cross(a, b), [dot(a, a) * b[1] - dot(b, b) * a[1], dot(b, b) * a[0] - dot(a, a) * b[0]]),
    }
}

/// Lawson's flips, on edges without a label between cells of one label.
fn make_delaunay(mesh: &mut Mesh) {
    let mut stack: Vec<usize> = (0..mesh.cells.len()).filter(|&side| mesh.leads(side)).collect();
    while let Some(side) = stack.pop() {
        let Some(twin) = mesh.twin(side) else { continue };
        let [own, other] = [side, twin].map(|side| *mesh.labels.kind(mesh.kinds[side / 3]));
        let rim = [mesh.next(side), mesh.previous(side), mesh.next(twin), mesh.previous(twin)];
        let vertices @ [b, c, a, d] = rim.map(|side| mesh.cells[side]);
        let [pb, pc, pa, pd] = vertices.map(|vertex| mesh.point(vertex)).map(|[x, y]| robust::Coord { x, y });
        if own.edges[side % 3] != 0 || own.cell != other.cell || robust::incircle(pa, pb, pc, pd) <= 0.0 {
            continue;
        }
        let twins = rim.map(|side| mesh.twins[side]);
        let labels = rim.map(|side| mesh.edge_index(side));
        let first = side / 3 * 3;
        let second = twin / 3 * 3;
        for (start, corners, opposite, outer) in
            [(first, [d, c, a], second, [1, 2]), (second, [c, d, b], first, [3, 0])]
        {
            mesh.cells[start..][..3].copy_from_slice(&corners);
            mesh.twins[start..][..3].copy_from_slice(&[opposite as u32, twins[outer[0]], twins[outer[1]]]);
            mesh.kinds[start / 3] =
                mesh.labels.intern(Kind { cell: own.cell, edges: [0, labels[outer[0]], labels[outer[1]], 0] });
            for side in [start + 1, start + 2] {
                let twin = mesh.twins[side];
                if twin != NONE {
                    mesh.twins[twin as usize] = side as u32;
                    stack.push(side);
                }
            }
        }
    }
}
