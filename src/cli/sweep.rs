//! `aposteriori sweep`. Each case is an ordinary run in a process and a folder of its own.

use super::arguments::Sweep;
use super::{Status, machine, slurm, terminal};
use crate::base::error::{Error, Result, refuse};
use crate::problem::Remark;
use crate::report::{folder::Folder, summary, tables};
use anyhow::Context;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

const MOST_CASES: usize = 10_000;
const LOG: &str = "log.txt";
const MEASURES: [&str; 7] = ["dofs", "estimate", "error", "effectivity", "recovered_error", "l2_error", "seconds"];

struct Case {
    values: Vec<String>,
    name: String,
    /// The `--set` options that make it.
    assignments: Vec<String>,
    /// The fingerprint of its problem, or why that cannot be read.
    fingerprint: Result<String>,
}

/// A command to run, and the file for what it says.
pub struct Task {
    pub command: Vec<OsString>,
    pub log: PathBuf,
}

pub fn sweep(arguments: &Sweep) -> anyhow::Result<Status> {
    let common = arguments.common;
    let (keys, cases, default) = cases(arguments)?;
    let path = arguments.out.or(&default);
    let pending: Vec<&Case> =
        cases.iter().filter(|case| case.fingerprint.is_ok() && case.summary(&path).is_none()).collect();
    let workers = common.thread_count().min(pending.len()).max(1);
    let threads = if arguments.slurm { common.threads.map_or(1, usize::from) } else { common.thread_count() / workers };
    let tasks = pending
        .iter()
        .map(|case| case.task(arguments, &path, threads))
        .collect::<std::io::Result<Vec<_>>>()
        .context("cannot find the program's own path")?;
    let finished = cases.iter().filter(|case| case.fingerprint.is_ok()).count() - tasks.len();
    common.remark(&Remark::Note(format!(
        "{} cases: {} to run, {finished} skipped as finished and unchanged",
        cases.len(),
        tasks.len()
    )));
    if arguments.dry_run {
        return terminal::result(&if arguments.slurm {
            slurm::script(&tasks, threads)
        } else {
            tasks.iter().map(|task| slurm::shell_line(task) + "\n").collect()
        });
    }
    let mut folder = Folder::open(&path)?;
    for case in &pending {
        std::fs::create_dir_all(path.join(&case.name)).map_err(|cause| Error::write(&path.join(&case.name), cause))?;
        _ = std::fs::remove_file(path.join(&case.name).join(LOG));
    }
    machine::catch_interrupts()?;
    if arguments.slurm {
        slurm::submit(&tasks, threads, &path, &arguments.sbatch)?;
    } else {
        let queue = Mutex::new(tasks.iter());
        let next = || queue.lock().ok()?.next().filter(|_| !machine::is_interrupted());
        std::thread::scope(|scope| {
            (0..workers).for_each(|_| _ = scope.spawn(|| std::iter::from_fn(next).for_each(Task::run)))
        });
    }

    let columns: Vec<&str> = ["case"]
        .into_iter()
        .chain(keys.iter().map(String::as_str))
        .chain(["status", "levels"])
        .chain(MEASURES)
        .chain(["rate", "eigenvalue", "corrected", "message"])
        .collect();
    let (statuses, rows): (Vec<Status>, Vec<Vec<Value>>) = cases.iter().map(|case| case.row(&path)).unzip();
    folder.stage_text("sweep.csv", &(tables::csv([columns.clone()]) + &tables::csv(rows.clone())))?;
    folder.commit(&[])?;
    for (case, row) in
        cases.iter().zip(&rows).zip(&statuses).filter(|(_, status)| **status != Status::Done).map(|(pair, _)| pair)
    {
        terminal::failure(&format!("{}: {}", case.assignments.join(" "), terminal::cell(&row[row.len() - 1])));
    }
    common.remark(&Remark::Note(format!("the results are in {}", path.display())));
    let objects: Vec<Value> = rows.iter().map(|row| columns.iter().copied().zip(row.clone()).collect()).collect();
    let shown: Vec<Vec<Value>> = rows.iter().map(|row| row[1..row.len() - 1].to_vec()).collect();
    common.show(
        &json!({ "format": summary::FORMAT, "version": summary::VERSION, "cases": objects }),
        &terminal::value_table(&columns[1..columns.len() - 1], &shown),
    )?;
    Ok(if machine::is_interrupted() { Status::Interrupted } else { statuses.into_iter().max().unwrap_or(Status::Done) })
}

/// Splits at the commas outside brackets and quotes.
fn split_values(text: &str) -> Vec<String> {
    let (mut depth, mut quote) = (0, None);
    let separates = |c: char| {
        match (c, quote) {
            (_, Some(open)) => quote = Some(open).filter(|&open| open != c),
            ('"' | '\'', None) => quote = Some(c),
            ('(' | '[' | '{', None) => depth += 1,
            (')' | ']' | '}', None) => depth -= 1,
            _ => {}
        }
        c == ',' && depth <= 0 && quote.is_none()
    };
    let mut seen = std::collections::HashSet::new();
    text.split(separates)
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty() && seen.insert(value.clone()))
        .collect()
}

