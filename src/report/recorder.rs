//! Runs a problem and keeps its results in a folder.

use super::folder::{Folder, replace};
use super::gallery::Gallery;
use super::names::ResultNames;
use super::summary::{self, Ending};
use super::tables::{self, Table};
use super::{checkpoint, fields, latex, matrices, page, pictures, plots};
use crate::adapt::{Assurance, Finished, Flux, Level, Observer, Progress, StopReason, Verdict, View, adapt, verdicts};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::parallel::{CHUNK, OnThreads};
use crate::fem::verify::verify;
use crate::formats::gmsh_write;
use crate::problem::{Meshes, Problem, Remark};
use std::{fs::File, io::Write, path::Path, time::Instant};

pub struct Recorded {
    pub levels: Vec<Level>,
    pub reason: StopReason,
    pub assurance: Assurance,
    pub fluxes: Vec<Flux>,
    pub verdicts: Vec<Verdict>,
    pub summary: serde_json::Value,
}

struct Recorder<'a> {
    problem: &'a Problem,
    /// Hears everything too.
    listener: &'a mut dyn Observer,
    folder: Folder,
    tables: Vec<(Table, File)>,
    /// How many levels the tables hold.
    written: usize,
    gallery: Gallery,
    warnings: Vec<String>,
    /// Those of `[expect]`, once the run is over.
    verdicts: Vec<Verdict>,
    is_resumed: bool,
    /// When the next checkpoint is due.
    due: Instant,
}

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether to go on from the folder's checkpoint.
    pub resume: bool,
    /// Whether to write the levels as a LaTeX table too.
    pub latex: bool,
}

const TABLE: &str = "table.tex";

pub fn record(problem: &Problem, path: &Path, options: Options, listener: &mut dyn Observer) -> Result<Recorded> {
    let mut remarks = verify(problem)?;
    let names = ResultNames::of(problem);
    let is_written = |name: &str| names.contains(name) || (options.latex && name == TABLE);
    let folder = Folder::open(path, problem.files.iter().cloned().collect(), &is_written)?;
    let stored = path.join(checkpoint::NAME);
    let earlier = summary::earlier_files(path);
    let resume = options.resume;
    let (progress, snapshot) =
        (resume && stored.exists()).then(|| checkpoint::read(&stored, problem)).transpose()?.unzip();
    remarks.extend(resume.then(|| match &progress {
        Some(Progress { levels, .. }) => Remark::Note(format!("resuming from level {}", levels.len() - 1)),
        None => Remark::Note(format!("there is no checkpoint in {}, so the run starts from level 0", path.display())),
    }));
    let mut progress = progress.unwrap_or_default();
    let is_resumed = snapshot.is_some();
    let due = Instant::now() + CHECKPOINT_PAUSE;
    let mut recorder = Recorder {
        problem,
        listener,
        folder,
        tables: Vec::new(),
        written: 0,
        gallery: Gallery::default(),
        warnings: Vec::new(),
        verdicts: Vec::new(),
        is_resumed,
        due,
    };
    remarks.into_iter().for_each(|remark| recorder.remark(remark));
    match adapt(problem, &mut progress, snapshot, &mut recorder) {
        Ok(Finished { reason, assurance, fluxes }) => {
            if options.latex {
                recorder.folder.stage_text(TABLE, &latex::levels(&problem.title, &progress.levels))?;
            }
            progress.clock.lap("output");
            let Recorder { folder, verdicts, warnings, .. } = recorder;
            let ending = Ending {
                stopped_by: reason.name(),
                assurance: Some(&assurance),
                fluxes: &fluxes,
                verdicts: &verdicts,
                warnings: &warnings,
            };
            let summary = close(folder, problem, &progress, &ending, earlier)?;
            Ok(Recorded { levels: progress.levels, reason, assurance, fluxes, verdicts, summary })
        }
        Err(error) if error.kind() == ErrorKind::Computation && recorder.written > 0 => {
            let ending = Ending {
                stopped_by: "error",
                assurance: None,
                fluxes: &[],
                verdicts: &[],
                warnings: &[error.to_string()],
            };
            close(recorder.folder, problem, &progress, &ending, earlier).and(Err(error))
        }
        Err(error) => Err(error),
    }
}

const CHECKPOINT_PAUSE: std::time::Duration = std::time::Duration::from_millis(500);

fn close(
    mut folder: Folder,
    problem: &Problem,
    progress: &Progress,
    ending: &Ending,
    mut earlier: Vec<String>,
) -> Result<serde_json::Value> {
    let mut files = [folder.names(), vec![checkpoint::NAME.into(), summary::NAME.into()]].concat();
    files.sort();
    files.dedup();
    earlier.retain(|name| !files.contains(name));
    let summary = summary::summary(problem, progress, ending, &files);
    folder.stage_text(summary::NAME, &summary::text(&summary))?;
    folder.commit(&earlier).map(|()| summary)
}

