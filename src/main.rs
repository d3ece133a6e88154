//! The `aposteriori` command.

// Each level frees and takes arrays of many megabytes; the system's allocator would fault them in anew each time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    aposteriori::command_line()
}
