//! Reads `[[point]]`.
//!
//! A point source has infinite energy. So u = w + s, where s is its fundamental solution, cut off smoothly within a disc
//! that holds nothing else. The solver sees only w, whose source is a smooth bump instead of the point.

mod disc;

use super::document::Node;
use super::fundamental::Singular;
use super::scope::Scope;
use super::selection::title;
use super::{Condition, Material};
use crate::base::error::Result;
use crate::base::plane::{Point, distance};
use crate::base::wording::{point, suggest};
use crate::element::Jet;
use crate::formula::{BATCH, Batch, Program};
use crate::mesh::{Group, Mesh, refine::DeepPlan};
use disc::Disc;

/// Each adds terms to the formulas of its materials.
const MOST_POINTS: usize = 1000;

pub struct PointSource {
    pub place: Point,
    /// Its lasting id.
    vertex: u32,
    pub radius: f64,
    /// ∫s
    pub integral: f64,
}

/// All of a problem.
#[derive(Default)]
pub struct PointSources {
    pub all: Vec<PointSource>,
    /// The sum of their s, and its gradient.
    program: Option<Program>,
}

impl PointSource {
    pub fn is_at(&self, place: Point) -> bool {
        /// Of the radius: no more than typing leaves.
        const SAME_PLACE: f64 = 1e-9;
        distance(place, self.place) <= SAME_PLACE * self.radius
    }

    pub fn vertex(&self, mesh: &Mesh) -> u32 {
        vertex_with_id(mesh, self.vertex)
    }
}

fn vertex_with_id(mesh: &Mesh, id: u32) -> u32 {
    mesh.ids.iter().position(|&own| own == id).expect("a vertex lasts") as u32
}

impl PointSources {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// s at some places; none if there are no point sources.
    pub fn at(&self, places: &[Point]) -> Vec<Jet> {
        let Some(program) = &self.program else { return Vec::new() };
        let mut batch = Batch::default();
        let mut jets = Vec::new();
        for places in places.chunks(BATCH) {
            batch.clear();
            places.iter().for_each(|&place| batch.push(place));
            program.run(&mut batch);
            let [value, x, y] = [0, 1, 2].map(|output| program.output(&batch, output));
            jets.extend((0..places.len()).map(|index| Jet { value: value[index], gradient: [x[index], y[index]] }));
        }
        jets
    }
}

/// What has been read before.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub root: &'a Node,
    pub named: &'a [(Group, Point)],
    pub materials: &'a [Material],
    pub conditions: &'a [Condition],
}

/// Gives the prepared `mesh` a vertex at each point, and the scope each singular part.
pub(super) fn read(setting: Setting, scope: &mut Scope, mesh: &mut Mesh) -> Result<PointSources> {
    let mut placed = Vec::new();
    for entry in setting.root.list("point") {
        if setting.root.get("eigen").is_some() {
            return Err(entry.error("an eigenproblem has no source; remove [[point]] or [eigen]"));
        }
        let strength = scope.constant(entry.require("source")?)?;
        let (key, places) = places(entry, setting.named, scope)?;
        for place in places {
            if placed.len() == MOST_POINTS {
                return Err(key.error(format!("this is past the limit of {MOST_POINTS} point sources")));
            }
            placed.push((key, strength, vertex(key, place, mesh, &placed)?));
        }
    }
    let mut sources = PointSources::default();
    for (key, strength, id) in placed.into_iter().filter(|own| own.1 != 0.0) {
        let vertex = vertex_with_id(mesh, id);
        let disc = Disc::about(vertex, mesh, setting, scope.coordinates).map_err(|cause| {
            key.error(format!("no point source can lie at {}, since {cause}", point(mesh.point(vertex))))
        })?;
        let singular = Singular::new(&disc.shape, strength, &mut scope.graph);
        let integral = disc.integral(&Program::compile(&scope.graph, &[singular.value]), scope.coordinates);
        sources.all.push(PointSource { place: disc.shape.place, vertex: id, radius: disc.shape.radius, integral });
        scope.singular.push(singular);
    }
    sources.all.iter().for_each(|source| resolve(source, mesh));
    for source in &sources.all {
        let vertex = source.vertex(mesh);
        mesh.singular.extend((!mesh.singular.contains(&vertex)).then_some(vertex));
    }
    sources.program = scope.shown_singular().map(|jet| Program::compile(&scope.graph, &jet));
    Ok(sources)
}

/// With the key that gave them.
fn places<'a>(entry: &'a Node, named: &[(Group, Point)], scope: &mut Scope) -> Result<(&'a Node, Vec<Point>)> {
    let of_name = |name: &Node| {
        let wanted = title(name);
        let is_meant = |group: &Group| group.title() == wanted || group.tag.to_string() == wanted;
        let places: Vec<Point> = named.iter().filter(|own| is_meant(&own.0)).map(|own| own.1).collect();
        match suggest(&wanted, named.iter().map(|own| own.0.title())) {
            _ if !places.is_empty() => Ok(places),
            none if none.is_empty() => {
                Err(name.error(format!("the mesh has no point `{wanted}`; it names none, so use `at`")))
            }
            advice => Err(name.error(format!("the mesh has no point `{wanted}`{advice}"))),
        }
    };
    match (entry.get("at"), entry.get("on")) {
        (Some(at), None) => Ok((at, vec![scope.point(at)?])),
        (None, Some(on)) => Ok((on, on.items().iter().map(of_name).collect::<Result<Vec<_>>>()?.concat())),
        _ => Err(entry.error("a [[point]] needs exactly one of `at` and `on`")),
    }
}

/// The id of the vertex that is put at a place.
fn vertex(key: &Node, place: Point, mesh: &mut Mesh, earlier: &[(&Node, f64, u32)]) -> Result<u32> {
    if mesh.corners != 3 {
        return Err(key.error("[[point]] needs triangles; choose one of P1 to P12, or hp"));
    }
    let taken: Vec<u32> = earlier.iter().map(|own| own.2).collect();
    let vertex = mesh.put_vertex_at(place, &taken);
    vertex
        .map(|own| mesh.ids[own as usize])
        .ok_or_else(|| key.error(format!("the point {} lies outside the domain", point(place))))
}

/// Grades the mesh until it sees the bump.
fn resolve(source: &PointSource, mesh: &mut Mesh) {
    let vertex = source.vertex(mesh);
    let widest =
        mesh.star().of(vertex as usize).iter().map(|&side| mesh.diameter(side as usize / 3)).fold(0.0, f64::max);
    // Two bisections halve a cell's width.
    let bisections = (2.0 * (2.0 * widest / source.radius).log2()).ceil();
    if bisections > 0.0 {
        let plan = DeepPlan { bisections: vec![0; mesh.cell_count()], grading: vec![[vertex, bisections as u32]] };
        *mesh = mesh.refine_deeply(&plan).mesh;
    }
}
