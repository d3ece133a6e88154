//! A sweep as a Slurm job array.

use super::sweep::Task;
use crate::report::folder::replace;
use anyhow::{Context, bail};
use std::{ffi::OsStr, path::Path, process::Command};

/// A word that no shell reads anything into.
fn quote(word: &OsStr) -> String {
    let word = word.to_string_lossy();
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=,:".contains(c));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}

pub fn shell_line(task: &Task) -> String {
    format!(
        "{} >{} 2>&1",
        task.command.iter().map(|word| quote(word)).collect::<Vec<_>>().join(" "),
        quote(task.log.as_os_str())
    )
}

/// No user's text stands in a directive, where quoting could not hold it.
pub fn script(tasks: &[Task], threads: usize) -> String {
    let branch = |(index, task): (usize, &Task)| {
        format!(
            "{index}) mkdir -p {} && exec {} ;;\n",
            quote(task.log.parent().unwrap_or(Path::new(".")).as_os_str()),
            shell_line(task)
        )
    };
    let (last, branches): (_, String) = (tasks.len().saturating_sub(1), tasks.iter().enumerate().map(branch).collect());
    format!(
        "#!/bin/sh\n#SBATCH --job-name=aposteriori\n#SBATCH --array=0-{last}\n#SBATCH --cpus-per-task={threads}\n#SBATCH --output=/dev/null\n\
         case \"$SLURM_ARRAY_TASK_ID\" in\n{branches}esac\n"
    )
}

/// Submits the tasks and waits for them.
pub fn submit(tasks: &[Task], threads: usize, folder: &Path, options: &[String]) -> anyhow::Result<()> {
    if tasks.is_empty() {
        return Ok(());
    }
    let path = std::path::absolute(folder.join("sweep.sbatch"))?;
    replace(&path, |out| out.write_all(script(tasks, threads).as_bytes()))?;
    let output = Command::new("sbatch")
        .args(["--wait", "--parsable"])
        .args(options)
        .arg(&path)
        .output()
        .context("cannot run sbatch; is Slurm installed here?")?;
    // sbatch also fails if a task does, but then it has printed the job's number.
    if !output.status.success() && output.stdout.trim_ascii().is_empty() && !super::machine::is_interrupted() {
        bail!("sbatch refused the job: {}", String::from_utf8_lossy(&output.stderr).trim());
    }
    Ok(())
}
