//! The `abpir-client` command.

fn main() -> std::process::ExitCode {
    abpir::client()
}
