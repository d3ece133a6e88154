//! Reads `[method]`, `[eigen]`, `[stop]`, `[output]` and `[expect]`.

use super::choices::{Choice, Estimator, Marking, Meshes, Norm, PprBoundary, SmoothingForm, Solver};
use super::columns::{
    BOUND_COLUMNS, COLUMNS, DEGREE_COLUMNS, DIAGNOSTIC_COLUMNS, EIGEN_COLUMNS, LAYER_COLUMNS, NEWTON_STEPS,
};
use super::document::{Node, Value};
use super::{Material, PointSources, Problem, Quantity, Remark, scope::Scope};
use crate::base::error::{Place, Result};
use crate::base::plane::Point;
use crate::base::wording::{point, suggest};
use crate::element::ElementKind;
use crate::mesh::{Locator, Mesh, refine::Rule};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
pub struct Method {
    pub element: ElementKind,
    pub estimator: Estimator,
    pub ppr_boundary: PprBoundary,
    pub sweeps: usize,
    pub smoothing_form: SmoothingForm,
    pub norm: Norm,
    pub marking: Marking,
    pub fraction: f64,
    pub refinement: Rule,
    pub corner_grading: bool,
    pub solver: Solver,
    pub verify: Verify,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Verify {
    WithTolerance,
    Always,
    Never,
}

/// The method is meant for a few; far more is a slip that would run for hours.
const MAX_SWEEPS: usize = 10_000;

impl Method {
    pub(super) fn element(root: &Node) -> Option<ElementKind> {
        root.find(&["method", "element"]).map(|node| ElementKind::of(Some(node)))
    }

    /// A file's estimator gives way to an override of a high degree that it has no meaning with, so that any file can
    /// be tried with `hp`.
    fn estimator(root: &Node, element: ElementKind, remarks: &mut Vec<Remark>) -> Estimator {
        let is_override = |key| root.find(&["method", key]).is_some_and(|node| node.place.source.is_override);
        let working = Estimator::all_for(element);
        let named = root.find(&["method", "estimator"]).map_or(working[0], |node| Estimator::of(Some(node)));
        if working.contains(&named) || !element.is_high() || !is_override("element") || is_override("estimator") {
            return named;
        }
        let [named, element, taken] = [named.name(), element.name(), working[0].name()];
        remarks
            .push(Remark::Note(format!("the file's estimator {named} has no meaning with {element}; {taken} is used")));
        working[0]
    }

    pub(super) fn read(root: &Node, mesh: &Mesh, remarks: &mut Vec<Remark>) -> Result<Self> {
        let get = |key| root.find(&["method", key]);
        let element = Self::element(root).unwrap_or(if mesh.corners == 4 { ElementKind::Q1 } else { ElementKind::P2 });
        let estimator = Self::estimator(root, element, remarks);
        let method = Self {
            element,
            estimator,
            ppr_boundary: PprBoundary::of(get("ppr_boundary")),
            sweeps: get("sweeps").map_or(3, Node::count),
            smoothing_form: SmoothingForm::of(get("smoothing_form")),
            norm: Norm::of(get("norm")),
            marking: Marking::of(get("marking")),
            fraction: get("fraction").map_or(0.5, Node::number),
            refinement: if get("refinement").is_none() && estimator == Estimator::Mppr {
                Rule::RedGreenBlue
            } else {
                Rule::of(get("refinement"))
            },
            corner_grading: get("corner_grading").is_none_or(Node::flag),
            solver: Solver::of(get("solver")),
            verify: match get("verify").map(|node| &node.value) {
                Some(Value::Flag(true)) => Verify::Always,
                Some(Value::Flag(false)) => Verify::Never,
                _ => Verify::WithTolerance,
            },
        };
        method.check(root, mesh)?;
        if estimator == Estimator::Mppr && method.refinement == Rule::Bisection && method.marking != Marking::Uniform {
            remarks.push(Remark::Warning(
                "mppr with bisection can underestimate the error by 10 to 20%; red-green-blue does not".into(),
            ));
        }
        Ok(method)
    }

