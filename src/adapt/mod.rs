//! The adaptive loop: SOLVE → ESTIMATE → MARK → REFINE.

mod advice;
mod clock;
mod cycle;
mod diagnostics;
mod eigen;
mod grading;
mod hp;
mod level;
pub mod marking;
mod memory;
mod model;
mod next_mesh;
mod observer;
mod plan;
mod probes;
mod progress;
mod rates;
mod snapshot;
mod source;
mod start;
mod stop;
mod trust;
mod view;

pub use clock::Clock;
pub use cycle::adapt;
pub use grading::Grader;
pub use hp::Planner;
pub use level::{Eigenvalue, Level, Probe};
pub use observer::{Finished, Observer};
pub use progress::{Progress, Step};
pub use rates::{Verdict, rate, rates, verdicts};
pub use snapshot::{Functions, Snapshot};
pub use stop::StopReason;
pub use view::View;
