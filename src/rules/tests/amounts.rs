//! The stake penalty and the rewards, with the worked amounts of docs/rules.md.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::records::case::State;
use crate::rules::transitions::settlement;
use crate::types::Digest;

fn committee_of_128() -> Harness {
    Harness::with(json!({"validators": validators(128, 10_000)}))
}

/// What each of `v0`'s double votes settles at, when `others` offend in the same epoch after it.
fn settled(cases: u64, others: usize) -> Vec<u128> {
    let mut harness = committee_of_128();
    let hashes: Vec<_> = (0..cases).map(|round| harness.accuse("v0", round)).collect();
    for other in 1..=others {
        harness.accuse(&format!("v{other}"), 0);
    }
    harness.go_to(DAY);
    hashes.into_iter().map(|hash| harness.amount(hash)).collect()
}

#[test]
fn repeats_in_one_epoch_double_the_total_up_to_half_the_stake() {
    assert_eq!(settled(5, 0), [1000, 1000, 2000, 1000, 0]);
    assert_eq!(settled(3, 42), [2000, 2000, 1000]);
}

#[test]
fn other_offenders_raise_the_rate_up_to_twice() {
    assert_eq!([1, 10, 41, 42, 60].map(|others| settled(1, others)[0]), [1023, 1238, 1976, 2000, 2000]);
}

#[test]
fn the_deadline_takes_the_projected_amount_and_shares_it() {
    let mut harness = committee_of_128();
    let first = harness.open(&named("watch", double_vote("v0", 0)));
    let second = harness.accuse("v1", 0);
    assert_eq!((harness.amount(first.hash), harness.amount(second)), (1000, 1023));
    assert_eq!(settlement::project(&mut harness.books(), &first).unwrap().unwrap().amount.0, 1023);
    harness.go_to(DAY);
    let shares = harness.slash(first.hash).distribution();
    assert_eq!((shares.burn.0, shares.treasury.0, shares.reporter.0), (513, 306, 204));
    // The second has no reporter, so that share is burned.
    let ledger = *harness.books().ledger();
    assert_eq!((ledger.burned.0, ledger.treasury.0, ledger.rewards.0), (513 + 717, 612, 204));
}

#[test]
fn a_void_lowers_what_the_others_pay_at_their_deadlines() {
    let mut harness = Harness::new();
    let voided = harness.accuse("v0", 0);
    let other = harness.accuse("v1", 0);
    harness.void(voided);
    assert_eq!(harness.balances("v1"), (8000, 2000));
    harness.go_to(DAY);
    assert_eq!((harness.amount(other), harness.balances("v1")), (1000, (9000, 0)));
}

#[test]
fn a_void_between_two_deadlines_cannot_lift_an_offence_over_its_maximum() {
    let mut harness = Harness::new();
    let anchor = |harness: &mut Harness, round| harness.open(&bad_anchor("v0", round, &["v1", "v2", "v3"])).hash;
    let early = [0, 1].map(|round| anchor(&mut harness, round));
    harness.go_to(HOUR);
    let accomplice = harness.accuse("v1", 0);
    let late = anchor(&mut harness, 2);
    harness.go_to(DAY);
    assert_eq!(early.map(|hash| harness.amount(hash)), [1000, 1000]);
    harness.void(accomplice);
    harness.go_to(2 * DAY);
    assert_eq!((harness.amount(late), harness.balances("v0")), (0, (8000, 0)));
}

#[test]
fn different_safety_offences_share_the_cap_of_half_the_stake() {
    let mut harness = Harness::new();
    let votes = [0, 1, 2].map(|round| harness.accuse("v0", round));
    harness.reduce(votes[2], 1);
    let roots = |round| statements("bad_state_root", round, &[("v0", state_root("a")), ("v0", state_root("b"))]);
    let roots = [0, 1].map(|round| harness.open(&roots(round)).hash);
    assert_eq!(roots.map(|hash| harness.amount(hash)), [1000, 0], "a reduction makes no room");
}

