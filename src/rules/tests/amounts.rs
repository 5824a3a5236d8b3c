//! The stake penalty and the rewards, with the worked amounts of docs/rules.md.

use serde_json::json;

use super::court::Court;
use super::wire::*;
use crate::rules::case::State;
use crate::rules::escrow;
use crate::types::Digest;

fn committee_of_128() -> Court {
    Court::with(json!({"validators": validators(128, 10_000)}))
}

/// What each of `v0`'s double votes settles at, when `others` offend in the same epoch after it.
fn settled(cases: u64, others: usize) -> Vec<u128> {
    let mut court = committee_of_128();
    let hashes: Vec<_> = (0..cases).map(|round| court.accuse("v0", round)).collect();
    for other in 1..=others {
        court.accuse(&format!("v{other}"), 0);
    }
    court.go_to(DAY);
    hashes.into_iter().map(|hash| court.amount(hash)).collect()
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
    let mut court = committee_of_128();
    let first = court.open(&named("watch", double_vote("v0", 0)));
    let second = court.accuse("v1", 0);
    assert_eq!((court.amount(first.hash), court.amount(second)), (1000, 1023));
    assert_eq!(escrow::project(&mut court.books(), &first).unwrap().unwrap().amount.0, 1023);
    court.go_to(DAY);
    let shares = court.slash(first.hash).distribution();
    assert_eq!((shares.burn.0, shares.treasury.0, shares.reporter.0), (513, 306, 204));
    // The second has no reporter, so that share is burned.
    let ledger = *court.books().ledger();
    assert_eq!((ledger.burned.0, ledger.treasury.0, ledger.rewards.0), (513 + 717, 612, 204));
}

#[test]
fn a_void_lowers_what_the_others_pay_at_their_deadlines() {
    let mut court = Court::new();
    let (voided, other) = (court.accuse("v0", 0), court.accuse("v1", 0));
    court.void(voided);
    assert_eq!(court.balances("v1"), (8000, 2000));
    court.go_to(DAY);
    assert_eq!((court.amount(other), court.balances("v1")), (1000, (9000, 0)));
}

#[test]
fn a_void_between_two_deadlines_cannot_lift_an_offence_over_its_maximum() {
    let mut court = Court::new();
    let anchor = |court: &mut Court, round| court.open(&bad_anchor("v0", round, &["v1", "v2", "v3"])).hash;
    let early = [0, 1].map(|round| anchor(&mut court, round));
    court.go_to(HOUR);
    let (accomplice, late) = (court.accuse("v1", 0), anchor(&mut court, 2));
    court.go_to(DAY);
    assert_eq!(early.map(|hash| court.amount(hash)), [1000, 1000]);
    court.void(accomplice);
    court.go_to(2 * DAY);
    assert_eq!((court.amount(late), court.balances("v0")), (0, (8000, 0)));
}

#[test]
fn different_safety_offences_share_the_cap_of_half_the_stake() {
    let mut court = Court::new();
    let votes = [0, 1, 2].map(|round| court.accuse("v0", round));
    court.reduce(votes[2], 1);
    let roots = |round| statements("bad_state_root", round, &[("v0", state_root("a")), ("v0", state_root("b"))]);
    let roots = [0, 1].map(|round| court.open(&roots(round)).hash);
    assert_eq!(roots.map(|hash| court.amount(hash)), [1000, 0], "a reduction makes no room");
}

#[test]
fn the_base_is_the_stake_in_the_millisecond_of_the_offence() {
    let mut court = Court::new();
    court.go_to(10 * SECOND);
    court.run("deposit", json!({"validator_id": "v0", "amount": 10_000}));
    court.go_to(10 * SECOND + 1);
    court.run("deposit", json!({"validator_id": "v0", "amount": 50_000}));
    let base = |round| court.open(&double_vote("v0", round)).slash().unwrap().terms.base.0;
    assert_eq!([9, 10, 11].map(base), [10_000, 20_000, 70_000]);
}

