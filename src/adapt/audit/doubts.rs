//! What can speak against a level's error. Each reason names the cause, the place and the remedy.

use crate::adapt::marking::worst_cell;
use crate::adapt::trust::{Doubt, Trust};
use crate::adapt::{Level, View};
use crate::base::plane::Point;
use crate::base::wording::point;
use crate::mesh::Mesh;

pub(super) fn worst_place(mesh: &Mesh, squares: &[f64]) -> String {
    point(mesh.centroid(worst_cell(squares)))
}

/// The last of the `earlier` levels that has at most this share of the dofs, and is not very coarse.
fn smaller<'a>(earlier: &'a [Level], level: &Level, share: f64) -> Option<&'a Level> {
    /// With fewer, a level may not see the data yet.
    const TELLING_DOFS: usize = 1000;
    earlier.iter().rfind(|own| own.dofs as f64 <= share * level.dofs as f64).filter(|own| own.dofs >= TELLING_DOFS)
}

pub(super) fn growing_norm(earlier: &[Level], level: &Level, view: View) -> Option<String> {
    /// Twice running, each time with four times the dofs. A norm that converges has long settled by then.
    const GROWTH: f64 = 1.5;
    let middle = smaller(earlier, level, 0.25)?;
    let first = smaller(earlier, middle, 0.25)?;
    (level.norm > GROWTH * middle.norm && middle.norm > GROWTH * first.norm && first.norm > 0.0).then(|| {
        format!(
            "the solution's norm does not settle: it grew from {:.3e} to {:.3e}, with the largest error near {}. The \
             problem may have no solution of finite energy; move the reaction away from an eigenvalue, or weaken a \
             singular source",
            first.norm,
            level.norm,
            worst_place(view.mesh(), &view.indicators.squares)
        )
    })
}

/// The level since which the estimate has not fallen, if that was long ago.
pub(super) fn stagnant_since<'a>(earlier: &'a [Level], level: &Level) -> Option<&'a Level> {
    /// Even at r^0.1 without grading, so many levels, or eight times the dofs, gain far more than a tenth.
    const LEVELS: usize = 40;
    /// Each level of `hp` aims at more than that.
    const LEVELS_OF_HP: usize = 6;
    const DOFS_SHARE: f64 = 0.125;
    const LEAST_FALL: f64 = 0.9;
    /// An estimate rises when the mesh finds a feature, and then falls from that height.
    const FROM_HEIGHT: f64 = 0.5;
    let levels = if level.degree_min < level.degree_max { LEVELS_OF_HP } else { LEVELS };
    let candidates = smaller(earlier, level, DOFS_SHARE).into_iter().chain(earlier.iter().rev().nth(levels));
    let before = candidates.max_by_key(|own| own.level)?;
    let highest = earlier[before.level..].iter().map(|own| own.estimate).fold(0.0, f64::max);
    (level.estimate > LEAST_FALL * before.estimate && level.estimate > FROM_HEIGHT * highest).then_some(before)
}

pub(super) fn stagnation(earlier: &[Level], level: &Level, view: View) -> Option<String> {
    /// An estimate that has fallen to this share of its height converged until double precision ran out.
    const FALLEN: f64 = 0.05;
    let highest = earlier.iter().map(|own| own.estimate).fold(0.0, f64::max);
    stagnant_since(earlier, level).filter(|_| level.estimate > FALLEN * highest).map(|before| {
        format!(
            "the estimate has not fallen since level {}, and is largest near {}: the energy there may be infinite; \
             spread a concentrated load, or smooth a jump in the boundary values",
            before.level,
            worst_place(view.mesh(), &view.indicators.squares)
        )
    })
}

/// `vouched` is the error that the run would claim.
pub(super) fn contradiction(level: &Level, vouched: f64, view: View) -> Option<String> {
    /// Coarse meshes and averaging miss less than this factor.
    const CONTRADICTING: f64 = 2.5;
    /// The true error's own quadrature and rounding, and the digits of a published eigenvalue.
    const NOISE: f64 = 1e-11;
    let size = level.eigenvalues.iter().fold(level.norm, |size, own| size.max(own.value.abs()));
    let error = level.error.filter(|&error| error > CONTRADICTING * vouched + NOISE * size)?;
    Some(format!(
        "the true error is {error:.2e}, but the run finds only {vouched:.2e}; it is largest near {}. Check `exact`, or \
         start from a finer mesh there",
        worst_place(view.mesh(), view.errors.unwrap_or(&view.indicators.squares))
    ))
}

/// `pole` is a place where the data may be infinite.
/// Why an estimator may miss what a check finds.
pub(super) enum Cause {
    Pole(Point),
    Jump,
    CoarseMesh,
}

pub(super) fn disagreement(level: &Level, check: f64, place: String, cause: Cause) -> String {
    let remedy = match cause {
        Cause::Pole(pole) => format!("the data are too singular for it near {}; try element = \"hp\"", point(pole)),
        Cause::Jump => "the data jump within cells there; give each side a [[region]] that the mesh follows".into(),
        Cause::CoarseMesh => {
            "the mesh is too coarse for it, as near a resonance; allow more dofs, or try element = \"hp\"".into()
        }
    };
    format!(
        "a check finds an error of {check:.2e}, mostly near {place}, but the estimate is {:.2e}: {remedy}",
        level.estimate
    )
}

pub(super) fn unresolved(trust: &Trust, mesh: &Mesh) -> Option<String> {
    let Trust::Unresolved { cells, cause } = trust else { return None };
    let what = match cause {
        Doubt::UnseenFeature(place) => format!("to see a narrow feature of the data at {}", point(*place)),
        _ => format!("for the estimator near {}", point(mesh.centroid(cells[0] as usize))),
    };
    Some(format!("the last mesh is still too coarse {what}; allow more dofs or levels"))
}

pub(super) fn unsearched(place: Point) -> String {
    format!(
        "the data may vary near {} on a scale too fine to survey; give a thin strip a [[region]] of its own, or widen it",
        point(place)
    )
}

pub(super) fn failed_check(cause: &str, view: View) -> String {
    format!(
        "the check in a richer space failed ({cause}), with the estimate largest near {}; if the reaction is minus an \
         eigenvalue, move it away from that",
        worst_place(view.mesh(), &view.indicators.squares)
    )
}

pub(in crate::adapt) fn infinite(name: &str, place: Point) -> String {
    format!(
        "`{name}` is infinite at {}, so no mesh gives it a value; leave that point out, round the corner or smooth the data \
         there, or ask for a mean or an `intensity`",
        point(place)
    )
}
