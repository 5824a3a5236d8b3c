//! The work that is measured.

use std::cell::RefCell;
use std::fs::File;
use std::process::Command;
use std::time::Duration;

use anyhow::ensure;
use serde_json::Value;
use tempfile::TempDir;

use crate::baseline::{BARE_ROUTE, verifications_per_second};
use crate::load::{Load, Run, get, post};
use crate::messages::{MAX_OFFENCES, Network, VALIDATORS, validator_id};
use crate::server::Server;

const BATCHED_CASES: usize = 60_000;
const SINGLE_CASES: usize = 40_000;
const VOTES: usize = 200_000;
const READ_FOR: Duration = Duration::from_secs(1);
const READ_ROUNDS: u32 = 5;

/// Items in a bulk request, and such requests at a time.
const BULK_ITEMS: usize = 10_000;
const BULK_CONNECTIONS: usize = 2;
const CONNECTIONS: usize = 64;

pub struct Rate {
    pub work: &'static str,
    pub per_second: f64,
    pub latency: Option<[Duration; 3]>,
    pub baseline_name: &'static str,
    pub baseline: f64,
}

pub struct Figures {
    pub rates: Vec<Rate>,
    pub start_up: Duration,
    pub peak_memory: Option<u64>,
}

pub struct Bench {
    network: Network,
    command: Command,
    portal: Server,
    cases: usize,
    votes: usize,
    _folder: TempDir,
}

impl Bench {
    pub fn start(postgres: Option<String>) -> anyhow::Result<Self> {
        // The build's own folder is on a real disk, where the system's temporary one may be in memory.
        let (folder, network) = (tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?, Network::new());
        std::fs::write(folder.path().join("network.toml"), network.file()?)?;
        let mut command = Command::new(env!("CARGO_BIN_EXE_slashgate"));
        command.current_dir(&folder).args(["serve", "--listen", "127.0.0.1:0", "--rate-limit", "0"]);
        command.args(["--database", postgres.as_deref().unwrap_or("sqlite://portal.db")]);
        command.stderr(File::create(folder.path().join("log"))?);
        Ok(Self { portal: Server::start(&mut command)?, network, command, cases: 0, votes: 0, _folder: folder })
    }

    pub fn fill_to(&mut self, cases: usize) -> anyhow::Result<()> {
        while self.cases < cases {
            self.batches((cases - self.cases).min(BATCHED_CASES))?;
            eprint!("\r{} cases stored", self.cases);
        }
        eprintln!();
        Ok(())
    }

    pub fn measure(&mut self) -> anyhow::Result<Figures> {
        let (peak_before, start_up) = (self.portal.peak_memory(), self.start_up()?);
        let mut rates = vec![
            against_signatures("cases by /evidence/batch", BATCHED_CASES, 2, || self.batches(BATCHED_CASES))?,
            against_signatures("cases by POST /evidence", SINGLE_CASES, 2, || self.singles())?,
            against_signatures("CometBFT votes by /votes", VOTES, 1, || self.votes())?,
        ];
        rates.extend(self.reputation()?);
        Ok(Figures { rates, start_up, peak_memory: self.portal.peak_memory().max(peak_before) })
    }

    /// The median of five.
    fn start_up(&mut self) -> anyhow::Result<Duration> {
        let mut times = Vec::new();
        for _ in 0..5 {
            self.portal.stop()?;
            self.portal = Server::start(&mut self.command)?;
            times.push(self.portal.start_up);
        }
        times.sort();
        Ok(times[2])
    }

    fn next_proofs(&mut self, count: usize) -> anyhow::Result<Vec<String>> {
        self.cases += count;
        ensure!(self.cases <= MAX_OFFENCES, "the benchmark's network has only {MAX_OFFENCES} offences");
        self.network.proofs(self.cases - count..self.cases)
    }

    fn send(
        &self,
        connections: usize,
        requests: &[Vec<u8>],
        check: &dyn Fn(u16, &[u8]) -> bool,
    ) -> anyhow::Result<Run> {
        Load { address: self.portal.address, connections, requests, repeat_for: None }.run(check)
    }

    fn read(&self, path: &str) -> anyhow::Result<String> {
        let text = RefCell::new(String::new());
        self.send(1, &[get(path)], &|status, body| {
            text.replace(String::from_utf8_lossy(body).into());
            status == 200
        })?;
        Ok(text.into_inner())
    }