#[test]
fn a_case_never_takes_more_than_the_validator_has() {
    let mut court = Court::with(json!({"policy": {"offences": {"equivocation": {"rate_bps": 4000}}}}));
    court.go_to(2 * EPOCH);
    let hashes = [0, 1, 2].map(|epoch| court.accuse("v0", round(epoch * EPOCH)));
    court.go_to(2 * DAY);
    assert_eq!((hashes.map(|hash| court.amount(hash)), court.balances("v0")), ([4000, 4000, 2000], (0, 0)));
}

#[test]
fn a_newcomer_pays_half_until_the_end_of_the_next_epoch() {
    let mut court = Court::with(json!({"position_ms": 1}));
    court.go_to(HOUR);
    court.run("register", json!({"validator": enrolment("new", 10_000)}));
    court.go_to(2 * EPOCH);
    let hashes = [2 * EPOCH - 1, 2 * EPOCH].map(|millis| court.accuse("new", millis as u64));
    assert_eq!(hashes.map(|hash| court.amount(hash)), [500, 1000]);
}

#[test]
fn the_largest_stake_is_slashed_exactly() {
    let whale = 10u128.pow(30) - 127 * 10_000;
    let mut all = validators(128, 10_000);
    all[0] = enrolment("v0", whale);
    let mut court = Court::with(json!({"validators": all}));
    let hash = court.accuse("v0", 0);
    court.accuse("v1", 0);
    court.go_to(DAY);
    assert_eq!(court.amount(hash), whale * 43 / 420);
}

#[test]
fn flat_takes_a_tenth_of_what_is_left_at_once_and_jails_nobody() {
    let mut court = Court::with(json!({"policy": {"preset": "flat"}}));
    let cases = [0, 1, 2].map(|round| court.open(&named("watch", double_vote("v0", round))));
    assert!(cases.iter().all(|case| case.state() == State::Finalized));
    assert_eq!(cases.map(|case| court.amount(case.hash)), [1000, 900, 810]);
    assert_eq!((court.books().ledger().burned.0, court.validator("v0").jail.term()), (2710, None));
}

#[test]
fn tombstone_charges_the_first_safety_case_that_stands_and_no_other() {
    let mut court = Court::with(json!({"policy": {"preset": "tombstone"}}));
    court.go_to(EPOCH);
    let hashes = [0, 1, round(EPOCH)].map(|round| court.accuse("v0", round));
    assert_eq!(hashes.map(|hash| court.amount(hash)), [500, 0, 0]);
    court.void(hashes[0]);
    court.go_to(2 * DAY);
    assert_eq!(hashes.map(|hash| court.amount(hash)), [0, 500, 0]);
}

fn reward(court: &mut Court, reporter: &str, id: &str, round: u64) -> (Digest, u128) {
    let case = court.open(&named(reporter, double_vote(id, round)));
    (case.hash, case.slash().unwrap().distribution().reporter.0)
}

#[test]
fn a_name_earns_on_every_case_but_a_validator_earns_nothing_under_its_own_id() {
    let mut court =
        Court::with(json!({"validators": validators(8, 10_000), "policy": {"correlation_max_bps": 10_000}}));
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(|index| reward(&mut court, "watch", &format!("v{index}"), 0).1), [200; 7]);
    assert_eq!(reward(&mut court, "v7", "v7", 0).1, 0);
}

#[test]
fn a_case_that_takes_stake_only_at_its_deadline_pays_its_reporter() {
    let mut court = Court::new();
    let first = [0, 1, 2, 3].map(|round| court.accuse("v0", round));
    assert_eq!(reward(&mut court, "watch", "v0", 4).1, 0);
    first.into_iter().for_each(|hash| court.void(hash));
    court.go_to(DAY);
    assert_eq!(court.books().reporter(&"watch".parse().unwrap()).unwrap().paid_reward.0, 200);
}
