//! The coefficients of −div(A∇u) + b·∇u + cu = f on some cells, and what follows from them and from `exact`.

use super::document::Node;
use super::scope::Scope;
use super::slots::{Slot, Term, is_symmetric};
use crate::base::error::Result;
use crate::base::plane::Tensor;
use crate::base::wording::number;
use crate::formula::{Expr, Graph, Op};

/// The keys of `[equation]` and `[[region]]`, as far as they are given.
#[derive(Clone, Copy)]
pub struct Given<'a> {
    diffusion: Option<&'a Node>,
    reaction: Option<&'a Node>,
    density: Option<&'a Node>,
    convection: Option<&'a Node>,
    source: Option<&'a Node>,
    pub exact: Option<&'a Node>,
}

impl<'a> Given<'a> {
    pub fn of(table: Option<&'a Node>) -> Self {
        let get = |key: &str| table?.get(key);
        Self {
            diffusion: get("diffusion"),
            reaction: get("reaction"),
            density: get("density"),
            convection: get("convection"),
            source: get("source"),
            exact: get("exact"),
        }
    }

    /// Takes the missing keys from `other`.
    pub fn or(self, other: Self) -> Self {
        Self {
            diffusion: self.diffusion.or(other.diffusion),
            reaction: self.reaction.or(other.reaction),
            density: self.density.or(other.density),
            convection: self.convection.or(other.convection),
            source: self.source.or(other.source),
            exact: self.exact.or(other.exact),
        }
    }

    pub fn by_key(self) -> [(&'static str, Option<&'a Node>); 6] {
        [
            ("diffusion", self.diffusion),
            ("reaction", self.reaction),
            ("density", self.density),
            ("convection", self.convection),
            ("source", self.source),
            ("exact", self.exact),
        ]
    }

    fn derives_source(self) -> bool {
        self.source.is_some_and(|node| node.text().trim() == "auto")
    }
}

struct Equation {
    a11: Expr,
    a12: Expr,
    a22: Expr,
    /// a21 − a12
    asymmetry: Expr,
    b: [Expr; 2],
    c: Expr,
    rho: Expr,
    f: Expr,
    u: Expr,
}

/// What the exact solution gives.
struct Derived {
    gradient: [Expr; 2],
    /// −div(A∇u) + b·∇u + cu
    source: Expr,
    /// The sum of the sizes of its terms.
    scale: Expr,
}

/// Fails at `node`, if it is given and the fault `applies`.
fn refuse(node: Option<&Node>, applies: bool, message: &str) -> Result<()> {
    node.filter(|_| applies).map_or(Ok(()), |node| Err(node.error(message)))
}

impl Equation {
    fn read(scope: &mut Scope, given: &Given) -> Result<Self> {
        let zero = scope.graph.constant(0.0);
        let one = scope.graph.constant(1.0);
        let mut read = |node: Option<&Node>, default: Expr| node.map_or(Ok(default), |node| scope.formula(node));
        let [a11, a12, a21, a22] = match given.diffusion.map(Node::items) {
            Some([first, second]) => {
                let mut entry = |row: &Node, column: usize| read(Some(&row.items()[column]), zero);
                [entry(first, 0)?, entry(first, 1)?, entry(second, 0)?, entry(second, 1)?]
            }
            _ => {
                let scalar = read(given.diffusion, one)?;
                [scalar, zero, zero, scalar]
            }
        };
        let c = read(given.reaction, zero)?;
        let rho = read(given.density, one)?;
        let u = read(given.exact, zero)?;
        let component = |axis: usize| given.convection.map(|node| &node.items()[axis]);
        let b = [read(component(0), zero)?, read(component(1), zero)?];
        let f = read(given.source.filter(|_| !given.derives_source()), zero)?;
        let asymmetry = scope.graph.binary(Op::Sub, a21, a12);
        Ok(Self { a11, a12, a22, asymmetry, b, c, rho, f, u })
    }

    /// Coefficients that vary are checked where they are evaluated.
    fn check_constants(&self, graph: &Graph, given: &Given) -> Result<()> {
        if let [Some(a11), Some(a12), Some(a22)] = [self.a11, self.a12, self.a22].map(|expr| graph.value(expr)) {
            let matrix = Tensor([a11, a12, a22]);
            let is_skew = graph.value(self.asymmetry).is_some_and(|gap| !is_symmetric(matrix, gap));
            refuse(given.diffusion, is_skew, "the diffusion must be symmetric and positive definite, but a12 ≠ a21")?;
            refuse(given.diffusion, !matrix.is_positive_definite(), "the diffusion is not positive definite")?;
        }
        let density = graph.value(self.rho).unwrap_or(1.0);
        refuse(given.density, density <= 0.0, &format!("the density must be positive, not {}", number(density)))
    }

