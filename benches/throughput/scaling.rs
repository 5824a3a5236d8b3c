//! Work whose cost must not follow the size of the network, or the length of one validator's history.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::ensure;
use serde_json::{Value, json};
use slashgate::Digest;

use crate::load::{get, post};
use crate::messages::{EPOCH_SECONDS, Network, key_of, validator_id};
use crate::portal::Portal;
use crate::report;

const REGISTRATIONS: usize = 200;
const DAY_SECONDS: u64 = 86_400;

pub fn run() -> anyhow::Result<()> {
    println!("\nLarger networks");
    let mut registration = Vec::new();
    for validators in [1000, 10_000] {
        let network = Network::new(validators);
        let portal = Portal::sandbox(&network)?;
        if validators == 10_000 {
            lists(&portal)?;
        }
        registration.push(register_and_prove(&portal, &network, validators..validators + REGISTRATIONS)?);
        if validators == 10_000 {
            history(&portal, &network)?;
        }
    }
    report::times("registration and next proof", registration[1], "a tenth of the validators", registration[0]);
    largest()?;
    tiny_values()
}

/// The median time of a registration together with a proof against the newcomer.
fn register_and_prove(portal: &Portal, network: &Network, newcomers: Range<usize>) -> anyhow::Result<Duration> {
    let mut requests = Vec::new();
    for index in newcomers {
        let id = validator_id(index);
        let validator = json!({"id": id, "key": key_of(index).public(), "stake": "10000"});
        requests.push(post("/actions", &network.observed("register", json!({"validator": validator}))));
        requests.push(post("/evidence", &network.proof(index, network.present_position())?));
    }
    let run = portal.send(1, &requests, &|status, _| matches!(status, 200 | 201))?;
    let mut pairs: Vec<Duration> = run.in_order.chunks(2).map(|pair| pair.iter().sum()).collect();
    pairs.sort();
    Ok(pairs[pairs.len() / 2])
}

fn lists(portal: &Portal) -> anyhow::Result<()> {
    let overview = portal.time("/")?;
    report::times("the validators' page", portal.time("/ui/validators")?, "the overview", overview);
    report::times("search", portal.time("/ui/search?q=dator-99")?, "the overview", overview);
    Ok(())
}

/// The page of a frozen case, after 100 and then 1,000 other cases of its validator.
fn history(portal: &Portal, network: &Network) -> anyhow::Result<()> {
    let add = |validator, numbers: Range<u64>| {
        let position = |number| network.present_position() - number * EPOCH_SECONDS / 2;
        let proofs = numbers.map(|number| network.proof(validator, position(number))).collect::<Result<Vec<_>, _>>()?;
        portal.post("/evidence/batch", &proofs.join("\n")).map(drop)
    };
    let page_of_newest = |validator| {
        let cases: Value = portal.read(&format!("/evidence?limit=1&validator={}", validator_id(validator)))?.parse()?;
        ensure!(cases["items"][0]["state"] == "slashed_frozen", "the newest case is not frozen: {cases}");
        portal.time(&format!("/ui/cases/{}", cases["items"][0]["hash"].as_str().unwrap_or_default()))
    };
    add(0, 1..101)?;
    add(1, 1..1001)?;
    report::times("a case beside 1,000 frozen", page_of_newest(1)?, "beside 100", page_of_newest(0)?);
    portal.advance(DAY_SECONDS)?;
    add(0, 0..1)?;
    add(1, 0..1)?;
    report::times("a case after 1,000 settled", page_of_newest(1)?, "after 100", page_of_newest(0)?);
    Ok(())
}

fn largest() -> anyhow::Result<()> {
    let network = Network::new(100_000);
    let mut portal = Portal::sandbox(&network)?;
    let small = Portal::sandbox(&Network::new(1000))?.restart()?;
    report::times("first start, 100,000 validators", portal.server.start_up, "a restart with 1,000", small);
    report::bytes("  its peak memory", portal.server.peak_memory());
    report::times("restart, 100,000 validators", portal.restart()?, "with 1,000", small);

    // A boundary holds an election only if something has changed.
    let mut boundaries = Vec::new();
    for index in 0..5 {
        portal.post("/evidence", &network.proof(index, network.present_position())?)?;
        let started = Instant::now();
        portal.advance(EPOCH_SECONDS)?;
        boundaries.push(started.elapsed());
    }
    boundaries.sort();
    report::times("an epoch boundary", boundaries[2], "GET /status", portal.time("/status")?);
    report::bytes("  peak memory since the restart", portal.server.peak_memory());
    Ok(())
}

/// A body of a few kilobytes that unpacks to two million values.
fn tiny_values() -> anyhow::Result<()> {
    use std::io::Write;
    let portal = Portal::sandbox(&Network::new(1))?;
    portal.send(1, &[get("/status")], &|status, _| status == 200)?;
    let before = portal.server.peak_memory();
    let mut body = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    write!(body, r#"{{"signed_vote_a":[{}0],"signed_vote_b":"{}"}}"#, "0,".repeat(2_000_000), Digest::of(""))?;
    let body = body.finish()?;
    let head = format!(
        "POST /evidence HTTP/1.1\r\nHost: localhost\r\nContent-Encoding: gzip\r\nContent-Length: {}\r\n\r\n",
        body.len()
    );
    portal.send(4, &vec![[head.as_bytes(), &body].concat(); 4], &|status, _| status >= 400)?;
    report::bytes("an idle portal's peak memory", before);
    report::bytes("  after 4 bodies of tiny values", portal.server.peak_memory());
    Ok(())
}
