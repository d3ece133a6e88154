//! Reads what holds on a domain, in the order in which each needs the others.

use super::document::Node;
use super::domain::{Domain, bend_interfaces};
use super::scope::Scope;
use super::{Condition, Guess, Material, PointSources, Remark, boundary, guess, material, points, singular};
use crate::base::error::Result;
use crate::mesh::Mesh;

pub(super) struct Physics {
    /// With their labels, and prepared.
    pub mesh: Mesh,
    pub materials: Vec<Material>,
    pub conditions: Vec<Condition>,
    pub points: PointSources,
    pub guess: Option<Guess>,
}

impl Physics {
    /// Takes the mesh out of the `domain`.
    pub fn read(root: &Node, scope: &mut Scope, domain: &mut Domain, remarks: &mut Vec<Remark>) -> Result<Self> {
        let mut mesh = std::mem::take(&mut domain.mesh);
        let (mut materials, recipes) = material::read(root, scope, (&mut mesh, &domain.parts), remarks)?;
        bend_interfaces(root, scope, &mut mesh)?;
        let mut conditions = boundary::read(root, scope, &mut mesh, &materials, remarks)?;
        mesh.singular = singular::find(&mesh);
        let mut mesh = mesh.prepared();
        let setting =
            points::Setting { root, named: &domain.named_points, materials: &materials, conditions: &conditions };
        let points = points::read(setting, scope, &mut mesh)?;
        if !points.is_empty() {
            material::take_out_singular(root, scope, &mut materials, &recipes)?;
            boundary::take_out_singular(root, scope, &mesh, &mut conditions)?;
        }
        let guess = guess::read(root, scope, &mesh, &mut materials, &mut conditions)?;
        Ok(Self { mesh, materials, conditions, points, guess })
    }
}
