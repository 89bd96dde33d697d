//! The `synecs` command.

#[global_allocator]
static ALLOCATOR: synecs::Allocator = synecs::Allocator::new();

fn main() -> std::process::ExitCode {
    synecs::command_line(synecs::Loader::new())
}