    /// Past cubics, condensation leaves so little that a factor beats multigrid.
    pub fn starts_direct(&self) -> bool {
        self.solver == Solver::Direct || self.solver == Solver::Auto && self.element.is_high()
    }

    /// The methods that serve the papers know only their conditions.
    pub(super) fn check_conditions(&self, root: &Node, is_nonlinear: bool) -> Result<()> {
        let with = |key: &'static str| root.list("boundary").iter().find_map(|entry| Some((key, entry.get(key)?)));
        let of_method = root.get("method").or(root.get("mesh")).unwrap_or(root);
        let point = root.list("point").first().map(|entry| ("[[point]]", entry));
        let nonlinear = is_nonlinear.then_some(("u", of_method));
        let Some((key, node)) =
            ["floating", "periodic", "contact", "source"].into_iter().find_map(with).or(point).or(nonlinear)
        else {
            return Ok(());
        };
        let subject = if key == "u" { "a nonlinear problem".into() } else { format!("`{key}`") };
        let needs = [
            (self.element.is_conforming() && self.element.corners() == 3, "the elements P1 to P12, and hp"),
            (self.estimator != Estimator::Smoothing, "every estimator but `smoothing`"),
            (
                !matches!(key, "floating" | "periodic") || self.solver != Solver::Multigrid,
                "solver = \"auto\" or \"direct\"",
            ),
        ];
        needs
            .iter()
            .find(|need| !need.0)
            .map_or(Ok(()), |(_, need)| Err(node.error(format!("{subject} works with {need}"))))
    }

