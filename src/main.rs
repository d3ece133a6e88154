//! The `aposteriori` command.

// Each level frees and takes arrays of many megabytes; the system's allocator would fault them in anew each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    // Freed memory goes back after 50 ms rather than a second, which takes a sixth off the peak.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = 15;
    // SAFETY: no other thread exists yet.
    unsafe { libmimalloc_sys::mi_option_set(PURGE_DELAY, 50) };
    aposteriori::command_line()
}
