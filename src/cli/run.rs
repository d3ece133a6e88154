//! `aposteriori run`.

use super::arguments::Run;
use super::{Status, machine, monitor::Monitor, terminal};
use crate::adapt::{Eigenvalue, Standing, StopReason, rate};
use crate::base::wording::{number, point};
use crate::problem::{Problem, Remark};
use crate::report::{Options, Recorded, answer, digits, latex, quantities, record, with_digits};

pub fn run(arguments: &Run) -> anyhow::Result<Status> {
    let common = arguments.common;
    common.start_threads()?;
    let problem = arguments.source.load(&[])?;
    if problem.eigen.is_some() {
        machine::return_memory_promptly();
    }
    machine::catch_interrupts(machine::FINISHING_LEVEL)?;
    let folder = arguments.out.or(&problem.output.directory);
    let options = Options { resume: arguments.resume, latex: arguments.latex };
    let has_table = common.shows_tables() && !arguments.latex;
    let recorded = record(&problem, &folder, options, &mut Monitor::new(&problem, common, has_table))?;
    if arguments.latex && !common.json {
        terminal::result(&latex::levels(&problem.title, &recorded.levels))?;
    } else {
        common.show(&recorded.summary, &closing(&problem, &recorded))?;
    }
    common.remark(&Remark::Note(format!("the results are in {}", folder.display())));
    let failed: Vec<_> = recorded.verdicts.iter().filter(|verdict| !verdict.passed).collect();
    for verdict in &failed {
        let found = verdict.value.map_or("unknown in this run".into(), number);
        terminal::failure(&format!(
            "[expect] failed: {} is {found}, not within [{}, {}]",
            verdict.name,
            number(verdict.low),
            number(verdict.high)
        ));
    }
    Ok(match recorded.reason {
        StopReason::Interrupted => Status::Interrupted,
        _ if arguments.strict && fails_strictly(&problem, &recorded) => Status::Unexpected,
        _ if failed.is_empty() => Status::Done,
        _ => Status::Unexpected,
    })
}

/// Whether the result is doubtful, or short of its tolerance. It says so if it is.
pub(super) fn fails_strictly(problem: &Problem, recorded: &Recorded) -> bool {
    let failure = if recorded.assurance.verdict == Standing::Doubtful {
        "--strict: the result is doubtful"
    } else if problem.stop.has_tolerance() && !recorded.reason.meets_tolerance()
        || recorded.levels.last().is_some_and(|last| last.misses_goal(problem))
    {
        "--strict: the tolerance was not met"
    } else {
        return false;
    };
    terminal::failure(failure);
    true
}

/// What follows the live table.
fn closing(problem: &Problem, recorded: &Recorded) -> String {
    let last = &recorded.levels[recorded.levels.len() - 1];
    let rates = ["estimate", "error", "recovered_error"]
        .into_iter()
        .filter_map(|name| Some(format!("{name} {:.3}", rate(&recorded.levels, |level| level.column(name))?)));
    let rates: Vec<String> = rates.collect();
    let probes = last.probes.iter().map(|probe| {
        let index = problem.eigen.as_ref().map_or(String::new(), |_| probe.index.to_string());
        [point(probe.point), index].into_iter().chain(digits::probe(probe)).collect()
    });
    let verdicts = recorded.verdicts.iter().map(|verdict| {
        let range = format!("[{}, {}]", number(verdict.low), number(verdict.high));
        vec![
            verdict.name.clone(),
            verdict.value.map_or("unknown".into(), number),
            range,
            (if verdict.passed { "ok" } else { "FAILED" }).into(),
        ]
    });
    let parts = [
        terminal::table(
            &["index", "value", "estimate", "corrected", "error", "corrected error", "lower", "upper"],
            &last.eigenvalues.iter().map(eigenvalue).collect::<Vec<_>>(),
        ),
        terminal::table(&["probe", "index", "value", "gradient x", "gradient y"], &probes.collect::<Vec<_>>()),
        terminal::table(
            &["boundary", "flux"],
            &recorded.fluxes.iter().map(|flux| vec![flux.name.clone(), digits::flux(flux)]).collect::<Vec<_>>(),
        ),
        terminal::table(
            &[&["conductance".into()], &problem.conductors[..]].concat(),
            &digits::conductance(&problem.conductors, last),
        ),
        terminal::table(&["expected", "found", "range", ""], &verdicts.collect::<Vec<_>>()),
        if rates.is_empty() { String::new() } else { format!("rates: {}\n", rates.join(", ")) },
        quantities(problem, last).into_iter().map(|line| line + "\n").collect(),
        answer(problem, last, recorded.reason, &recorded.assurance) + "\n",
    ];
    parts.iter().filter(|part| !part.is_empty()).map(|part| format!("\n{part}")).collect()
}

fn eigenvalue(eigenvalue: &Eigenvalue) -> Vec<String> {
    let cell = |name: &str| match eigenvalue.column(name) {
        None => String::new(),
        Some(value) if name.contains("error") || name == "estimate" => format!("{value:.3e}"),
        Some(value) => with_digits(value, 12),
    };
    std::iter::once(eigenvalue.index.to_string())
        .chain(["value", "estimate", "corrected", "error", "corrected_error", "lower", "upper"].map(cell))
        .collect()
}
