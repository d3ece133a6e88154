//! Work without the interpreter's lock. Each call has threads of its own: a forked process would wait for ever on those
//! of rayon's global pool, so no call may compute outside these functions.

use aposteriori::{Error, ErrorKind};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;
use std::time::Duration;

pyo3::import_exception!(aposteriori, InputError);
pyo3::import_exception!(aposteriori, ComputationError);

/// As a number of threads: one for each core.
pub const ALL: usize = 0;

struct Threads {
    pool: ThreadPool,
    handles: Vec<JoinHandle<()>>,
}

impl Threads {
    fn start(count: usize) -> PyResult<Self> {
        /// That of the command's main thread, which reads the formulas.
        const STACK_BYTES: usize = 8 << 20;
        let mut handles = Vec::new();
        let spawn = |thread: ThreadBuilder| {
            handles.push(std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| thread.run())?);
            Ok(())
        };
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(spawn).build();
        let pool = pool.map_err(|cause| ComputationError::new_err(format!("cannot start the threads: {cause}")))?;
        Ok(Self { pool, handles })
    }

    /// A thread holds locks while it ends, and a fork would copy them as held.
    fn end(self) {
        drop(self.pool);
        self.handles.into_iter().for_each(|handle| _ = handle.join());
    }
}

/// A panic becomes an exception too.
fn attempt<T>(work: impl FnOnce() -> Result<T, Error>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => result.map_err(|error| match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            ErrorKind::Write => PyOSError::new_err(error.to_string()),
            _ => ComputationError::new_err(error.to_string()),
        }),
        Err(_) => Err(ComputationError::new_err("an internal error; standard error has its place")),
    }
}

pub fn on_threads<T: Send>(py: Python, count: usize, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    py.detach(|| {
        let threads = Threads::start(count)?;
        let result = threads.pool.install(|| attempt(work));
        threads.end();
        result
    })
}

/// Ctrl-C raises at once. It sets the flag that `work` gets, and leaves that to end on its own.
pub fn interruptible<T: Send + 'static>(
    py: Python,
    count: usize,
    work: impl FnOnce(&AtomicBool) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    /// Too short a wait to be felt.
    const PATIENCE: Duration = Duration::from_millis(50);
    let interrupt = Arc::new(AtomicBool::new(false));
    let flag = interrupt.clone();
    let (sender, mut receiver) = mpsc::channel();
    let threads = Threads::start(count)?;
    threads.pool.spawn(move || _ = sender.send(attempt(|| work(&flag))));
    loop {
        // A receiver may be sent to another thread, but not shared.
        let receiver = &mut receiver;
        if let Ok(result) = py.detach(move || receiver.recv_timeout(PATIENCE)) {
            py.detach(|| threads.end());
            return result;
        }
        py.check_signals().inspect_err(|_| interrupt.store(true, Ordering::Relaxed))?;
    }
}
