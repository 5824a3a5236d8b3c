//! Colibri's critical slash as a pure function, for a node that keeps reputation itself.

use std::collections::HashSet;

use super::{BAN_EPOCHS, Band, CRITICAL_BAND_BPS, DOMAIN, MAX_SCORE, ScoreAndBan, delta};
use crate::crypto::PublicKey;
use crate::formats::{Fault, colibri};
use crate::types::{Digest, Offence, ValidatorId, excerpt};

/// A validator's reputation in one domain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReputationRow {
    /// Whose it is.
    pub validator_id: ValidatorId,
    /// A slash applies to `arbitration`.
    pub domain: String,
    /// From 0 to 10,000.
    pub score: u32,
    /// The validator is banned before this epoch.
    pub ban_until_epoch: Option<u64>,
}

/// One change in a validator's append-only history.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HistoryEvent {
    /// The epoch in which it was written.
    pub epoch: u64,
    /// The domain of the score.
    pub domain: String,
    /// The change of the score.
    pub delta: i32,
    /// `band:<band>|<cause>`.
    pub reason: String,
    /// The evidence hash.
    pub event_id: Digest,
}

/// What [`slash`] decided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum SlashOutcome {
    /// Store the row, append the event, and add the event's id to the applied hashes.
    Applied {
        /// The validator's next row.
        row: ReputationRow,
        /// The change, for its history.
        event: HistoryEvent,
    },
    /// The proof's hash is among the applied ones.
    Duplicate,
    /// The proof does not verify.
    InvalidProof(Fault),
    /// The history already has this event in the critical band.
    LambdaDoubleJeopardy,
}

/// The row given to [`slash`] is not one that the proof could apply to.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct WrongRow(String);

/// Applies the critical slash to `row`: it takes 80% of the score, and bans for 100 epochs from `epoch`.
///
/// It checks in Colibri's order: the applied hashes, the proof, the row, and last the history.
///
/// As in Colibri, this knows an offence by its proof's hash. The same two votes in the other order have another hash,
/// so a caller that takes proofs from strangers should also keep to one slash for each validator and round, as the
/// portal does.
pub fn slash(
    proof: &colibri::Proof,
    key: &PublicKey,
    epoch: u64,
    row: &ReputationRow,
    history: &[HistoryEvent],
    applied: &HashSet<Digest>,
) -> Result<SlashOutcome, WrongRow> {
    let hash = proof.hash();
    let attacker = proof.attacker();
    if applied.contains(&hash) {
        return Ok(SlashOutcome::Duplicate);
    }
    if let Err(fault) = proof.verify(key) {
        return Ok(SlashOutcome::InvalidProof(fault));
    }
    if row.validator_id.as_str() != attacker || row.domain != DOMAIN {
        let attacker = excerpt(attacker);
        let whose = &row.validator_id;
        let domain = excerpt(&row.domain);
        return Err(WrongRow(format!("expected the {DOMAIN} row of {attacker}, found the {domain} row of {whose}")));
    }
    if row.score > MAX_SCORE {
        return Err(WrongRow(format!("expected a score from 0 to {MAX_SCORE}, found {}", row.score)));
    }
    let band = format!("band:{}|", Band::Critical);
    if history.iter().any(|event| event.event_id == hash && event.reason.starts_with(&band)) {
        return Ok(SlashOutcome::LambdaDoubleJeopardy);
    }
    let next = ScoreAndBan { score: row.score, ban_until: row.ban_until_epoch }
        .after(CRITICAL_BAND_BPS, Some(epoch.saturating_add(BAN_EPOCHS.into())));
    Ok(SlashOutcome::Applied {
        row: ReputationRow { score: next.score, ban_until_epoch: next.ban_until, ..row.clone() },
        event: HistoryEvent {
            epoch,
            domain: DOMAIN.into(),
            delta: delta(row.score, next.score),
            reason: Band::Critical.reason(Offence::Equivocation),
            event_id: hash,
        },
    })
}
