//! The release binary, serving a network from a folder of its own.

use std::cell::RefCell;
use std::fs::File;
use std::process::Command;
use std::time::Duration;

use tempfile::TempDir;

use crate::load::{Check, Load, Run, get, post};
use crate::messages::Network;
use crate::server::Server;

pub struct Portal {
    pub server: Server,
    command: Command,
    folder: TempDir,
}

impl Portal {
    /// On the real clock. With no `database` it uses SQLite.
    pub fn start(network: &Network, database: Option<&str>) -> anyhow::Result<Self> {
        Self::with(network, ["--database", database.unwrap_or("sqlite://portal.db")])
    }

    /// On SQLite, with a clock that stands at the network's present position.
    pub fn sandbox(network: &Network) -> anyhow::Result<Self> {
        Self::with(network, ["--sandbox-clock", &network.now.to_string()])
    }

    fn with(network: &Network, flag: [&str; 2]) -> anyhow::Result<Self> {
        // The build's own folder is on a real disk, where the system's temporary one may be in memory.
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        std::fs::write(folder.path().join("network.toml"), network.file()?)?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_slashgate"));
        command.current_dir(&folder).args(["serve", "--listen", "127.0.0.1:0", "--rate-limit", "0"]).args(flag);
        command.stderr(File::create(folder.path().join("log"))?);
        Ok(Self { server: Server::start(&mut command)?, command, folder })
    }

    /// Restarts it five times, and gives the median of the start-up times.
    pub fn restart(&mut self) -> anyhow::Result<Duration> {
        let mut times = Vec::new();
        for _ in 0..5 {
            self.server.stop()?;
            self.server = Server::start(&mut self.command)?;
            times.push(self.server.start_up);
        }
        times.sort();
        Ok(times[2])
    }

    /// None on PostgreSQL, which has no such file.
    pub fn file_size(&self, name: &str) -> Option<u64> {
        Some(std::fs::metadata(self.folder.path().join(name)).ok()?.len())
    }

    pub fn send(&self, connections: usize, requests: &[Vec<u8>], check: Check) -> anyhow::Result<Run> {
        Load { address: self.server.address, connections, requests, repeat_for: None, pace: None }.run(check)
    }

    fn call(&self, request: Vec<u8>) -> anyhow::Result<String> {
        let text = RefCell::new(String::new());
        self.send(1, &[request], &|status, body| {
            text.replace(String::from_utf8_lossy(body).into());
            status < 300
        })?;
        Ok(text.into_inner())
    }

    pub fn read(&self, path: &str) -> anyhow::Result<String> {
        self.call(get(path))
    }

    pub fn post(&self, path: &str, body: &str) -> anyhow::Result<String> {
        self.call(post(path, body))
    }

    pub fn advance(&self, seconds: u64) -> anyhow::Result<()> {
        self.post("/sandbox/clock", &format!(r#"{{"advance_seconds": {seconds}}}"#)).map(drop)
    }

    /// The median time of a read.
    pub fn time(&self, path: &str) -> anyhow::Result<Duration> {
        Ok(self.send(1, &vec![get(path); 31], &|status, _| status == 200)?.spread()[0])
    }
}