/// The varied keys, every combination of their values, and the problem's own folder.
fn cases(arguments: &Sweep) -> Result<(Vec<String>, Vec<Case>, PathBuf)> {
    let (mut keys, mut combinations) = (Vec::new(), vec![Vec::new()]);
    for option in &arguments.vary {
        let Some((key, values)) = option
            .split_once('=')
            .map(|(key, values)| (key.trim().to_owned(), split_values(values)))
            .filter(|(key, values)| !values.is_empty() && !keys.contains(key))
        else {
            refuse!("--vary {option}: write KEY=a,b,c, and each key once");
        };
        if combinations.len() * values.len() > MOST_CASES {
            refuse!("the sweep has more than the limit of {MOST_CASES} cases");
        }
        combinations = combinations
            .iter()
            .flat_map(|before| values.iter().map(move |value| [&before[..], std::slice::from_ref(value)].concat()))
            .collect();
        keys.push(key);
    }
    let mut default = None;
    let case = |values: Vec<String>| {
        let assignments: Vec<String> = keys.iter().zip(&values).map(|(key, value)| format!("{key}={value}")).collect();
        // The checksum keeps apart the values that plain letters cannot.
        let plain: String = values
            .join("-")
            .chars()
            .map(|c| if c.is_ascii_alphanumeric() || c == '-' || c == '.' { c } else { '_' })
            .take(60)
            .collect();
        let name =
            format!("case-{}-{:08x}", plain.replace("..", "__"), crc32fast::hash(assignments.join("\n").as_bytes()));
        let fingerprint = arguments.source.load(&assignments).map(|problem| {
            default.get_or_insert_with(|| problem.output.directory.clone());
            summary::fingerprint(&problem)
        });
        Case { values, name, assignments, fingerprint }
    };
    let cases: Vec<Case> = combinations.into_iter().map(case).collect();
    match default {
        Some(default) => Ok((keys, cases, default)),
        None => Err(cases[0].fingerprint.clone().err().unwrap_or_else(|| Error::input("no case can be read"))),
    }
}

impl Case {
    /// The summary of this very problem, if its run came to an end.
    fn summary(&self, sweep: &Path) -> Option<Value> {
        let is_own = |summary: &Value| self.fingerprint.as_deref().is_ok_and(|own| summary["fingerprint"] == own);
        summary::read(&sweep.join(&self.name)).filter(|summary| {
            is_own(summary) && summary["stopped_by"] != "interrupted" && summary["stopped_by"] != "error"
        })
    }

    fn task(&self, arguments: &Sweep, sweep: &Path, threads: usize) -> std::io::Result<Task> {
        let folder = std::path::absolute(sweep.join(&self.name))?;
        let mut command: Vec<OsString> = vec![
            std::env::current_exe()?.into(),
            "run".into(),
            std::path::absolute(&arguments.source.file)?.into(),
            "--out".into(),
            folder.clone().into(),
        ];
        let options =
            arguments.source.overrides(&self.assignments).into_iter().map(|assignment| format!("--set={assignment}"));
        command.extend(
            options
                .chain([format!("--threads={threads}")])
                .chain(arguments.resume.then(|| "--resume".into()))
                .map(OsString::from),
        );
        Ok(Task { command, log: folder.join(LOG) })
    }

    fn row(&self, sweep: &Path) -> (Status, Vec<Value>) {
        let summary = self.summary(sweep).unwrap_or_default();
        let expectations = summary["expectations"].as_array().into_iter().flatten();
        let unmet: Vec<&str> = expectations
            .filter(|verdict| verdict["passed"] == false)
            .filter_map(|verdict| verdict["name"].as_str())
            .collect();
        let (status, word, message) = match &self.fingerprint {
            Err(error) => (Status::of(error), "failed", error.to_string()),
            Ok(_) if summary.is_null() => {
                let log = std::fs::read_to_string(sweep.join(&self.name).join(LOG)).unwrap_or_default();
                (
                    Status::Failed,
                    "failed",
                    log.lines()
                        .find_map(|line| line.strip_prefix("error: "))
                        .unwrap_or("the run did not finish")
                        .into(),
                )
            }
            Ok(_) if unmet.is_empty() => (Status::Done, "ok", String::new()),
            Ok(_) => (Status::Unexpected, "unexpected", format!("[expect] failed: {}", unmet.join(", "))),
        };
        let (levels, rates) = (summary["levels"].as_array(), &summary["rates"]);
        let last = levels.and_then(|levels| levels.last()).unwrap_or(&Value::Null);
        let (rate, first) =
            (if rates["error"].is_null() { &rates["estimate"] } else { &rates["error"] }, &last["eigenvalues"][0]);
        let given = std::iter::once(&self.name)
            .chain(&self.values)
            .map(|text| json!(text))
            .chain([json!(word), json!(levels.map(Vec::len))]);
        (
            status,
            given
                .chain(
                    MEASURES
                        .iter()
                        .map(|name| &last[name])
                        .chain([rate, &first["value"], &first["corrected"]])
                        .cloned(),
                )
                .chain([json!(message)])
                .collect(),
        )
    }
}

impl Task {
    /// What became of it is read from its folder afterwards.
    fn run(&self) {
        let start = || {
            let log = std::fs::File::create(&self.log)?;
            std::process::Command::new(&self.command[0])
                .args(&self.command[1..])
                .stdout(log.try_clone()?)
                .stderr(log)
                .status()
        };
        if let Err(cause) = start() {
            terminal::failure(&format!("cannot start the case of {}: {cause}", self.log.display()));
        }
    }
}
