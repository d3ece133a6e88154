//! The condition of one `[[boundary]]`.

use super::document::Node;
use super::scope::Scope;
use super::slots::{Formulas, Slot, Term};
use crate::base::error::Result;
use crate::formula::Op;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ConditionKind {
    Dirichlet,
    /// On an inner line, each side takes half of the source.
    Neumann,
    Robin,
    /// u is one unknown constant.
    Conductor,
}

impl ConditionKind {
    /// Whether it constrains the values, and leaves the flux to the solution.
    pub fn is_essential(self) -> bool {
        matches!(self, Self::Dirichlet | Self::Conductor)
    }
}

pub struct Condition {
    pub kind: ConditionKind,
    pub formulas: Formulas,
    /// Whether g is what the exact solution gives.
    pub is_exact: bool,
    /// That of a conductor.
    pub flux: f64,
    pub description: String,
}

impl Condition {
    /// Where the file has no `[[boundary]]`.
    pub(super) fn by_default(scope: &mut Scope, is_exact: bool) -> Self {
        let description = format!("dirichlet = {} (the default)", if is_exact { "exact" } else { "0" });
        Self {
            kind: ConditionKind::Dirichlet,
            formulas: Formulas::compile(scope, &[]),
            is_exact,
            flux: 0.0,
            description,
        }
    }

    pub(super) fn insulated(scope: &mut Scope, description: &str) -> Self {
        let description = description.into();
        Self {
            kind: ConditionKind::Neumann,
            formulas: Formulas::compile(scope, &[]),
            is_exact: false,
            flux: 0.0,
            description,
        }
    }
}

pub(super) fn condition(root: &Node, entry: &Node, scope: &mut Scope, has_exact: bool) -> Result<Condition> {
    use ConditionKind::*;
    let kinds = [
        ("dirichlet", Dirichlet),
        ("neumann", Neumann),
        ("robin", Robin),
        ("source", Neumann),
        ("floating", Conductor),
    ];
    let given: Vec<_> = kinds.into_iter().filter_map(|(key, kind)| Some((key, kind, entry.get(key)?))).collect();
    let [(key, kind, node)] = given[..] else {
        return Err(
            entry.error("a [[boundary]] needs exactly one of `dirichlet`, `neumann`, `robin`, `source` and `floating`")
        );
    };
    let flux = if kind == Conductor { scope.constant(node)? } else { 0.0 };
    let mut terms = Vec::new();
    let mut term = |slot, name, node: &Node| {
        let mut expr = scope.formula(node)?;
        if kind != Dirichlet {
            let share = scope.graph.with(Op::Mul, expr, if key == "source" { 0.5 } else { 1.0 });
            expr = scope.in_body(share);
        }
        terms.push(Term { slot, expr, name, place: node.place.clone() });
        Result::<()>::Ok(())
    };
    let value = if kind == Robin {
        term(Slot::Alpha, "`alpha`", node.require("alpha")?)?;
        node.get("value")
    } else {
        Some(node).filter(|_| kind != Conductor)
    };
    let is_exact = key != "source" && value.is_some_and(|value| value.text().trim() == "exact");
    if let Some(value) = value.filter(|_| !is_exact) {
        term(Slot::BoundaryValue, "the boundary value", value)?;
    }
    let formulas = Formulas::compile(scope, &terms);
    if root.get("eigen").is_some() && (is_exact || flux != 0.0 || !formulas.is_zero(Slot::BoundaryValue)) {
        return Err(node.error("the boundary data of an eigenproblem must be zero; remove them or [eigen]"));
    }
    if is_exact && !has_exact {
        return Err(node.error("\"exact\" needs `exact` in [equation]"));
    }
    Ok(Condition { kind, formulas, is_exact, flux, description: format!("{key} = {}", node.place.text()) })
}
