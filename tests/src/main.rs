//! The `synecs` command, as the tests run it.

fn main() -> std::process::ExitCode {
    synecs::command_line(synecs::Loader::new())
}
