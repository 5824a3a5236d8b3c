//! The law: nothing that an offender signs may help it.
//!
//! A seeded history runs twice, the second time with the offender's own proofs and actions inserted. Its votes matter
//! to the books only as the proofs that they make. The insertions avoid the exceptions that docs/rules.md lists.
//!
//! For a longer run: `SLASHGATE_TEST_SEEDS=500 cargo test --lib rules::tests::law`.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use super::random::rng::SeededRng;
use super::random::seeds;
use crate::rules::records::jail::JailTerm;
use crate::rules::records::version::RulesVersion;

const OFFENDER: &str = "v0";

/// The real offences are dated from this day on, so that the days before are free for backdated proofs.
const START: i64 = 3 * DAY;
const END: i64 = 16 * DAY;

/// Each case can round by one unit, so totals may differ by this much.
const ROUNDING: u128 = 10;

#[derive(Clone, Debug)]
enum Input {
    Proof(Value),
    Action(&'static str, Value),
}

/// Inputs, each with the time at which it arrives.
type History = Vec<(i64, Input)>;

struct Scenario {
    settings: Value,
    history: History,
    insertions: History,
    /// The epochs of the real offences.
    epochs: Vec<u64>,
    has_report: bool,
}

fn proof(rng: &mut SeededRng, id: &str, position: u64, reporter: &str) -> Input {
    let roots = [(id, state_root("a")), (id, state_root("b"))];
    let proof = if rng.one_in(3) { statements("bad_state_root", position, &roots) } else { double_vote(id, position) };
    Input::Proof(named(reporter, proof))
}

fn scenario(seed: u64) -> Scenario {
    let rng = &mut SeededRng::new(seed);
    let preset = ["graduated", "tombstone", "graduated", "flat"][seed as usize % 4];
    let mut stakes = validators(7, 1_000_000);
    stakes[0] = registration(OFFENDER, rng.pick(&[10_000, 1_000_000]));
    // A proof that settles before a later real offence lowers that one's stake: reporting first settles sooner.
    let incidents = if preset == "tombstone" { 1 } else { 1 + rng.below(2) };
    let mut history = History::new();
    for _ in 0..3 {
        let deposit = json!({"validator_id": OFFENDER, "amount": rng.pick(&[5000, 990_000])});
        history.push((rng.within(START + 2 * DAY), Input::Action("deposit", deposit)));
    }

    let delay = rng.pick(&[0, HOUR, 2 * DAY, 2 * DAY]);
    let mut offences = Vec::new();
    let mut others = vec!["v1", "v2", "v3", "v4"];
    let mut has_other_offenders = false;
    for incident in 0..incidents {
        let epoch_start = START + (incident * 16 + rng.below(8)) as i64 * EPOCH;
        for _ in 0..1 + rng.below(2) {
            let time = epoch_start + rng.within(EPOCH);
            history.push((time + delay, proof(rng, OFFENDER, round(time), "watch")));
            offences.push(time);
        }
        for _ in 0..rng.below(3) {
            let other = rng.take(&mut others).unwrap();
            let time = epoch_start + rng.within(EPOCH);
            history.push((time + rng.pick(&[0, HOUR]), proof(rng, other, round(time), "watch")));
            has_other_offenders = true;
        }
    }
    let has_report = rng.one_in(2);
    if has_report {
        let from = round(START - DAY);
        history.push((START - DAY + HOUR, Input::Action("report", report("downtime", OFFENDER, from, from + 150))));
    }

    let epochs: Vec<_> = offences.iter().map(|time| (time / EPOCH) as u64).collect();
    let mut insertions = History::new();
    for _ in 0..1 + rng.below(3) {
        let real = rng.pick(&offences);
        // Under `once` any proof counts with the real ones, so it must not settle before the report.
        let earliest = if preset == "tombstone" && has_report { START - DAY } else { 0 };
        let arrival = rng.pick(&[real - 20 * HOUR, real - HOUR, real - real % EPOCH, real + DAY, earliest + HOUR]);
        let time = match rng.below(4) {
            0 => rng.within(arrival),
            1 => arrival + rng.within(DAY),
            2 => real - real % EPOCH + rng.within(EPOCH),
            _ => real,
        };
        let reporter = rng.pick(&["watch", "watch", "friend"]);
        let spacing = rng.pick(&[SECOND, EPOCH]);
        for time in (0..rng.pick(&[1, 6])).map(|step| time - step * spacing).filter(|time| *time >= 0) {
            let is_real_slot = offences.iter().any(|real| round(*real) == round(time));
            let is_early = is_real_slot && (has_other_offenders || preset == "flat" || offences.len() > 1);
            let counts_with_real = epochs.contains(&((time / EPOCH) as u64));
            if !(is_early || (counts_with_real && incidents > 1)) {
                insertions.push((arrival, proof(rng, OFFENDER, round(time), reporter)));
            }
        }
    }
    if rng.one_in(3) {
        insertions.clear();
    }
    for _ in 0..2 {
        insertions.push((rng.pick(&offences) + rng.within(2 * DAY), Input::Action("unjail", own(OFFENDER))));
    }
    let settings = json!({"validators": stakes, "policy": {"preset": preset, "unjail_fee": 0, "min_stake": 1}});
    Scenario { settings, history, insertions, epochs, has_report }
}

#[derive(Debug)]
struct Outcome {
    lost: u128,
    strikes: usize,
    is_jailed_for_good: bool,
    /// What the reporter of the other validators earned.
    rewards: u128,
    /// The committees of the real offences' epochs, and that of the report's.
    committees: Vec<Vec<String>>,
    reported_committee: Vec<String>,
}

fn run(version: RulesVersion, scenario: &Scenario, insertions: &[(i64, Input)]) -> Outcome {
    let mut harness = Harness::under(version, scenario.settings.clone());
    let mut inputs: Vec<_> = insertions.iter().chain(&scenario.history).collect();
    inputs.sort_by_key(|(time, _)| *time);
    let mut cases = Vec::new();
    for (time, input) in inputs {
        harness.go_to(*time);
        // A refusal is one of the things that an offender can bring about, so none ends the run.
        match input {
            Input::Proof(proof) => {
                cases.extend(harness.submit(proof).ok().filter(|it| !it.is_duplicate).map(|it| it.case))
            }
            Input::Action(kind, fields) => {
                let request = harness.request(kind, fields.clone());
                cases.extend(harness.send(&request).ok().filter(|_| *kind == "report").map(|it| harness.case(it.id)));
            }
        }
    }
    harness.go_to(END);
    let mut lost = 0;
    let mut rewards = 0;
    for case in cases {
        let Some(slash) = harness.case(case.hash).slash().cloned() else { continue };
        match case.validator_id.as_str() {
            OFFENDER => lost += slash.amount.0,
            _ => rewards += slash.distribution().reporter.0,
        }
    }
    let jail = harness.validator(OFFENDER).jail;
    Outcome {
        lost,
        strikes: jail.strikes(),
        is_jailed_for_good: jail.term() == Some(JailTerm::Permanent),
        rewards,
        committees: scenario.epochs.iter().map(|epoch| harness.committee(*epoch)).collect(),
        reported_committee: harness.committee(((START - DAY) / EPOCH) as u64),
    }
}

/// The parts of the law that the history of this seed breaks.
fn breaches(version: RulesVersion, seed: u64) -> Vec<&'static str> {
    let scenario = scenario(seed);
    let plain = run(version, &scenario, &[]);
    let altered = run(version, &scenario, &scenario.insertions);
    println!("seed {seed}\n  {plain:?}\n  {altered:?}");
    // By leaving or rejoining a committee the offender changes n. Outside one it adds to no k, and answers for no
    // liveness offence.
    let is_same_n = plain.committees == altered.committees;
    let has_grown =
        plain.committees.iter().zip(&altered.committees).any(|(plain, altered)| altered.len() > plain.len());
    let is_excused = has_grown || (scenario.has_report && plain.reported_committee != altered.reported_committee);
    let parts = [
        ("it lost less", !is_excused && altered.lost + ROUNDING < plain.lost),
        ("it was spared jail", altered.strikes < plain.strikes),
        ("it escaped a permanent jail", plain.is_jailed_for_good && !altered.is_jailed_for_good),
        ("another's reporter earned less", is_same_n && altered.rewards + ROUNDING < plain.rewards),
    ];
    parts.into_iter().filter_map(|(breach, holds)| holds.then_some(breach)).collect()
}

#[test]
fn nothing_that_an_offender_signs_helps_it() {
    for seed in seeds(48) {
        assert_eq!(breaches(RulesVersion::LATEST, seed), [""; 0], "seed {seed}");
    }
}

#[test]
fn version_1_breaks_the_law() {
    let mut unseen = vec!["it lost less", "it escaped a permanent jail", "another's reporter earned less"];
    let all_seen = (0..400).any(|seed| {
        let found = breaches(RulesVersion::FIRST, seed);
        unseen.retain(|breach| !found.contains(breach));
        unseen.is_empty()
    });
    assert!(all_seen, "no history showed that {unseen:?}");
}
