//! Rates of a busy portal, with a given number of stored cases.

use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{anyhow, ensure};
use serde_json::Value;

use crate::baseline::{BARE_ROUTE, verifications_per_second};
use crate::load::{Load, Run, get, post};
use crate::messages::{MAX_OFFENCES, Network, VALIDATORS, validator_id};
use crate::portal::Portal;
use crate::report;
use crate::server::Server;

const BATCHED_CASES: usize = 60_000;
const SINGLE_CASES: usize = 40_000;
const VOTES: usize = 200_000;
const READ_FOR: Duration = Duration::from_secs(1);
const READ_ROUNDS: u32 = 5;

/// Cases a second that arrive beside the reads. They are against the first tenth of the validators, who are not read.
const ARRIVALS: u32 = 500;
const ACCUSED: usize = VALIDATORS / 10;

/// Items in a bulk request, and such requests at a time.
const BULK_ITEMS: usize = 10_000;
const BULK_CONNECTIONS: usize = 2;
const CONNECTIONS: usize = 64;

pub struct Bench {
    network: Network,
    portal: Portal,
    /// How many of the network's offences have been sent, and how many cases there are.
    offences: usize,
    cases: usize,
    votes: usize,
}

impl Bench {
    pub fn start(postgres: Option<String>) -> anyhow::Result<Self> {
        let network = Network::new(VALIDATORS);
        Ok(Self { portal: Portal::start(&network, postgres.as_deref())?, network, offences: 0, cases: 0, votes: 0 })
    }

    pub fn measure_with(&mut self, cases: usize) -> anyhow::Result<()> {
        while self.cases < cases {
            self.batches((cases - self.cases).min(BATCHED_CASES))?;
            eprint!("\r{} cases stored", self.cases);
        }
        println!("\n{cases} stored cases");
        let peak_before = self.portal.server.peak_memory();
        println!("  {:<34}{:>11.2?}", "start-up", self.portal.restart()?);
        // Later on, the file holds votes too.
        if self.votes == 0 {
            report::bytes("disk for a case", self.portal.file_size("portal.db").map(|size| size / self.cases as u64));
        }

        against_signatures("cases by /evidence/batch", BATCHED_CASES, 2, || self.batches(BATCHED_CASES))?;
        let singles = against_signatures("cases by POST /evidence", SINGLE_CASES, 2, || self.singles())?;
        let [median, p99, longest] = singles.spread();
        report::times("  their 99th percentile", p99, "the median", median);
        report::times("  the longest wait", longest, "the median", median);
        let honest = against_signatures("CometBFT votes by /votes", VOTES, 1, || self.votes(None))?;
        report::times("  with one in 512 forged", self.votes(Some(512))?.elapsed, "with none", honest.elapsed);
        self.reputation()?;

        let ordinary = self.portal.time("/evidence")?;
        let nothing = self.portal.time("/evidence?reporter=watch-1&state=voided&offence=bad_anchor")?;
        report::times("filters that match nothing", nothing, "an ordinary page", ordinary);
        report::bytes("peak resident memory", self.portal.server.peak_memory().max(peak_before));
        self.wal_under_readers()?;
        report::bytes("  peak resident memory by then", self.portal.server.peak_memory());
        // The next size's peak memory is to be that of its own work.
        self.portal.restart().map(drop)
    }

    fn next_proofs(&mut self, count: usize) -> anyhow::Result<Vec<String>> {
        self.offences += count;
        self.cases += count;
        ensure!(self.offences <= MAX_OFFENCES, "the benchmark's network has only {MAX_OFFENCES} offences");
        self.network.proofs(self.offences - count..self.offences)
    }

