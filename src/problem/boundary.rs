//! Reads `[[boundary]]`, and labels the edges with their conditions.

use super::condition::{Condition, ConditionKind, condition};
use super::document::Node;
use super::material::Material;
use super::selection::{Selected, Selector, selecting_key, title};
use super::slots::Slot;
use super::{Remark, scope::Scope};
use crate::base::error::Result;
use crate::base::wording::point;
use crate::mesh::Mesh;
use std::collections::HashMap;

pub(super) fn read(
    root: &Node,
    scope: &mut Scope,
    mesh: &mut Mesh,
    materials: &[Material],
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Condition>> {
    let has_exact = materials[0].exact.is_some();
    let sides = mesh.labelled_sides();
    let is_on_axis: Vec<bool> = sides.iter().map(|&side| scope.coordinates.is_on_axis(mesh, side)).collect();
    let is_open: Vec<bool> =
        sides.iter().zip(&is_on_axis).map(|(&side, axial)| mesh.twin(side).is_none() && !axial).collect();
    let mut conditions = Vec::new();
    let mut condition_of = vec![None; sides.len()];
    if root.list("boundary").is_empty() {
        conditions.push(Condition::by_default(scope, has_exact));
        condition_of = is_open.iter().map(|&open| open.then_some(0)).collect();
    }
    let selector = Selector::of_sides(mesh, &sides);
    for entry in root.list("boundary") {
        let condition = condition(root, entry, scope, has_exact)?;
        let mut chosen = Vec::new();
        for mut part in selector.select(entry, scope, remarks)? {
            // The axis is no boundary of the body. It takes a condition only where it is singled out.
            if part.members.iter().any(|&index| !is_on_axis[index]) {
                part.members.retain(|&index| !is_on_axis[index]);
            } else if condition.kind.is_essential() {
                check_held_axis(entry, &materials[mesh.material(mesh.cell_of(sides[part.members[0]]))])?;
            }
            chosen.extend(match entry.get("source") {
                Some(key) => inner_only(part, key, (mesh, &sides))?,
                None => reached(part, condition.kind, (mesh, &sides), remarks)?,
            });
        }
        if chosen.is_empty() {
            return Err(selecting_key(entry).error("this [[boundary]] selects no edge of the boundary"));
        }
        chosen.into_iter().for_each(|index| condition_of[index] = Some(conditions.len()));
        conditions.push(condition);
    }
    let left_out: Vec<usize> =
        (0..sides.len()).filter(|&index| is_open[index] && condition_of[index].is_none()).collect();
    if let Some(&first) = left_out.first() {
        let place = point(mesh.along(sides[first], 0.5));
        remarks.push(Remark::Note(format!(
            "{} boundary edges have no condition and are insulated, such as the one at {place}",
            left_out.len()
        )));
        left_out.into_iter().for_each(|index| condition_of[index] = Some(conditions.len()));
        conditions.push(Condition::insulated(scope, "insulated (no condition given)"));
    }
    let axis: Vec<usize> =
        (0..sides.len()).filter(|&index| is_on_axis[index] && condition_of[index].is_none()).collect();
    if !axis.is_empty() {
        axis.into_iter().for_each(|index| condition_of[index] = Some(conditions.len()));
        conditions.push(Condition::insulated(scope, "the axis"));
    }
    label(mesh, &sides, &condition_of, conditions.len());
    check_conductors(root, mesh, &conditions)?;
    Ok(conditions)
}

/// Writes each side's condition into its label. A condition inside makes an interface, since the gradient jumps there.
fn label(mesh: &mut Mesh, sides: &[usize], condition_of: &[Option<usize>], count: usize) {
    let mut sides_of = vec![[Vec::new(), Vec::new()]; count];
    for (&side, condition) in sides.iter().zip(condition_of) {
        if let Some(condition) = *condition {
            sides_of[condition][usize::from(mesh.twin(side).is_some())].push(side);
        }
    }
    for ([outer, inner], condition) in sides_of.iter().zip(0..) {
        for (sides, is_interface) in [(outer, false), (inner, true)] {
            mesh.relabel_edges(sides, |label| {
                label.condition = Some(condition);
                label.interface = is_interface;
            });
        }
    }
}

/// Those of the selected `sides` on which a condition can hold. On a line inside, only an essential one that names it can.
fn reached(
    Selected { name, members }: Selected,
    kind: ConditionKind,
    (mesh, sides): (&Mesh, &[usize]),
    remarks: &mut Vec<Remark>,
) -> Result<Vec<usize>> {
    const RULE: &str = "on a line inside the domain, only `dirichlet` can hold, or `source` or `floating`";
    if name.is_some() && kind.is_essential() {
        return Ok(members);
    }
    let (outer, inner): (Vec<usize>, Vec<usize>) =
        members.into_iter().partition(|&index| mesh.twin(sides[index]).is_none());
    if let Some((name, &first)) = name.zip(inner.first()) {
        if outer.is_empty() {
            return Err(name.error(format!("`{}` selects no edge of the boundary; {RULE}", title(name))));
        }
        let place = point(mesh.along(sides[first], 0.5));
        remarks.push(Remark::Warning(format!(
            "{}: the part of `{}` at {place} gets no condition; {RULE}",
            name.place,
            title(name)
        )));
    }
    Ok(outer)
}

/// The selected `sides` that lie inside the domain. A name must have no others.
fn inner_only(
    Selected { name, members }: Selected,
    key: &Node,
    (mesh, sides): (&Mesh, &[usize]),
) -> Result<Vec<usize>> {
    let (outer, inner): (Vec<usize>, Vec<usize>) =
        members.into_iter().partition(|&index| mesh.twin(sides[index]).is_none());
    match outer.first().filter(|_| inner.is_empty()) {
        Some(&first) => Err(name.unwrap_or(key).error(format!(
            "`source` is for a line inside the domain, but the edge at {} is on the boundary; use `neumann` there",
            point(mesh.along(sides[first], 0.5))
        ))),
        None => Ok(inner),
    }
}

/// A line has no capacity in space.
fn check_held_axis(entry: &Node, material: &Material) -> Result<()> {
    if material.operator.is_zero(Slot::Reaction) {
        let cause = "this is the axis, where no value can be held without a reaction like 1/r^2; it needs no condition";
        return Err(selecting_key(entry).error(cause));
    }
    Ok(())
}

/// A floating conductor that touches another, or a Dirichlet side, does not float.
fn check_conductors(root: &Node, mesh: &Mesh, conditions: &[Condition]) -> Result<()> {
    let mut at_vertices = HashMap::new();
    for side in mesh.labelled_sides() {
        let own = mesh.edge_label(side).condition.map(|index| index as usize);
        let Some(own) = own.filter(|&index| conditions[index].kind.is_essential()) else { continue };
        for vertex in mesh.ends(side) {
            let other = *at_vertices.entry(vertex).or_insert(own);
            let floating = [own, other].into_iter().find(|&index| conditions[index].kind == ConditionKind::Conductor);
            if let Some(index) = floating.filter(|_| other != own) {
                return Err(root.list("boundary")[index].error(format!(
                    "this floating conductor touches another one, or a Dirichlet side, at {}; part them, or make them one entry",
                    point(mesh.point(vertex))
                )));
            }
        }
    }
    Ok(())
}
