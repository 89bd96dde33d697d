//! The `synecs` command, in a temporary folder.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use super::Results;

/// A temporary working directory.
#[derive(Clone)]
pub struct Sandbox(Arc<TempDir>);

impl Sandbox {
    pub fn new() -> Self {
        Self(Arc::new(
            TempDir::new().expect("there is a temporary folder"),
        ))
    }

    /// One that holds `scene.ron`.
    pub fn with_scene(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("scene.ron", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).expect("the sandbox is writable");
    }

    pub fn results(&self, folder: &str) -> Results {
        Results {
            folder: self.path(folder),
            _sandbox: self.clone(),
        }
    }

    /// The command, for a test that sets its environment or does not wait for it.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_synecs-under-test"));
        command
            .args(arguments)
            .current_dir(self.0.path())
            .env("NO_COLOR", "1");
        command
    }

    pub fn synecs(&self, arguments: &[&str]) -> Finished {
        Finished::of(&mut self.command(arguments))
    }

    /// Runs a scene file to the folder `out`, without a report. It must succeed.
    #[track_caller]
    pub fn run(&self, scene: &str, out: &str, flags: &[&str]) -> Results {
        self.synecs(&[&["run", scene, "--out", out, "--no-report"], flags].concat())
            .exits(0);
        self.results(out)
    }
}

/// What a command printed, and how it ended.
#[derive(Debug)]
pub struct Finished {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().expect("the command starts");
        Self {
            code: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }

    /// Each phrase is in one of the outputs, however its lines were wrapped.
    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        let printed = format!("{}{}", self.stdout, self.stderr);
        let unwrapped = |text: &str| {
            text.replace('│', " ")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        };
        for phrase in phrases {
            assert!(
                unwrapped(&printed).contains(&unwrapped(phrase)),
                "`{phrase}` is not in\n{printed}"
            );
        }
        self
    }
}
