//! The command line, run as a user runs it.

mod actions;
mod approve;
mod demo;
mod fake_portal;
mod incidents;
mod init;
mod keys;
mod payouts;
mod secrets;
mod submit;
mod terminal;
mod verify;
#[cfg(unix)]
mod walkthroughs;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use tempfile::TempDir;

use crate::support::*;

/// A user's folder, with the key files of the default network and the address of a portal.
struct Workspace {
    folder: TempDir,
    url: String,
}

impl Workspace {
    fn at(url: &str) -> Self {
        let workspace = Self { folder: tempfile::tempdir().unwrap(), url: url.into() };
        for name in ["g0", "g1", "g2", "v0", "v1", "v2", "v3", "observer"] {
            workspace.write(&format!("{name}.key"), key(name).reveal());
        }
        workspace
    }

    /// Any use of the network fails, since nothing can listen on port 0.
    fn offline() -> Self {
        Self::at("http://127.0.0.1:0")
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at spaces.
    fn command(&self, line: &str) -> Command {
        let mut command = slashgate();
        command.current_dir(&self.folder).env("SLASHGATE_URL", &self.url).args(line.split(' '));
        command
    }

    fn run(&self, line: &str) -> CommandResult {
        self.command(line).output().unwrap().into()
    }
}

/// A pipe whose reader has gone.
fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

#[derive(Debug)]
struct CommandResult {
    code: Option<i32>,
    out: String,
    err: String,
}

impl From<Output> for CommandResult {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        Self { code: status.code(), out: String::from_utf8(stdout).unwrap(), err: String::from_utf8(stderr).unwrap() }
    }
}

impl CommandResult {
    #[track_caller]
    fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:?}");
        self
    }

    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.out.contains(words) || self.err.contains(words), "no {words:?} in {self:?}");
        self
    }

    /// The one document of a command that succeeded.
    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.exits(0).out).unwrap()
    }

    fn json_lines(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
