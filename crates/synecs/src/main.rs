//! The `synecs` command.

fn main() -> std::process::ExitCode {
    synecs::command_line(synecs::Loader::new())
}
