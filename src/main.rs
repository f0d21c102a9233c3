//! The `signbridge` command.

fn main() -> std::process::ExitCode {
    signbridge::main()
}
