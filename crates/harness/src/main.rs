//! The `tsbench` program.

fn main() -> std::process::ExitCode {
    tsbench::command_line()
}