#[test]
fn the_base_is_the_stake_in_the_millisecond_of_the_offence() {
    let mut harness = Harness::new();
    harness.go_to(10 * SECOND);
    harness.run("deposit", json!({"validator_id": "v0", "amount": 10_000}));
    harness.go_to(10 * SECOND + 1);
    harness.run("deposit", json!({"validator_id": "v0", "amount": 50_000}));
    let base = |round| harness.open(&double_vote("v0", round)).slash().unwrap().terms.base.0;
    assert_eq!([9, 10, 11].map(base), [10_000, 20_000, 70_000]);
}

#[test]
fn a_case_never_takes_more_than_the_validator_has() {
    let mut harness = Harness::with(json!({"policy": {"offences": {"equivocation": {"rate_bps": 4000}}}}));
    harness.go_to(2 * EPOCH);
    let hashes = [0, 1, 2].map(|epoch| harness.accuse("v0", round(epoch * EPOCH)));
    harness.go_to(2 * DAY);
    assert_eq!((hashes.map(|hash| harness.amount(hash)), harness.balances("v0")), ([4000, 4000, 2000], (0, 0)));
}

#[test]
fn a_newcomer_pays_half_until_the_end_of_the_next_epoch() {
    let mut harness = Harness::with(json!({"position_ms": 1}));
    harness.go_to(HOUR);
    harness.run("register", json!({"validator": registration("new", 10_000)}));
    harness.go_to(2 * EPOCH);
    let hashes = [2 * EPOCH - 1, 2 * EPOCH].map(|millis| harness.accuse("new", millis as u64));
    assert_eq!(hashes.map(|hash| harness.amount(hash)), [500, 1000]);
}

#[test]
fn the_largest_stake_is_slashed_exactly() {
    let whale = 10u128.pow(30) - 127 * 10_000;
    let mut all = validators(128, 10_000);
    all[0] = registration("v0", whale);
    let mut harness = Harness::with(json!({"validators": all}));
    let hash = harness.accuse("v0", 0);
    harness.accuse("v1", 0);
    harness.go_to(DAY);
    assert_eq!(harness.amount(hash), whale * 43 / 420);
}

#[test]
fn flat_takes_a_tenth_of_what_is_left_at_once_and_jails_nobody() {
    let mut harness = Harness::with(json!({"policy": {"preset": "flat"}}));
    let cases = [0, 1, 2].map(|round| harness.open(&named("watch", double_vote("v0", round))));
    assert!(cases.iter().all(|case| case.state() == State::Finalized));
    assert_eq!(cases.map(|case| harness.amount(case.hash)), [1000, 900, 810]);
    assert_eq!((harness.books().ledger().burned.0, harness.validator("v0").jail.term()), (2710, None));
}

#[test]
fn tombstone_charges_the_first_safety_case_that_stands_and_no_other() {
    let mut harness = Harness::with(json!({"policy": {"preset": "tombstone"}}));
    harness.go_to(EPOCH);
    let hashes = [0, 1, round(EPOCH)].map(|round| harness.accuse("v0", round));
    assert_eq!(hashes.map(|hash| harness.amount(hash)), [500, 0, 0]);
    harness.void(hashes[0]);
    harness.go_to(2 * DAY);
    assert_eq!(hashes.map(|hash| harness.amount(hash)), [0, 500, 0]);
}

fn reward(harness: &mut Harness, reporter: &str, id: &str, round: u64) -> (Digest, u128) {
    let case = harness.open(&named(reporter, double_vote(id, round)));
    (case.hash, case.slash().unwrap().distribution().reporter.0)
}

#[test]
fn a_name_earns_on_every_case_but_a_validator_earns_nothing_under_its_own_id() {
    let mut harness =
        Harness::with(json!({"validators": validators(8, 10_000), "policy": {"correlation_max_bps": 10_000}}));
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(|index| reward(&mut harness, "watch", &format!("v{index}"), 0).1), [200; 7]);
    assert_eq!(reward(&mut harness, "v7", "v7", 0).1, 0);
}

#[test]
fn a_case_that_takes_stake_only_at_its_deadline_pays_its_reporter() {
    let mut harness = Harness::new();
    let first = [0, 1, 2, 3].map(|round| harness.accuse("v0", round));
    assert_eq!(reward(&mut harness, "watch", "v0", 4).1, 0);
    first.into_iter().for_each(|hash| harness.void(hash));
    harness.go_to(DAY);
    assert_eq!(harness.books().reporter(&"watch".parse().unwrap()).unwrap().paid_reward.0, 200);
}