impl Recorder<'_> {
    fn stage_meshes(&mut self, view: View, suffix: &str) -> Result<()> {
        let names = [format!("mesh{suffix}.msh"), format!("solution{suffix}.vtu")];
        let is_eigen = self.problem.eigen.is_some();
        view.with_whole_gradients(self.problem, |gradients| {
            self.folder.stage_both([
                (&names[0], &|out| gmsh_write::write(view.mesh(), out)),
                (&names[1], &|out| fields::write_solution(out, view, gradients, is_eigen)),
            ])
        })?
    }

    fn stage_report(&mut self, levels: &[Level], view: View, finished: &Finished) -> Result<()> {
        let Finished { reason, assurance, fluxes } = finished;
        let problem = self.problem;
        self.gallery.close(problem, levels.len() - 1, view)?;
        self.folder.stage_text("convergence.svg", &plots::convergence(problem, levels).svg())?;
        self.folder.stage_text("mesh.svg", &pictures::mesh(&problem.title, &self.gallery))?;
        if let Some(last) = levels.last().filter(|_| problem.eigen.is_some()) {
            self.folder.stage_text("eigenfunctions.svg", &pictures::eigenfunctions(&self.gallery, last))?;
        }
        let ending = Ending {
            stopped_by: reason.name(),
            assurance: Some(assurance),
            fluxes,
            verdicts: &self.verdicts,
            warnings: &self.warnings,
        };
        self.folder.stage_text("report.html", &page::report(problem, levels, finished, &ending, &self.gallery)?)
    }
}

impl Observer for Recorder<'_> {
    fn level(&mut self, progress: &Progress, view: View) -> Result<()> {
        /// Checkpoints take at most a fiftieth of the time, however slow the disk.
        const TIMES_AS_LONG: u32 = 50;
        let problem = self.problem;
        let number = progress.levels.len() - 1;
        if self.tables.is_empty() {
            if !self.is_resumed {
                self.folder.claim(checkpoint::NAME)?;
            }
            for table in tables::all(problem) {
                let path = self.folder.claim(table.name)?;
                self.tables.push((table, File::create(&path).map_err(|cause| Error::write(&path, cause))?));
            }
        }
        for (table, file) in &mut self.tables {
            let header = if self.written == 0 { tables::csv_header(&table.columns) } else { String::new() };
            let rows: Vec<_> =
                progress.levels[self.written..].iter().flat_map(|level| (table.rows)(problem, level)).collect();
            let rows = rows.chunks(CHUNK).map_on_threads(tables::csv).concat();
            file.write_all((header + &rows).as_bytes())
                .map_err(|cause| Error::write(&self.folder.path.join(table.name), cause))?;
        }
        self.written = progress.levels.len();
        if problem.output.meshes == Meshes::All {
            self.stage_meshes(view, &format!("-{number:03}"))?;
        }
        if problem.output.report {
            self.gallery.offer(problem, number, view)?;
        }
        let start = Instant::now();
        if start >= self.due {
            replace(&self.folder.path.join(checkpoint::NAME), |out| {
                checkpoint::write(out, problem, progress, &view.snapshot())
            })?;
            self.due = start + CHECKPOINT_PAUSE.max(TIMES_AS_LONG * start.elapsed());
        }
        self.listener.level(progress, view)
    }

    fn finish(&mut self, progress: &Progress, view: View, finished: &Finished) -> Result<()> {
        let problem = self.problem;
        if finished.reason != StopReason::Interrupted {
            self.verdicts = verdicts(problem, &progress.levels, &finished.fluxes);
        }
        self.folder.stage(checkpoint::NAME, |out| checkpoint::write(out, problem, progress, &view.snapshot()))?;
        if problem.output.meshes != Meshes::None {
            self.stage_meshes(view, "")?;
        }
        if problem.output.matrices {
            matrices::stage(&mut self.folder, problem, view)?;
        }
        if problem.output.report {
            self.stage_report(&progress.levels, view, finished)?;
        }
        Ok(())
    }

    fn remark(&mut self, remark: Remark) {
        if let Remark::Warning(text) = &remark {
            // A doubt at the end may have been a warning at the start.
            if self.warnings.contains(text) {
                return;
            }
            self.warnings.push(text.clone());
        }
        self.listener.remark(remark);
    }

    fn is_interrupted(&self) -> bool {
        self.listener.is_interrupted()
    }

    fn memory(&self) -> Option<f64> {
        self.listener.memory()
    }
}