    /// Every proof so far has opened a case, and the latest cases still took stake.
    fn check_cases(&self) -> anyhow::Result<()> {
        let status: Value = self.portal.read("/status")?.parse()?;
        ensure!(
            status["frozen_cases"] == self.cases,
            "{} cases are frozen, not {}",
            status["frozen_cases"],
            self.cases
        );
        let latest = self.portal.read(&format!("/evidence?limit={VALIDATORS}"))?;
        ensure!(!latest.contains(r#""amount":"0""#), "a case took no stake");
        Ok(())
    }

    fn batches(&mut self, count: usize) -> anyhow::Result<Run> {
        let requests = bulk("/evidence/batch", &self.next_proofs(count)?);
        let run = self.portal.send(BULK_CONNECTIONS, &requests, &|status, _| status == 200)?;
        self.check_cases().map(|()| run)
    }

    fn singles(&mut self) -> anyhow::Result<Run> {
        let requests: Vec<_> = self.next_proofs(SINGLE_CASES)?.iter().map(|proof| post("/evidence", proof)).collect();
        let run = self.portal.send(CONNECTIONS, &requests, &|status, _| status == 201)?;
        self.check_cases().map(|()| run)
    }

    fn votes(&mut self, forged_every: Option<usize>) -> anyhow::Result<Run> {
        self.votes += VOTES;
        let requests = bulk("/votes", &self.network.votes(self.votes - VOTES..self.votes, forged_every)?);
        let forged = forged_every.map_or(0..=0, |every| BULK_ITEMS / every..=BULK_ITEMS.div_ceil(every));
        let is_right = |answer: Value| forged.clone().any(|forged| answer["accepted"] == BULK_ITEMS - forged);
        self.portal.send(BULK_CONNECTIONS, &requests, &|_, body| serde_json::from_slice(body).is_ok_and(is_right))
    }

    /// Each validator's in turn: once from the database, then again and again, at rest and while cases arrive.
    fn reputation(&mut self) -> anyhow::Result<()> {
        let path = |index| format!("/validators/{}/reputation", validator_id(index));
        let reads: Vec<_> = (ACCUSED..VALIDATORS).map(|index| get(&path(index))).collect();
        let first = self.portal.send(CONNECTIONS, &reads, &|status, _| status == 200)?.per_second();

        let bare = |constant: &str| Server::start(Command::new(std::env::current_exe()?).env(BARE_ROUTE, constant));
        let same_body = bare(&self.portal.read(&path(ACCUSED))?)?;
        let two_bytes = bare("ok")?;
        let root = [get("/")];
        // They take turns, so that a slow spell of the machine falls on all alike.
        let mut rates = [0.0; 4];
        for _ in 0..READ_ROUNDS {
            let arrivals = self.arrivals()?;
            let portal = self.portal.server.address;
            let loads =
                [(portal, &reads[..]), (same_body.address, &root), (two_bytes.address, &root), (portal, &reads)];
            for (index, (address, requests)) in loads.into_iter().enumerate() {
                let load = Load { address, connections: CONNECTIONS, requests, repeat_for: Some(READ_FOR), pace: None };
                let requests = if index == 3 { &arrivals[..] } else { &[] };
                let pace = Some(Duration::from_secs(1) / ARRIVALS);
                let writes = Load { address: portal, connections: CONNECTIONS, requests, repeat_for: None, pace };
                let run = beside(
                    || writes.run(&|status, _| status == 201).map(drop),
                    || load.run(&|status, _| status == 200),
                )?;
                rates[index] += run.per_second() / f64::from(READ_ROUNDS);
            }
        }
        let [again, same_body, two_bytes, while_writing] = rates;
        report::rate("reputation", again, "a bare route, same body", same_body);
        report::rate("reputation", again, "a bare route, 2-byte body", two_bytes);
        report::rate("  while 500 cases a second arrive", while_writing, "a bare route, same body", same_body);
        report::rate("  from the database", first, "a bare route, same body", same_body);
        Ok(())
    }

    /// A second's worth of proofs against the validators that are not read.
    fn arrivals(&mut self) -> anyhow::Result<Vec<Vec<u8>>> {
        let rounds = ARRIVALS as usize / ACCUSED;
        let proofs = self.next_proofs(rounds * VALIDATORS)?.into_iter().enumerate();
        let first = self.offences - rounds * VALIDATORS;
        let chosen = proofs.filter(|(index, _)| Network::offender(first + index) < ACCUSED);
        self.cases -= rounds * (VALIDATORS - ACCUSED);
        Ok(chosen.map(|(_, proof)| post("/evidence", &proof)).collect())
    }

    /// The largest that the write-ahead log gets during batches, while some long read is always under way.
    fn wal_under_readers(&mut self) -> anyhow::Result<()> {
        let requests = bulk("/evidence/batch", &self.next_proofs(BATCHED_CASES)?);
        let portal = &self.portal;
        let reads = vec![get("/evidence?limit=1000"); 8];
        let is_done = AtomicBool::new(false);
        let write = || {
            let run = portal.send(BULK_CONNECTIONS, &requests, &|status, _| status == 200);
            is_done.store(true, Ordering::Relaxed);
            run.map(drop)
        };
        let read = || {
            let mut largest = None;
            while !is_done.load(Ordering::Relaxed) {
                portal.send(4, &reads, &|status, _| status == 200)?;
                largest = largest.max(portal.file_size("portal.db-wal"));
            }
            Ok(largest)
        };
        report::bytes("write-ahead log under readers", beside(write, read)?);
        Ok(())
    }
}

/// Runs `work` while `other` runs on a second thread.
fn beside<T>(
    other: impl FnOnce() -> anyhow::Result<()> + Send,
    work: impl FnOnce() -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    std::thread::scope(|scope| {
        let other = scope.spawn(other);
        let outcome = work();
        other.join().map_err(|_| anyhow!("the second load panicked"))?.and(outcome)
    })
}

fn bulk(path: &str, items: &[String]) -> Vec<Vec<u8>> {
    items.chunks(BULK_ITEMS).map(|chunk| post(path, &chunk.join("\n"))).collect()
}

/// Runs work of `count` items with so many `signatures` each. *V* is the higher of its values just before and after.
fn against_signatures(
    work: &str,
    count: usize,
    signatures: u32,
    run: impl FnOnce() -> anyhow::Result<Run>,
) -> anyhow::Result<Run> {
    let before = verifications_per_second();
    let run = run()?;
    let baseline = before.max(verifications_per_second()) / f64::from(signatures);
    report::rate(work, count as f64 / run.elapsed.as_secs_f64(), if signatures == 1 { "V" } else { "V/2" }, baseline);
    Ok(run)
}