    /// Refuses what does not go together, and names what does.
    fn check(&self, root: &Node, mesh: &Mesh) -> Result<()> {
        let refuse = |key, applies: bool, message: String| {
            if applies { Err(root.find(&["method", key]).unwrap_or(root).error(message)) } else { Ok(()) }
        };
        let Self { element, estimator, .. } = *self;
        let working = Estimator::all_for(element);
        let names = working.iter().map(|estimator| estimator.name()).collect::<Vec<_>>().join(", ");
        refuse(
            "element",
            element.corners() != mesh.corners,
            "Q1 needs a mesh of quadrilaterals only; on this one P1 to P12, hp, CR and ECR work".into(),
        )?;
        refuse(
            "estimator",
            !working.contains(&estimator),
            format!("{} has no meaning with {}; these work: {names}", estimator.name(), element.name()),
        )?;
        let triangle_rule = mesh.corners == 4 && self.refinement != Rule::Bisection;
        refuse(
            "refinement",
            triangle_rule,
            "quadrilaterals always split in four; this refinement works with P1 to P12, CR and ECR".into(),
        )?;
        let is_hp = element == ElementKind::Hp;
        for (key, is_set) in [
            ("marking", self.marking != Marking::Dorfler),
            ("refinement", self.refinement != Rule::Bisection),
            ("solver", self.solver == Solver::Multigrid),
        ] {
            let message =
                format!("hp marks, bisects and solves in its own way; remove `{key}`, or choose one of P1 to P12");
            refuse(key, is_hp && is_set, message)?;
        }
        let range = if self.marking == Marking::Maximum { 0.0..1.0 } else { f64::MIN_POSITIVE..1.0 + f64::EPSILON };
        refuse("fraction", !range.contains(&self.fraction), "`fraction` must lie between 0 and 1".into())?;
        refuse("sweeps", self.sweeps > MAX_SWEEPS, format!("`sweeps` is past the limit of {MAX_SWEEPS}"))?;
        refuse(
            "norm",
            root.get("eigen").is_some() && self.norm != Norm::Energy,
            "eigenvalues are corrected in the energy norm; only `energy` works with [eigen]".into(),
        )?;
        let has_target = root.find(&["eigen", "near"]).is_some();
        refuse("solver", has_target && self.solver == Solver::Multigrid, "`near` needs the direct solver".into())?;
        if let Some(variants) = root.find(&["eigen", "variants"]).filter(|node| node.flag() && element.is_conforming())
        {
            return Err(variants.error("`variants` works with the elements CR and ECR"));
        }
        Ok(())
    }
}

pub struct Eigen {
    pub count: usize,
    pub near: Option<f64>,
    /// For each eigenfunction, whether it steers.
    pub drives: Vec<bool>,
    pub exact: Vec<f64>,
    pub bounds: bool,
    pub variants: bool,
    /// That of `near`, or else of the table.
    pub place: Place,
}

/// The dense work grows with the square of the count, and the memory with the count.
const MAX_EIGENVALUES: usize = 500;

impl Eigen {
    pub(super) fn read(root: &Node, scope: &mut Scope) -> Result<Option<Self>> {
        let Some(table) = root.get("eigen") else { return Ok(None) };
        let count = table.get("count").map_or(1, Node::count);
        if count > MAX_EIGENVALUES {
            return Err(table
                .require("count")?
                .error(format!("`count` is past the limit of {MAX_EIGENVALUES} eigenvalues")));
        }
        let chosen = table.get("drive").filter(|node| !matches!(node.value, Value::Text(_)));
        let mut drives = vec![chosen.is_none(); count];
        for node in chosen.map_or(&[][..], Node::items) {
            let past = || node.error(format!("`drive` names eigenfunction {}, but `count` is {count}", node.count()));
            *drives.get_mut(node.count() - 1).ok_or_else(past)? = true;
        }
        let exact = table.list("exact").iter().map(|node| scope.constant(node)).collect::<Result<_>>()?;
        let flag = |key| table.get(key).is_some_and(Node::flag);
        let near = table.get("near").map(|node| scope.constant(node)).transpose()?;
        if let Some(key) = ["bounds", "variants"].into_iter().find(|key| near.is_some() && flag(key)) {
            return Err(table
                .require(key)?
                .error(format!("`{key}` is for the least eigenvalues; remove it or `near`")));
        }
        Ok(Some(Self {
            count,
            near,
            drives,
            exact,
            bounds: flag("bounds"),
            variants: flag("variants"),
            place: table.get("near").unwrap_or(table).place.clone(),
        }))
    }
}

#[derive(Clone, Copy)]
pub struct Stop {
    pub tolerance: Option<f64>,
    pub relative_tolerance: Option<f64>,
    pub dofs: Option<usize>,
    pub levels: Option<usize>,
    pub megabytes: Option<f64>,
    /// Whether a quantity has a tolerance, and so steers the refinement.
    pub has_goals: bool,
}

impl Stop {
    pub(super) fn read(root: &Node, has_goals: bool) -> Result<Self> {
        /// A run of about a second.
        const DEFAULT_DOFS: usize = 100_000;
        let get = |key| root.find(&["stop", key]);
        let positive = |key| root.get("stop").map_or(Ok(None), |table| table.positive(key));
        let is_open =
            !has_goals && ["tolerance", "relative_tolerance", "dofs", "levels"].iter().all(|key| get(key).is_none());
        Ok(Self {
            tolerance: positive("tolerance")?,
            relative_tolerance: positive("relative_tolerance")?,
            dofs: get("dofs").map(Node::count).or(is_open.then_some(DEFAULT_DOFS)),
            levels: get("levels").map(Node::count),
            megabytes: positive("megabytes")?,
            has_goals,
        })
    }

    pub fn has_tolerance(&self) -> bool {
        self.has_own_tolerance() || self.has_goals
    }

