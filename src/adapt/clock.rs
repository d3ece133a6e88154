//! Where the time of a run goes.

use serde::{Deserialize, Serialize};
use std::time::Instant;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Clock {
    /// Seconds by phase, in the order in which the phases first came.
    pub phases: Vec<(String, f64)>,
    #[serde(skip)]
    last: Option<Instant>,
}

impl Clock {
    pub fn start(&mut self) {
        self.last.get_or_insert_with(Instant::now);
    }

    /// Books the time since the last lap.
    pub fn lap(&mut self, phase: &str) {
        let now = Instant::now();
        let seconds = self.last.replace(now).map_or(0.0, |last| (now - last).as_secs_f64());
        match self.phases.iter_mut().find(|entry| entry.0 == phase) {
            Some(entry) => entry.1 += seconds,
            None => self.phases.push((phase.into(), seconds)),
        }
    }

    pub fn total(&self) -> f64 {
        self.phases.iter().map(|entry| entry.1).sum()
    }
}
