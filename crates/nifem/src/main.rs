//! The `nifem` command. Its code is in the library, because the Python package brings it too.

/// Large blocks come in huge pages and are reused, which saves a tenth of a typical run.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    nifem::internal::command(std::env::args_os()).into()
}
