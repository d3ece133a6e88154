//! The process: its threads, its program, free memory and Ctrl-C.

use super::Status;
use super::arguments::Common;
use anyhow::Context;
use libmimalloc_sys::{mi_option_set, mi_option_t, mi_option_use_numa_nodes};
use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
/// Set if the command is not this process's own executable.
static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

pub fn set_program(path: PathBuf) {
    _ = PROGRAM.set(path);
}

/// What starts the command again.
pub fn program() -> std::io::Result<PathBuf> {
    PROGRAM.get().map_or_else(std::env::current_exe, std::path::absolute)
}

impl Common {
    pub fn thread_count(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), usize::from)
    }

    /// The main thread is one of the workers, so that small loops need no hand-over.
    pub fn start_threads(&self) -> anyhow::Result<()> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.thread_count())
            .use_current_thread()
            .build_global()
            .context("cannot start the threads")
    }
}

/// The bindings leave out `mi_option_purge_delay`, which comes just before this one in `mimalloc.h`.
const PURGE_DELAY: mi_option_t = mi_option_use_numa_nodes - 1;

/// mimalloc keeps freed pages for a second, which spares the next level their faults. The blocks of an
/// eigenproblem are so large that giving them back sooner takes a tenth off the peak, at no cost in time.
pub fn return_memory_promptly() {
    /// Long enough for an iteration to take up again what the one before has freed.
    const MILLISECONDS: std::ffi::c_long = 20;
    // SAFETY: the option exists, and the other threads are idle, so none reads it meanwhile.
    unsafe { mi_option_set(PURGE_DELAY, MILLISECONDS) };
}

pub const FINISHING_LEVEL: &str = "finishing this level and writing the results";

/// After this, a first Ctrl-C is only noted, with `what_follows`, and a second ends the program at once.
pub fn catch_interrupts(what_follows: &'static str) -> anyhow::Result<()> {
    let handler = move || {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(Status::Interrupted as i32);
        }
        super::terminal::say(&format!("interrupted: {what_follows}; Ctrl-C again stops at once"));
    };
    ctrlc::set_handler(handler).context("cannot catch Ctrl-C")
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// The bytes that this process can get, where the system tells: the least of what is free and of its limits.
pub fn free_memory() -> Option<f64> {
    /// Threads and the allocator reserve the rest of their address space, and never touch it.
    const TOUCHED: f64 = 0.7;
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let after = |path: &str, key: &str| {
        read(path)?.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse::<f64>().ok())
    };
    let group = read("/proc/self/cgroup")
        .and_then(|text| text.lines().find_map(|line| line.strip_prefix("0::").map(String::from)))
        .unwrap_or_default();
    let groups = std::path::Path::new(&group)
        .ancestors()
        .map(|group| after(&format!("/sys/fs/cgroup{}/memory.max", group.display()), ""));
    let addresses = after("/proc/self/limits", "Max address space").map(|limit| {
        TOUCHED * (limit - 1024.0 * after("/proc/self/status", "VmSize:").unwrap_or(0.0)).max(0.1 * limit)
    });
    let others = [
        after("/proc/meminfo", "MemAvailable:").map(|kilobytes| 1024.0 * kilobytes),
        after("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        addresses,
    ];
    groups.chain(others).flatten().reduce(f64::min)
}

#[cfg(test)]
mod tests {
    /// Fails if a later mimalloc moves the option.
    #[test]
    fn the_purge_delay_is_the_option_whose_default_is_a_second() {
        // SAFETY: no test sets an option.
        assert_eq!(unsafe { libmimalloc_sys::mi_option_get(super::PURGE_DELAY) }, 1000);
    }
}
