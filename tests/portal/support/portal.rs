//! A `slashgate serve` process for one test.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{Answer, Setup, action, new_database, request, signed, slashgate};

pub struct Portal {
    pub setup: Setup,
    /// Its working directory, with `network.toml` and its `log`.
    pub folder: TempDir,
    pub database: String,
    pub url: String,
    pub process: Option<Child>,
}

impl Portal {
    pub fn new(setup: Setup) -> Self {
        let mut portal = Self::stopped(setup);
        portal.restart();
        portal
    }

    pub fn stopped(setup: Setup) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let database = setup.database.clone().unwrap_or_else(|| new_database(folder.path()));
        Self { setup, folder, database, url: String::new(), process: None }
    }

    /// Kills it if it runs, and starts it on the same database with `setup` as that is now.
    #[track_caller]
    pub fn restart(&mut self) {
        self.try_restart().unwrap_or_else(|log| panic!("the portal did not start: {log}"));
    }

    /// If the portal does not start, the error is its log.
    pub fn try_restart(&mut self) -> Result<(), String> {
        self.kill();
        fs::write(self.folder.path().join("network.toml"), self.setup.network_file()).unwrap();
        let mut command = slashgate();
        command.current_dir(&self.folder).args(["serve", "--database", &self.database]).args(&self.setup.flags);
        command.env("SLASHGATE_LISTEN", "127.0.0.1:0").env("SLASHGATE_RATE_LIMIT", "0");
        command
            .envs(self.setup.clock.iter().map(|time| ("SLASHGATE_SANDBOX_CLOCK", time)))
            .envs(self.setup.environment.clone());
        let log = File::create(self.folder.path().join("log")).unwrap();
        let process = self.process.insert(command.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let Some(url) = line.trim().strip_prefix("listening on ") else {
            self.kill();
            return Err(self.log());
        };
        self.url = url.into();
        Ok(())
    }

    /// kill -9.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            process.wait().unwrap();
        }
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap()
    }

    #[track_caller]
    pub fn call(&self, method: &str, path: &str, headers: &[(&str, &str)], body: &[u8]) -> Answer {
        request(method, &format!("{}{path}", self.url), headers, body).unwrap()
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: &Value) -> Answer {
        self.call("POST", path, &[], body.to_string().as_bytes())
    }

    /// A read that must succeed.
    #[track_caller]
    pub fn get(&self, path: &str) -> Value {
        let answer = self.call("GET", path, &[], &[]);
        assert_eq!(answer.status, 200, "{path}: {}", answer.text);
        answer.body
    }

    /// Every item of a list.
    pub fn walk(&self, path: &str) -> Vec<Value> {
        let mut items = Vec::new();
        let mut page = self.get(path);
        loop {
            items.append(page["items"].as_array_mut().unwrap());
            let Some(cursor) = page["next"].as_str() else { return items };
            page = self.get(&format!("{path}{}cursor={cursor}", if path.contains('?') { '&' } else { '?' }));
        }
    }

    #[track_caller]
    pub fn advance(&self, seconds: u64) {
        assert_eq!(self.post("/sandbox/clock", &json!({"advance_seconds": seconds})).status, 200);
    }

    /// Posts a proof that must open a case, and returns its hash.
    #[track_caller]
    pub fn slash(&self, proof: &Value) -> String {
        let answer = self.post("/evidence", proof);
        assert_eq!((answer.status, &answer.body["applied"]), (201, &json!(true)), "{}", answer.text);
        answer.body["evidence"]["hash"].as_str().unwrap().into()
    }

    pub fn act(&self, signers: &[&str], kind: &str, fields: Value) -> Answer {
        self.post("/actions", &signed(&action(kind, fields), signers))
    }

    pub fn govern(&self, kind: &str, fields: Value) -> Answer {
        self.act(&["g0", "g1"], kind, fields)
    }

    pub fn case(&self, hash: &str) -> Value {
        self.get(&format!("/evidence/{hash}"))
    }

    /// A validator's unfrozen and frozen stake.
    pub fn balances(&self, id: &str) -> (u128, u128) {
        let validator = self.get(&format!("/validators/{id}"));
        (amount(&validator["stake"]), amount(&validator["frozen"]))
    }
}

impl Drop for Portal {
    fn drop(&mut self) {
        self.kill();
    }
}

#[track_caller]
pub fn amount(text: &Value) -> u128 {
    text.as_str().unwrap().parse().unwrap()
}
