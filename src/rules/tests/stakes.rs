//! Stake that moves by an observer's `set_stakes`, and jail terms that end by themselves.

use serde_json::{Value, json};

use super::fixtures::*;
use super::harness::Harness;
use crate::rules::Code;
use crate::rules::records::case::NotEnforced;
use crate::rules::records::validator::Bond;

fn stakes(time: i64, list: &[(&str, u128)]) -> Value {
    let validators: Vec<_> = list.iter().map(|(id, stake)| registration(id, *stake)).collect();
    json!({"position": round(time), "time": at(time), "validators": validators})
}

/// At `time`, `v1` to `v3` have their first stakes, and `v0` this one.
fn set_v0(harness: &mut Harness, time: i64, stake: u128) {
    harness.go_to(time);
    harness.run("set_stakes", stakes(time, &[("v0", stake), ("v1", 10_000), ("v2", 10_000), ("v3", 10_000)]));
}

#[test]
fn the_base_is_the_power_at_the_position() {
    let mut harness = Harness::new();
    set_v0(&mut harness, HOUR, 50_000);
    set_v0(&mut harness, EPOCH + HOUR, 0);
    set_v0(&mut harness, 2 * EPOCH + HOUR, 4000);
    assert_eq!(harness.balances("v0"), (50_000, 0));
    let amounts =
        [0, EPOCH, 2 * EPOCH + HOUR].map(|time| harness.accuse("v0", round(time))).map(|hash| harness.amount(hash));
    assert_eq!(amounts, [1000, 5000, 400]);
    assert_eq!(harness.open(&double_vote("v0", round(2 * EPOCH))).not_enforced(), Some(NotEnforced::NotInSet));
}

#[test]
fn a_slash_stays_taken_while_the_power_stands_still() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    set_v0(&mut harness, DAY, 9000);
    set_v0(&mut harness, 2 * DAY, 9000);
    harness.accuse("v0", round(2 * DAY));
    set_v0(&mut harness, 4 * DAY, 9000);
    assert_eq!(harness.balances("v0"), (8100, 0));
    set_v0(&mut harness, 5 * DAY, 9100);
    assert_eq!(harness.balances("v0"), (8200, 0));
}

#[test]
fn a_fall_is_released_when_the_marks_and_not_the_clock_have_passed_the_unbonding() {
    let mut harness = Harness::new();
    set_v0(&mut harness, HOUR, 0);
    harness.go_to(40 * DAY);
    assert_eq!((harness.validator("v0").bond, harness.balances("v0")), (Bond::Unbonding, (10_000, 0)));
    harness.run("mark", json!({"position": round(30 * DAY), "time": at(30 * DAY)}));
    harness.go_to(41 * DAY);
    assert_eq!(harness.balances("v0"), (10_000, 0));
    harness.run("mark", json!({"position": round(30 * DAY + HOUR), "time": at(30 * DAY + HOUR)}));
    harness.go_to(41 * DAY + EPOCH);
    assert_eq!((harness.validator("v0").bond, harness.books().ledger().withdrawn.0), (Bond::Withdrawn, 10_000));
    set_v0(&mut harness, 42 * DAY, 7);
    assert_eq!((harness.validator("v0").bond, harness.balances("v0")), (Bond::Bonded, (7, 0)));
}

#[test]
fn the_committee_goes_by_power_and_a_newcomer_needs_no_minimum_and_no_control_key() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness.run("set_stakes", stakes(SECOND, &[("v0", 9999), ("v1", 10_000), ("secp", 20_000), ("dust", 1)]));
    harness.go_to(EPOCH);
    assert_eq!(harness.committee(1), ["secp", "v1"]);
    let secp = harness.validator("secp");
    assert_eq!((secp.control_key, secp.registered_at, harness.balances("dust")), (None, Some(at(SECOND)), (1, 0)));
}

#[test]
fn dropped_marks_take_their_figures_along_and_give_no_slash_back() {
    let mut harness = Harness::new();
    set_v0(&mut harness, HOUR, 10_000);
    harness.accuse("v0", 0);
    set_v0(&mut harness, 2 * DAY, 0);
    harness.run("drop_marks", json!({"from_position": round(DAY)}));
    let v0 = harness.validator("v0");
    assert_eq!((v0.power.map(|power| power.0), v0.bond, v0.stake.0), (Some(10_000), Bond::Bonded, 9000));
    harness.run("drop_marks", json!({"from_position": 0}));
    assert_eq!(harness.validator("v0").power, None);
    harness.refuses("unbond", own("v0"), Code::ChainGoverned, "set_stakes");
}

#[test]
fn set_stakes_is_refused_as_a_mark_is_and_for_keys_that_do_not_fit() {
    let mut harness = Harness::new();
    harness.go_to(HOUR);
    harness.refuses("set_stakes", stakes(2 * HOUR, &[]), Code::InvalidAction, "in the future");
    harness.refuses("set_stakes", stakes(0, &[]), Code::OutOfOrder, "the last mark");
    harness.refuses("set_stakes", stakes(HOUR, &[("v0", 1), ("v0", 2)]), Code::InvalidAction, "repeated");
    harness.refuses("set_stakes", stakes(HOUR, &[("v0", 10u128.pow(30))]), Code::InvalidAction, "10^30");
    for (id, key) in [("v0", "v1"), ("new", "v1"), ("v0", "unknown")] {
        let entry = merged(registration(id, 1), json!({"key": public(key)}));
        harness.refuses("set_stakes", merged(stakes(HOUR, &[]), json!({"validators": [entry]})), Code::KeyInUse, id);
    }
}

#[test]
fn under_auto_unjail_a_served_term_ends_by_itself_in_time_for_that_moments_election() {
    let mut harness = Harness::with(json!({"validators": validators(4, 20_000), "policy": {"auto_unjail": true}}));
    harness.accuse("v0", 0);
    harness.go_to(DAY - 1);
    assert!(harness.validator("v0").jail.term().is_some());
    harness.go_to(3 * DAY);
    assert_eq!((harness.validator("v0").jail.term(), harness.balances("v0")), (None, (18_000, 0)));
    assert_eq!([7, 8].map(|epoch| harness.committee(epoch).len()), [3, 4]);
}

#[test]
fn turning_auto_unjail_on_ends_the_terms_that_are_over_and_no_other() {
    let mut harness = Harness::new();
    harness.accuse("v0", 0);
    harness.go_to(2 * DAY);
    harness.accuse("v1", round(2 * DAY));
    harness.run("set_policy", json!({"policy": {"auto_unjail": true}}));
    assert_eq!(["v0", "v1"].map(|id| harness.validator(id).jail.term().is_some()), [false, true]);
    harness.go_to(3 * DAY);
    assert_eq!(harness.validator("v1").jail.term(), None);
}
