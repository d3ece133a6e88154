//! An adaptive finite element solver that says how wrong its answer is.
//!
//! Load a problem, run it, and read its levels:
//!
//! ```
//! let problem = aposteriori::Problem::load("configs/lshape.toml", &["stop.dofs=2000"])?;
//! let outcome = aposteriori::run(&problem)?;
//! let last = outcome.levels.last().expect("a run has at least one level");
//! assert!(last.dofs >= 2000 && last.estimate < 0.02);
//! # Ok::<(), aposteriori::Error>(())
//! ```

#![warn(missing_docs)]
// Kernels index several small arrays by one node number, as their formulas do.
#![allow(clippy::needless_range_loop)]

mod adapt;
mod base;
mod cli;
mod element;
mod estimate;
mod fem;
mod formats;
mod formula;
#[cfg(feature = "kernels")]
#[doc(hidden)]
pub mod kernels;
mod mesh;
mod problem;
mod recover;
mod report;
mod solve;

pub use adapt::{Assurance, Eigenvalue, Level, Standing, StopReason};
pub use base::error::{Error, ErrorKind};
pub use cli::command_line;
pub use problem::Problem;

use problem::Remark;

/// What a run found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// At least one.
    pub levels: Vec<Level>,
    /// Why the run stopped.
    pub stopped_by: StopReason,
    /// How far the error of the last level can be trusted.
    pub trust: Assurance,
    /// What the command line would warn about.
    pub warnings: Vec<String>,
}

/// Runs the adaptive loop on rayon's current thread pool. Nothing is printed or written.
pub fn run(problem: &Problem) -> Result<Outcome, Error> {
    struct Warnings(Vec<String>);
    impl adapt::Observer for Warnings {
        fn remark(&mut self, remark: Remark) {
            if let Remark::Warning(text) = remark
                && !self.0.contains(&text)
            {
                self.0.push(text);
            }
        }
    }
    let mut warnings = Warnings(Vec::new());
    let mut progress = adapt::Progress::default();
    fem::verify::verify(problem)?.into_iter().for_each(|remark| adapt::Observer::remark(&mut warnings, remark));
    let finished = adapt::adapt(problem, &mut progress, None, &mut warnings)?;
    Ok(Outcome {
        levels: progress.levels,
        stopped_by: finished.reason,
        trust: finished.assurance,
        warnings: warnings.0,
    })
}
