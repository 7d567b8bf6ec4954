//! The `stillwatch` command.

fn main() -> std::process::ExitCode {
    stillwatch_runner::main(std::env::args_os().skip(1))
}
