//! Stake that moves by an observer's `set_stakes`, and jail terms that end by themselves.

use serde_json::{Value, json};

use super::court::Court;
use super::wire::*;
use crate::rules::Code;
use crate::rules::case::NotEnforced;
use crate::rules::validator::Bond;

fn stakes(time: i64, list: &[(&str, u128)]) -> Value {
    let validators: Vec<_> = list.iter().map(|(id, stake)| enrolment(id, *stake)).collect();
    json!({"position": round(time), "time": at(time), "validators": validators})
}

/// At `time`, `v1` to `v3` have their first stakes, and `v0` this one.
fn set_v0(court: &mut Court, time: i64, stake: u128) {
    court.go_to(time);
    court.run("set_stakes", stakes(time, &[("v0", stake), ("v1", 10_000), ("v2", 10_000), ("v3", 10_000)]));
}

#[test]
fn the_base_is_the_power_at_the_position() {
    let mut court = Court::new();
    set_v0(&mut court, HOUR, 50_000);
    set_v0(&mut court, EPOCH + HOUR, 0);
    set_v0(&mut court, 2 * EPOCH + HOUR, 4000);
    assert_eq!(court.balances("v0"), (50_000, 0));
    let amounts =
        [0, EPOCH, 2 * EPOCH + HOUR].map(|time| court.accuse("v0", round(time))).map(|hash| court.amount(hash));
    assert_eq!(amounts, [1000, 5000, 400]);
    assert_eq!(court.open(&double_vote("v0", round(2 * EPOCH))).not_enforced(), Some(NotEnforced::NotInSet));
}

#[test]
fn a_slash_stays_taken_while_the_power_stands_still() {
    let mut court = Court::new();
    court.accuse("v0", 0);
    set_v0(&mut court, DAY, 9000);
    set_v0(&mut court, 2 * DAY, 9000);
    court.accuse("v0", round(2 * DAY));
    set_v0(&mut court, 4 * DAY, 9000);
    assert_eq!(court.balances("v0"), (8100, 0));
    set_v0(&mut court, 5 * DAY, 9100);
    assert_eq!(court.balances("v0"), (8200, 0));
}

#[test]
fn a_fall_is_released_when_the_marks_and_not_the_clock_have_passed_the_unbonding() {
    let mut court = Court::new();
    set_v0(&mut court, HOUR, 0);
    court.go_to(40 * DAY);
    assert_eq!((court.validator("v0").bond, court.balances("v0")), (Bond::Unbonding, (10_000, 0)));
    court.run("mark", json!({"position": round(30 * DAY), "time": at(30 * DAY)}));
    court.go_to(41 * DAY);
    assert_eq!(court.balances("v0"), (10_000, 0));
    court.run("mark", json!({"position": round(30 * DAY + HOUR), "time": at(30 * DAY + HOUR)}));
    court.go_to(41 * DAY + EPOCH);
    assert_eq!((court.validator("v0").bond, court.books().ledger().withdrawn.0), (Bond::Withdrawn, 10_000));
    set_v0(&mut court, 42 * DAY, 7);
    assert_eq!((court.validator("v0").bond, court.balances("v0")), (Bond::Bonded, (7, 0)));
}

#[test]
fn the_committee_goes_by_power_and_a_newcomer_needs_no_minimum_and_no_control_key() {
    let mut court = Court::new();
    court.go_to(HOUR);
    court.run("set_stakes", stakes(SECOND, &[("v0", 9999), ("v1", 10_000), ("secp", 20_000), ("dust", 1)]));
    court.go_to(EPOCH);
    assert_eq!(court.committee(1), ["secp", "v1"]);
    let secp = court.validator("secp");
    assert_eq!((secp.control_key, secp.registered_at, court.balances("dust")), (None, Some(at(SECOND)), (1, 0)));
}

#[test]
fn dropped_marks_take_their_figures_along_and_give_no_slash_back() {
    let mut court = Court::new();
    set_v0(&mut court, HOUR, 10_000);
    court.accuse("v0", 0);
    set_v0(&mut court, 2 * DAY, 0);
    court.run("drop_marks", json!({"from_position": round(DAY)}));
    let v0 = court.validator("v0");
    assert_eq!((v0.power.map(|power| power.0), v0.bond, v0.stake.0), (Some(10_000), Bond::Bonded, 9000));
    court.run("drop_marks", json!({"from_position": 0}));
    assert_eq!(court.validator("v0").power, None);
    court.refuses("unbond", own("v0"), Code::ChainGoverned, "set_stakes");
}

#[test]
fn set_stakes_is_refused_as_a_mark_is_and_for_keys_that_do_not_fit() {
    let mut court = Court::new();
    court.go_to(HOUR);
    court.refuses("set_stakes", stakes(2 * HOUR, &[]), Code::InvalidAction, "in the future");
    court.refuses("set_stakes", stakes(0, &[]), Code::OutOfOrder, "the last mark");
    court.refuses("set_stakes", stakes(HOUR, &[("v0", 1), ("v0", 2)]), Code::InvalidAction, "repeated");
    court.refuses("set_stakes", stakes(HOUR, &[("v0", 10u128.pow(30))]), Code::InvalidAction, "10^30");
    for (id, key) in [("v0", "v1"), ("new", "v1"), ("v0", "unknown")] {
        let entry = merged(enrolment(id, 1), json!({"key": public(key)}));
        court.refuses("set_stakes", merged(stakes(HOUR, &[]), json!({"validators": [entry]})), Code::KeyInUse, id);
    }
}

#[test]
fn under_auto_unjail_a_served_term_ends_by_itself_in_time_for_that_moments_election() {
    let mut court = Court::with(json!({"validators": validators(4, 20_000), "policy": {"auto_unjail": true}}));
    court.accuse("v0", 0);
    court.go_to(DAY - 1);
    assert!(court.validator("v0").jail.term().is_some());
    court.go_to(3 * DAY);
    assert_eq!((court.validator("v0").jail.term(), court.balances("v0")), (None, (18_000, 0)));
    assert_eq!([7, 8].map(|epoch| court.committee(epoch).len()), [3, 4]);
}

#[test]
fn turning_auto_unjail_on_ends_the_terms_that_are_over_and_no_other() {
    let mut court = Court::new();
    court.accuse("v0", 0);
    court.go_to(2 * DAY);
    court.accuse("v1", round(2 * DAY));
    court.run("set_policy", json!({"policy": {"auto_unjail": true}}));
    assert_eq!(["v0", "v1"].map(|id| court.validator(id).jail.term().is_some()), [false, true]);
    court.go_to(3 * DAY);
    assert_eq!(court.validator("v1").jail.term(), None);
}
