//! The library's slash, which needs no portal.

use std::collections::HashSet;

use crate::FaultCode;
use crate::colibri::{HistoryEvent, Proof, ReputationRow, SlashOutcome, WrongRow, slash};
use crate::formats::fixtures::{double_vote, key};
use crate::types::Digest;

fn proof(id: &str) -> Proof {
    Proof::from_json(&double_vote(id).to_string()).unwrap()
}

fn row(id: &str, score: u32, ban_until_epoch: Option<u64>) -> ReputationRow {
    ReputationRow { validator_id: id.parse().unwrap(), domain: "arbitration".into(), score, ban_until_epoch }
}

fn event(reason: &str, event_id: Digest) -> HistoryEvent {
    HistoryEvent { epoch: 3, domain: "arbitration".into(), delta: -8000, reason: reason.into(), event_id }
}

/// Slashes `v0` in epoch 3, checking its proof with the key of `signer`.
fn slash_v0(signer: &str, row: &ReputationRow, history: &[HistoryEvent]) -> Result<SlashOutcome, WrongRow> {
    slash(&proof("v0"), &key(signer).public(), 3, row, history, &HashSet::new())
}

#[track_caller]
fn applied(outcome: Result<SlashOutcome, WrongRow>) -> (ReputationRow, HistoryEvent) {
    let Ok(SlashOutcome::Applied { row, event }) = outcome else { panic!("{outcome:?}") };
    (row, event)
}

#[test]
fn a_slash_takes_four_fifths_of_the_score_and_bans_for_100_epochs() {
    let (next, written) = applied(slash_v0("v0", &row("v0", 10_000, None), &[]));
    assert_eq!(next, row("v0", 2000, Some(103)));
    assert_eq!(written, event("band:critical|EQUIVOCATION_PROVEN", proof("v0").hash()));
}

#[test]
fn the_cut_is_rounded_down_and_a_later_ban_stays() {
    assert_eq!(applied(slash_v0("v0", &row("v0", 9, Some(500)), &[])).0, row("v0", 2, Some(500)));
    assert_eq!(applied(slash_v0("v0", &row("v0", 0, Some(5)), &[])).0, row("v0", 0, Some(103)));
}

#[test]
fn an_applied_hash_is_a_duplicate_before_anything_is_checked() {
    let done = HashSet::from([proof("v0").hash()]);
    let outcome = slash(&proof("v0"), &key("v1").public(), 3, &row("v1", 10_000, None), &[], &done);
    assert!(matches!(outcome, Ok(SlashOutcome::Duplicate)), "{outcome:?}");
}

#[test]
fn a_proof_that_fails_is_invalid_whatever_the_row_and_the_history() {
    let outcome = slash_v0("v1", &row("v1", 10_000, None), &[event("band:critical|X", proof("v0").hash())]);
    assert!(matches!(&outcome, Ok(SlashOutcome::InvalidProof(it)) if it.code == FaultCode::SigAInvalid), "{outcome:?}");
}

#[test]
fn only_the_same_event_in_the_same_band_is_double_jeopardy() {
    let hash = proof("v0").hash();
    let before = row("v0", 10_000, None);
    let outcome = slash_v0("v0", &before, &[event("band:critical|OTHER_CAUSE", hash)]);
    assert!(matches!(outcome, Ok(SlashOutcome::LambdaDoubleJeopardy)), "{outcome:?}");
    let unlike = [event("band:severe|OTHER_CAUSE", hash), event("band:critical|OTHER_CAUSE", Digest::of("other"))];
    assert_eq!(applied(slash_v0("v0", &before, &unlike)).0.score, 2000);
}

#[test]
fn a_row_of_another_validator_or_domain_is_the_callers_error() {
    let elsewhere = ReputationRow { domain: "execution".into(), ..row("v0", 10_000, None) };
    for (row, words) in
        [(row("v1", 1, None), "row of v1"), (elsewhere, "execution"), (row("v0", 10_001, None), "10001")]
    {
        let error = slash_v0("v0", &row, &[]).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn the_error_escapes_the_name_that_a_proof_gives() {
    let id = "v0\u{1b}[2J";
    let outcome = slash(&proof(id), &key(id).public(), 3, &row("v0", 1, None), &[], &HashSet::new());
    assert!(outcome.unwrap_err().to_string().contains(r"v0\u{1b}[2J"));
}
