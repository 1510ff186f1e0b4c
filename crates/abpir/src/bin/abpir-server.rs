//! The `abpir-server` command.

fn main() -> std::process::ExitCode {
    abpir::server()
}