    /// One on the estimate.
    pub fn has_own_tolerance(&self) -> bool {
        self.tolerance.or(self.relative_tolerance).is_some()
    }
}

pub struct Output {
    pub directory: PathBuf,
    pub meshes: Meshes,
    pub report: bool,
    pub matrices: bool,
    pub diagnostics: bool,
    pub mesh_exponent: Option<f64>,
    pub boundary_layer: Option<f64>,
    pub probes: Vec<Point>,
}

impl Output {
    pub(super) fn read(
        root: &Node,
        scope: &mut Scope,
        path: &Path,
        mesh: &Mesh,
        (materials, points): (&[Material], &PointSources),
    ) -> Result<Self> {
        let get = |key| root.find(&["output", key]);
        if let Some(layer) = get("boundary_layer").filter(|_| materials[0].exact.is_none()) {
            return Err(layer.error("`boundary_layer` measures true errors, so it needs `exact` in [equation]"));
        }
        let probes = get("probes").map_or(Ok(Vec::new()), |list| probes(list, scope, mesh, points))?;
        Ok(Self {
            directory: get("directory")
                .map_or(Ok(Path::new("results").join(path.file_stem().unwrap_or_default())), |node| node.path(path))?,
            meshes: Meshes::of(get("meshes")),
            report: get("report").is_none_or(Node::flag),
            matrices: get("matrices").is_some_and(Node::flag),
            diagnostics: get("diagnostics").is_some_and(Node::flag),
            mesh_exponent: get("mesh_exponent").map(|node| scope.positive(node)).transpose()?,
            boundary_layer: get("boundary_layer").map(|node| scope.positive(node)).transpose()?,
            probes,
        })
    }
}

/// `mesh` must be prepared.
fn probes(list: &Node, scope: &mut Scope, mesh: &Mesh, points: &PointSources) -> Result<Vec<Point>> {
    let locator = Locator::new(mesh);
    let inside = |node: &Node| {
        let probe = scope.point(node)?;
        if locator.holder(probe).is_none() {
            return Err(node.error(format!("the probe {} lies outside the mesh", point(probe))));
        }
        if points.all.iter().any(|source| source.is_at(probe)) {
            return Err(node
                .error(format!("the probe {} lies on a point source, where the solution is infinite", point(probe))));
        }
        Ok(probe)
    };
    list.items().iter().map(inside).collect()
}

impl Problem {
    /// The columns of `convergence.csv`.
    pub(crate) fn columns(&self) -> Vec<&'static str> {
        let diagnostics = DIAGNOSTIC_COLUMNS.iter().filter(|_| self.output.diagnostics);
        COLUMNS
            .iter()
            .chain(diagnostics)
            .chain(LAYER_COLUMNS.iter().filter(|_| self.output.boundary_layer.is_some()))
            .chain(self.is_nonlinear().then_some(&NEWTON_STEPS))
            .chain(&DEGREE_COLUMNS)
            .chain(&BOUND_COLUMNS)
            .copied()
            .collect()
    }
}

pub struct Expectation {
    pub name: String,
    pub range: [f64; 2],
}

impl Expectation {
    pub(super) fn read(root: &Node, problem: &Problem) -> Result<Vec<Self>> {
        let mut known: Vec<String> =
            problem.columns().iter().flat_map(|column| [column.to_string(), format!("{column}_rate")]).collect();
        match &problem.eigen {
            Some(eigen) => {
                for suffix in std::iter::once(String::new()).chain((1..=eigen.count).map(|index| format!("_{index}"))) {
                    known.extend(
                        EIGEN_COLUMNS
                            .iter()
                            .flat_map(|column| [format!("{column}{suffix}"), format!("{column}{suffix}_rate")]),
                    );
                }
            }
            None => {
                known.push("solution_norm".into());
                known.extend(problem.quantities.iter().flat_map(Quantity::columns));
                known.extend(
                    problem
                        .mesh
                        .labels
                        .groups
                        .iter()
                        .filter(|group| group.dimension == 1)
                        .map(|group| format!("flux_{}", group.title())),
                );
            }
        }
        let read = |entry: &super::document::Entry| match [0, 1].map(|end| entry.node.items()[end].number()) {
            _ if !known.contains(&entry.key) => {
                Err(entry.place.error(format!("there is no column `{}`{}", entry.key, suggest(&entry.key, &known))))
            }
            [low, high] if low > high => Err(entry.node.error("write [low, high] with low ≤ high")),
            range => Ok(Self { name: entry.key.clone(), range }),
        };
        root.get("expect").map_or(&[][..], Node::entries).iter().map(read).collect()
    }
}