    /// Each term must belong to the kind of problem.
    fn check_kind(&self, graph: &Graph, given: &Given, is_eigen: bool) -> Result<()> {
        let differs = |expr: Expr, value: f64| graph.value(expr) != Some(value);
        if !is_eigen {
            let message = "`density` belongs to eigenproblems; add an [eigen] table";
            refuse(given.density, differs(self.rho, 1.0), message)?;
            let lacks_exact = given.derives_source() && given.exact.is_none();
            return refuse(given.source, lacks_exact, "source = \"auto\" needs `exact`");
        }
        let has_source = given.derives_source() || differs(self.f, 0.0);
        refuse(given.source, has_source, "an eigenproblem has no source; remove it or [eigen]")?;
        let has_convection = self.b.iter().any(|&component| differs(component, 0.0));
        refuse(given.convection, has_convection, "an eigenproblem has no convection; remove it or [eigen]")?;
        refuse(given.exact, true, "an eigenproblem has no exact solution here; give eigenvalues as `exact` in [eigen]")
    }

    fn in_body(self, scope: &mut Scope) -> Self {
        let Self { a11, a12, a22, asymmetry, b: [bx, by], c, rho, f, u } = self;
        let [a11, a12, a22, asymmetry, bx, by, c, rho, f] =
            [a11, a12, a22, asymmetry, bx, by, c, rho, f].map(|term| scope.in_body(term));
        Self { a11, a12, a22, asymmetry, b: [bx, by], c, rho, f, u }
    }

    fn derive(&self, graph: &mut Graph) -> Derived {
        let zero = graph.constant(0.0);
        let gradient = graph.gradient(self.u);
        let flux = [graph.dot([self.a11, self.a12], gradient), graph.dot([self.a12, self.a22], gradient)];
        let terms = [
            (Op::Sub, graph.divergence([flux[0], zero])),
            (Op::Sub, graph.divergence([zero, flux[1]])),
            (Op::Add, graph.dot(self.b, gradient)),
            (Op::Add, graph.binary(Op::Mul, self.c, self.u)),
        ];
        let mut derived = Derived { gradient, source: zero, scale: zero };
        for (sign, term) in terms {
            derived.source = graph.binary(sign, derived.source, term);
            let size = graph.unary(Op::Abs, term);
            derived.scale = graph.binary(Op::Add, derived.scale, size);
        }
        derived
    }
}

/// The formulas of every slot, in the order of `Slot`.
pub fn terms(root: &Node, scope: &mut Scope, given: &Given) -> Result<Vec<Term>> {
    let equation = Equation::read(scope, given)?;
    equation.check_constants(&scope.graph, given)?;
    equation.check_kind(&scope.graph, given, root.get("eigen").is_some())?;
    let equation = equation.in_body(scope);
    let graph = &mut scope.graph;
    let derived = equation.derive(graph);
    let Equation { a11, a12, a22, asymmetry, b, c, rho, f, u } = equation;
    let source = if given.derives_source() { derived.source } else { f };
    let term =
        |slot, expr, name, node: Option<&Node>| Term { slot, expr, name, place: node.unwrap_or(root).place.clone() };
    Ok(vec![
        term(Slot::A11, a11, "the diffusion", given.diffusion),
        term(Slot::A12, a12, "the diffusion", given.diffusion),
        term(Slot::A22, a22, "the diffusion", given.diffusion),
        term(Slot::Asymmetry, asymmetry, "the diffusion", given.diffusion),
        term(Slot::Reaction, c, "the reaction", given.reaction),
        term(Slot::Density, rho, "the density", given.density),
        term(Slot::ConvectionX, b[0], "the convection", given.convection),
        term(Slot::ConvectionY, b[1], "the convection", given.convection),
        term(Slot::Source, source, "the source", given.source),
        term(Slot::Exact, u, "`exact`", given.exact),
        term(Slot::ExactX, derived.gradient[0], "the gradient of `exact`", given.exact),
        term(Slot::ExactY, derived.gradient[1], "the gradient of `exact`", given.exact),
        term(Slot::DivergenceX, graph.divergence([a11, a12]), "the derivative of the diffusion", given.diffusion),
        term(Slot::DivergenceY, graph.divergence([a12, a22]), "the derivative of the diffusion", given.diffusion),
        term(Slot::ExactSource, derived.source, "`exact`", given.exact),
        term(Slot::ExactScale, derived.scale, "`exact`", given.exact),
    ])
}