    /// Every proof so far has opened a case, and the latest case of each validator still took stake.
    fn check_cases(&self) -> anyhow::Result<()> {
        let status: Value = serde_json::from_str(&self.read("/status")?)?;
        ensure!(
            status["frozen_cases"] == self.cases,
            "{} cases are frozen, not {}",
            status["frozen_cases"],
            self.cases
        );
        ensure!(
            !self.read(&format!("/evidence?limit={VALIDATORS}"))?.contains(r#""amount":"0""#),
            "a case took no stake"
        );
        Ok(())
    }

    fn batches(&mut self, count: usize) -> anyhow::Result<Run> {
        let requests = bulk("/evidence/batch", &self.next_proofs(count)?);
        let run = self.send(BULK_CONNECTIONS, &requests, &|status, _| status == 200)?;
        self.check_cases().map(|()| run)
    }

    fn singles(&mut self) -> anyhow::Result<Run> {
        let requests: Vec<_> = self.next_proofs(SINGLE_CASES)?.iter().map(|proof| post("/evidence", proof)).collect();
        let run = self.send(CONNECTIONS, &requests, &|status, _| status == 201)?;
        self.check_cases().map(|()| run)
    }

    fn votes(&mut self) -> anyhow::Result<Run> {
        self.votes += VOTES;
        let requests = bulk("/votes", &self.network.votes(self.votes - VOTES..self.votes)?);
        let all_accepted =
            |body: &[u8]| serde_json::from_slice::<Value>(body).is_ok_and(|it| it["accepted"] == BULK_ITEMS);
        self.send(BULK_CONNECTIONS, &requests, &|status, body| status == 200 && all_accepted(body))
    }

    /// Each validator's in turn: once straight after the writes, when each answer is made from the database, and then
    /// again and again. The baselines are a bare route with an answer of the same size, and one with two bytes.
    fn reputation(&self) -> anyhow::Result<[Rate; 3]> {
        let paths: Vec<_> =
            (0..VALIDATORS).map(|index| format!("/validators/{}/reputation", validator_id(index))).collect();
        let (reads, root): (Vec<_>, _) = (paths.iter().map(|path| get(path)).collect(), [get("/")]);
        let first = self.send(CONNECTIONS, &reads, &|status, _| status == 200)?.per_second();

        let bare = |constant: &str| Server::start(Command::new(std::env::current_exe()?).env(BARE_ROUTE, constant));
        let (same_body, two_bytes) = (bare(&self.read(&paths[0])?)?, bare("ok")?);
        // They take turns, so that a slow spell of the machine falls on all three alike.
        let mut rates = [0.0; 3];
        for _ in 0..READ_ROUNDS {
            let loads = [(&self.portal, &reads[..]), (&same_body, &root), (&two_bytes, &root)];
            for (rate, (server, requests)) in rates.iter_mut().zip(loads) {
                let load =
                    Load { address: server.address, connections: CONNECTIONS, requests, repeat_for: Some(READ_FOR) };
                *rate += load.run(&|status, _| status == 200)?.per_second() / f64::from(READ_ROUNDS);
            }
        }
        let [again, same_body, two_bytes] = rates;
        let rate = |work, per_second, baseline_name, baseline| Rate {
            work,
            per_second,
            latency: None,
            baseline_name,
            baseline,
        };
        Ok([
            rate("reputation", again, "a bare route, same body", same_body),
            rate("reputation", again, "a bare route, 2-byte body", two_bytes),
            rate("reputation after a write", first, "a bare route, same body", same_body),
        ])
    }
}

fn bulk(path: &str, items: &[String]) -> Vec<Vec<u8>> {
    items.chunks(BULK_ITEMS).map(|chunk| post(path, &chunk.join("\n"))).collect()
}

/// Runs work of `count` items with so many `signatures` each. *V* is the higher of its values just before and after.
fn against_signatures(
    work: &'static str,
    count: usize,
    signatures: u32,
    run: impl FnOnce() -> anyhow::Result<Run>,
) -> anyhow::Result<Rate> {
    let (before, run, after) = (verifications_per_second(), run()?, verifications_per_second());
    Ok(Rate {
        work,
        per_second: count as f64 / run.elapsed.as_secs_f64(),
        latency: (run.latencies.len() == count).then(|| run.spread()),
        baseline_name: if signatures == 1 { "V" } else { "V/2" },
        baseline: before.max(after) / f64::from(signatures),
    })
}
