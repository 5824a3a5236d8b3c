//! Dating an offence: marks, freshness and lead.

use serde_json::json;

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::case::{NotEnforced, State};
use crate::rules::transitions::calendar::{first_fresh_position, time_of};
use crate::types::{Position, Timestamp};

fn times<const N: usize>(harness: &mut Harness, positions: [u64; N]) -> [Timestamp; N] {
    positions.map(|position| time_of(&mut harness.books(), Position(position)).unwrap())
}

fn marked() -> Harness {
    let mut harness = Harness::with(json!({"first_position": 100}));
    harness.go_to(HOUR);
    harness.run("mark", json!({"position": 103, "time": at(1000)}));
    harness.run("mark", json!({"position": 113, "time": at(1100)}));
    harness
}

#[test]
fn time_is_interpolated_between_marks_and_rounded_down() {
    let expected = [0, 0, 333, 666, 1000, 1010, 1100, 2100].map(at);
    assert_eq!(times(&mut marked(), [99, 100, 101, 102, 103, 104, 113, 114]), expected);
}

#[test]
fn dropping_marks_redates_positions_but_no_case_and_keeps_the_first() {
    let mut harness = marked();
    let hash = harness.accuse("v0", 104);
    harness.run("drop_marks", json!({"from_position": 113}));
    assert_eq!(times(&mut harness, [103, 104]), [at(1000), at(2000)]);
    harness.run("drop_marks", json!({"from_position": 0}));
    assert_eq!(times(&mut harness, [100, 101]), [at(0), at(1000)]);
    assert_eq!(harness.case(hash).offence_time, at(1010));
}

#[test]
fn a_mark_is_later_than_the_last_in_both_and_not_in_the_future() {
    let mut harness = marked();
    harness.refuses("mark", json!({"position": 113, "time": at(1101)}), Code::OutOfOrder, "give a later position");
    harness.refuses("mark", json!({"position": 114, "time": at(1100)}), Code::OutOfOrder, "drop_marks");
    let remedy = format!("no later than {}", at(HOUR));
    harness.refuses("mark", json!({"position": 1, "time": at(HOUR + 1)}), Code::InvalidAction, &remedy);
    harness.run("mark", json!({"position": 114, "time": at(HOUR)}));
}

#[test]
fn a_proof_may_be_a_day_ahead_and_in_a_later_epoch_is_dated_by_its_position() {
    let mut harness = Harness::new();
    let proof = double_vote("v0", round(DAY + HOUR));
    harness.go_to(HOUR - 1);
    harness.refuses_proof(&proof, Code::TooEarly, &format!("send it again from {}", at(HOUR)));
    harness.go_to(HOUR);
    let case = harness.open(&proof);
    assert_eq!((case.offence_time, case.epoch, case.state()), (at(DAY + HOUR), 8, State::Frozen));
    assert_eq!(case.slash().unwrap().finalizes_at, at(2 * DAY + HOUR));
    assert_eq!(harness.open(&double_vote("v0", round(2 * HOUR))).offence_time, at(HOUR));
}

#[test]
fn the_last_position_of_all_is_too_early_and_overflows_nothing() {
    let mut harness = Harness::with(json!({"position_ms": u64::MAX}));
    harness.refuses_proof(&double_vote("v0", u64::MAX), Code::TooEarly, "add a mark");
}

#[test]
fn safety_evidence_is_fresh_for_21_days_to_the_millisecond() {
    let mut harness = Harness::new();
    harness.go_to(21 * DAY);
    assert_eq!(first_fresh_position(&mut harness.books()).unwrap(), Position(0));
    assert_eq!(harness.open(&double_vote("v0", 0)).state(), State::Frozen);
    harness.go_to(21 * DAY + 1);
    assert_eq!(first_fresh_position(&mut harness.books()).unwrap(), Position(1));
    assert_eq!(harness.open(&double_vote("v1", 0)).not_enforced(), Some(NotEnforced::Expired));
}

#[test]
fn an_expired_case_opens_under_its_first_hash_and_reporter_once_the_marks_allow() {
    let mut harness = Harness::new();
    harness.go_to(22 * DAY);
    let first = harness.open(&named("watch", double_vote("v0", 5)));
    assert!(harness.submit(&double_vote("v0", 5)).unwrap().is_duplicate);

    harness.go_to(23 * DAY);
    harness.run("mark", json!({"position": 5, "time": at(20 * DAY)}));
    let again = harness.open(&named("late", votes_for("v0", 5, ["b", "a"])));
    assert_eq!((again.hash, &again.reporter, again.state()), (first.hash, &first.reporter, State::Frozen));
    assert_eq!((again.offence_time, again.received_at), (at(20 * DAY), at(23 * DAY)));
    assert!(harness.submit(&double_vote("v0", 5)).unwrap().is_duplicate);
    assert_eq!(harness.books().reporter(&"watch".parse().unwrap()).unwrap().cases, 1);
    assert_eq!(harness.balances("v0"), (9000, 1000));
}
