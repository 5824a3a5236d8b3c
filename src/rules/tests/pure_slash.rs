//! The library's slash against the portal's.

use std::collections::HashSet;

use super::fixtures::*;
use crate::colibri::{Proof, ReputationRow, SlashOutcome, slash};
use crate::formats::fixtures::key;

#[test]
fn a_lone_validator_is_slashed_as_the_portal_would() {
    let proof = Proof::from_json(&double_vote("v0", 7).to_string()).unwrap();
    let row = ReputationRow {
        validator_id: "v0".parse().unwrap(),
        domain: "arbitration".into(),
        score: 10_000,
        ban_until_epoch: None,
    };
    let outcome = slash(&proof, &key("v0").public(), 3, &row, &[], &HashSet::new());
    let Ok(SlashOutcome::Applied { row: next, event: written }) = outcome else { panic!("{outcome:?}") };

    let mut harness = super::harness::Harness::with(serde_json::json!({"validators": validators(1, 10_000)}));
    harness.go_to(3 * EPOCH);
    assert_eq!(harness.accuse("v0", 7), written.event_id);
    let standing = harness.validator("v0").reputation.current;
    assert_eq!((standing.score, standing.ban_until), (next.score, next.ban_until_epoch));
    assert_eq!(harness.balances("v0"), (9000, 1000));
}
