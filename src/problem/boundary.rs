//! Reads `[[boundary]]`, and labels the edges with their conditions.

use super::document::Node;
use super::material::Material;
use super::selection::{Selected, Selector, selecting_key, title};
use super::slots::{Formulas, Slot, Term};
use super::{Remark, scope::Scope};
use crate::base::error::Result;
use crate::base::wording::point;
use crate::mesh::Mesh;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ConditionKind {
    Dirichlet,
    Neumann,
    Robin,
}

pub struct Condition {
    pub kind: ConditionKind,
    pub formulas: Formulas,
    /// Whether g is what the exact solution gives.
    pub is_exact: bool,
    pub description: String,
}

pub(super) fn read(
    root: &Node,
    scope: &mut Scope,
    mesh: &mut Mesh,
    materials: &[Material],
    remarks: &mut Vec<Remark>,
) -> Result<Vec<Condition>> {
    let has_exact = materials[0].exact.is_some();
    let sides = mesh.labelled_sides();
    let is_open: Vec<bool> = sides.iter().map(|&side| mesh.twin(side).is_none()).collect();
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
        for part in selector.select(entry, scope, remarks)? {
            chosen.extend(reached(part, condition.kind, (mesh, &sides), remarks)?);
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
        conditions.push(Condition::insulated(scope));
    }
    label(mesh, &sides, &condition_of, conditions.len());
    Ok(conditions)
}

impl Condition {
    /// Where the file has no `[[boundary]]`.
    fn by_default(scope: &mut Scope, is_exact: bool) -> Self {
        let description = format!("dirichlet = {} (the default)", if is_exact { "exact" } else { "0" });
        Self { kind: ConditionKind::Dirichlet, formulas: Formulas::compile(scope, &[]), is_exact, description }
    }

    fn insulated(scope: &mut Scope) -> Self {
        let description = "insulated (no condition given)".into();
        Self { kind: ConditionKind::Neumann, formulas: Formulas::compile(scope, &[]), is_exact: false, description }
    }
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

/// Those of the selected `sides` on which a condition can hold. On a line inside, only a Dirichlet one that names it can.
fn reached(
    Selected { name, members }: Selected,
    kind: ConditionKind,
    (mesh, sides): (&Mesh, &[usize]),
    remarks: &mut Vec<Remark>,
) -> Result<Vec<usize>> {
    const RULE: &str = "on a line inside the domain, only `dirichlet` can hold";
    if name.is_some() && kind == ConditionKind::Dirichlet {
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

fn condition(root: &Node, entry: &Node, scope: &mut Scope, has_exact: bool) -> Result<Condition> {
    let kinds =
        [("dirichlet", ConditionKind::Dirichlet), ("neumann", ConditionKind::Neumann), ("robin", ConditionKind::Robin)];
    let given: Vec<_> = kinds.into_iter().filter_map(|(key, kind)| Some((key, kind, entry.get(key)?))).collect();
    let [(key, kind, node)] = given[..] else {
        return Err(entry.error("a [[boundary]] needs exactly one of `dirichlet`, `neumann` and `robin`"));
    };
    let mut terms = Vec::new();
    let mut term = |slot, name, node: &Node| {
        scope.formula(node).map(|expr| terms.push(Term { slot, expr, name, place: node.place.clone() }))
    };
    let value = if kind == ConditionKind::Robin {
        term(Slot::Alpha, "`alpha`", node.require("alpha")?)?;
        node.get("value")
    } else {
        Some(node)
    };
    let is_exact = value.is_some_and(|value| value.text().trim() == "exact");
    if let Some(value) = value.filter(|_| !is_exact) {
        term(Slot::BoundaryValue, "the boundary value", value)?;
    }
    let formulas = Formulas::compile(scope, &terms);
    if root.get("eigen").is_some() && (is_exact || !formulas.is_zero(Slot::BoundaryValue)) {
        return Err(node.error("the boundary data of an eigenproblem must be zero; remove them or [eigen]"));
    }
    if is_exact && !has_exact {
        return Err(node.error("\"exact\" needs `exact` in [equation]"));
    }
    Ok(Condition { kind, formulas, is_exact, description: format!("{key} = {}", node.place.text()) })
}
