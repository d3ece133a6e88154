//! What a run shows while it goes: the live table and the progress bar.

use super::arguments::Common;
use super::{machine, terminal};
use crate::adapt::{Level, Observer, Progress, View};
use crate::base::error::Result;
use crate::element::ElementKind;
use crate::problem::{Problem, Remark};
use crate::report::{digits, with_digits};
use indicatif::{ProgressBar, ProgressStyle};

pub struct Monitor<'a> {
    problem: &'a Problem,
    common: Common,
    /// How many levels the table has shown, if there is a table.
    shown: Option<usize>,
    bar: ProgressBar,
}

impl<'a> Monitor<'a> {
    pub fn new(problem: &'a Problem, common: Common, has_table: bool) -> Self {
        let bar = if common.quiet { ProgressBar::hidden() } else { ProgressBar::new(1000) };
        bar.set_style(
            ProgressStyle::with_template("{bar:32} {percent:>3}%  {msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        Self { problem, common, shown: has_table.then_some(0), bar }
    }

    /// The share of the work that is done, which grows like the dofs.
    fn share(&self, last: &Level) -> f64 {
        let stop = &self.problem.stop;
        let rate = self.problem.method.element.degree() as f64 / if self.problem.eigen.is_some() { 1.0 } else { 2.0 };
        let shares = [
            stop.dofs.map(|dofs| last.dofs as f64 / dofs as f64),
            stop.levels.map(|levels| (last.level + 1) as f64 / levels as f64),
            stop.tolerance.map(|tolerance| (tolerance / last.estimate).powf(1.0 / rate)),
            stop.relative_tolerance.map(|tolerance| (tolerance / last.relative_estimate).powf(1.0 / rate)),
            last.aims.map(|aims| aims.excess.powf(-0.5 / rate)),
        ];
        shares.into_iter().flatten().fold(0.0, f64::max).min(1.0)
    }
}

/// The heading, width and text of each column that a level has.
fn columns(problem: &Problem, level: &Level) -> Vec<(&'static str, usize, String)> {
    let has_error = level.error.is_some();
    let has_degrees = problem.method.element == ElementKind::Hp;
    let has_quantities = !problem.quantities.is_empty();
    let small = |value: Option<f64>| value.map_or(String::new(), |value| format!("{value:.3e}"));
    let first = level.eigenvalues.first();
    let columns = [
        Some(("level", 5, level.level.to_string())),
        Some(("dofs", 9, level.dofs.to_string())),
        has_degrees.then(|| ("degrees", 7, format!("{}-{}", level.degree_min, level.degree_max))),
        first.map(|first| ("eigenvalue 1", 18, with_digits(first.value, 12))),
        first.and_then(|first| first.corrected()).map(|corrected| ("corrected", 18, with_digits(corrected, 12))),
        Some(("estimate", 10, small(Some(level.estimate)))),
        has_error.then(|| ("error", 10, small(level.error))),
        has_error
            .then(|| ("effectivity", 11, level.effectivity().map_or(String::new(), |ratio| format!("{ratio:.4}")))),
        level
            .recovered_error
            .map(|error| (if first.is_some() { "corr. error" } else { "recovered" }, 11, small(Some(error)))),
        has_quantities.then(|| ("quantity 1", 28, level.quantities.first().map_or(String::new(), digits::reading))),
        Some(("iterations", 10, level.iterations.to_string())),
        Some(("seconds", 8, format!("{:.2}", level.seconds))),
    ];
    columns.into_iter().flatten().collect()
}

impl Observer for Monitor<'_> {
    fn level(&mut self, progress: &Progress, _: View) -> Result<()> {
        let last = &progress.levels[progress.levels.len() - 1];
        let mut text = String::new();
        for level in progress.levels.iter().skip(self.shown.unwrap_or(usize::MAX)) {
            let columns = columns(self.problem, level);
            if level.level == 0 {
                text +=
                    &(columns.iter().map(|(name, width, _)| format!("{name:>width$}")).collect::<Vec<_>>().join(" ")
                        + "\n");
            }
            text += &(columns.iter().map(|(_, width, cell)| format!("{cell:>width$}")).collect::<Vec<_>>().join(" ")
                + "\n");
        }
        self.shown = self.shown.map(|_| progress.levels.len());
        // The files matter more than the table, so a closed terminal does not end the run.
        _ = self.bar.suspend(|| terminal::result(&text));
        self.bar.set_position((1000.0 * self.share(last)) as u64);
        self.bar.set_message(format!("level {}, {} dofs", last.level, last.dofs));
        Ok(())
    }

    fn remark(&mut self, remark: Remark) {
        self.bar.suspend(|| self.common.remark(&remark));
    }

    fn is_interrupted(&self) -> bool {
        machine::is_interrupted()
    }

    fn memory(&self) -> Option<f64> {
        machine::free_memory()
    }
}

impl Drop for Monitor<'_> {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
