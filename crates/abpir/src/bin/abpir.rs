//! The `abpir` command.

fn main() -> std::process::ExitCode {
    abpir::tool()
}
