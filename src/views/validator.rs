//! Validators and their reputation.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::crypto::PublicKey;
use crate::rules::records::committee::Committee;
use crate::rules::records::jail::JailTerm;
use crate::rules::records::reputation::ScoreChange;
use crate::rules::records::validator::{Bond, Validator};
use crate::rules::{Code, Error};
use crate::score::DOMAIN;
use crate::store::Snapshot;
use crate::types::{Amount, Digest, Epoch, Name, Position, Timestamp, ValidatorId};

const RECENT_HISTORY: usize = 100;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Validator)]
pub(crate) struct ValidatorView {
    pub id: ValidatorId,
    pub name: Option<Name>,
    pub operator: Option<Name>,
    pub status: Bond,
    /// The unfrozen part.
    pub stake: Amount,
    pub frozen: Amount,
    /// Its stake on the network, as a header or `set_stakes` last gave it. Null before the first of those.
    pub power: Option<Amount>,
    pub score: u32,
    pub settled_score: u32,
    pub ban_until_epoch: Option<u64>,
    /// It stays set past `until`, up to the validator's `unjail`.
    pub jail: Option<JailView>,
    pub strikes: usize,
    pub in_committee: bool,
    pub withdrawable_at: Option<Timestamp>,
    /// Null for the validators of the network file.
    pub registered_at: Option<Timestamp>,
    /// Its consensus keys, oldest first.
    pub keys: Vec<KeyView>,
    /// Null if nobody can sign its actions until governance sets a key.
    pub control_key: Option<PublicKey>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Jail)]
pub(crate) struct JailView {
    /// When it may unjail. Null if never.
    pub until: Option<Timestamp>,
    pub permanent: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = ConsensusKey)]
pub(crate) struct KeyView {
    pub key: PublicKey,
    pub from_position: Position,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Reputation)]
pub(crate) struct ReputationView {
    pub validator_id: ValidatorId,
    pub domain: String,
    /// From 0 to 10,000, with frozen and finalized cases applied.
    pub score: u32,
    /// With only the finalized cases applied.
    pub settled_score: u32,
    pub ban_until_epoch: Option<u64>,
    pub banned: bool,
    /// The newest 100 rows, newest first.
    pub history: Vec<HistoryRow>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct HistoryRow {
    /// The epoch in which it was written.
    pub epoch: u64,
    pub domain: String,
    /// The change of `score`.
    pub delta: i32,
    /// `band:<band>|<OFFENCE>_PROVEN`, `voided` or `reduced`.
    pub reason: String,
    /// The case's hash.
    pub event_id: Digest,
}

impl ValidatorView {
    pub fn new(validator: Validator, committee: &Committee, epoch: Epoch) -> Self {
        let jail = validator.jail.term().map(|term| match term {
            JailTerm::Until(time) => JailView { until: Some(time), permanent: false },
            JailTerm::Permanent => JailView { until: None, permanent: true },
        });
        Self {
            in_committee: committee.has(&validator.id) && !validator.has_failed_dkg(epoch),
            id: validator.id,
            name: validator.name,
            operator: validator.operator,
            status: validator.bond,
            stake: validator.stake,
            frozen: validator.frozen,
            power: validator.power,
            score: validator.reputation.current.score,
            settled_score: validator.reputation.settled.score,
            ban_until_epoch: validator.reputation.current.ban_until,
            jail,
            strikes: validator.jail.strikes(),
            withdrawable_at: validator.withdrawable_at,
            registered_at: validator.registered_at,
            keys: validator.keys.into_iter().map(|(from_position, key)| KeyView { key, from_position }).collect(),
            control_key: validator.control_key,
        }
    }
}

impl From<ScoreChange> for HistoryRow {
    fn from(ScoreChange { epoch, delta, reason, event_id, .. }: ScoreChange) -> Self {
        Self { epoch, domain: DOMAIN.into(), delta, reason, event_id }
    }
}

async fn find_validator(snapshot: &mut Snapshot, id: &ValidatorId) -> Result<Validator, Error> {
    let missing = || Code::NotFound.because(format!("no validator has the id {id}; GET /validators lists them"));
    Ok(snapshot.validator(id).await?.ok_or_else(missing)?)
}

pub(crate) async fn validator(snapshot: &mut Snapshot, id: &ValidatorId) -> Result<ValidatorView, Error> {
    let validator = find_validator(snapshot, id).await?;
    let epoch = snapshot.epoch();
    Ok(ValidatorView::new(validator, &snapshot.committee(epoch).await?, epoch))
}

/// By id.
pub(crate) async fn validators(snapshot: &mut Snapshot, paging: &Paging) -> Result<Page<ValidatorView>, Error> {
    let rows = snapshot.validators(paging.after()?.as_ref(), paging.rows()?).await?;
    let epoch = snapshot.epoch();
    let committee = snapshot.committee(epoch).await?;
    Ok(paging.page(rows, |row| row.id.clone(), |row| ValidatorView::new(row, &committee, epoch))?)
}

pub(crate) async fn reputation(snapshot: &mut Snapshot, id: &ValidatorId) -> Result<ReputationView, Error> {
    let reputation = find_validator(snapshot, id).await?.reputation;
    Ok(ReputationView {
        validator_id: id.clone(),
        domain: DOMAIN.into(),
        score: reputation.current.score,
        settled_score: reputation.settled.score,
        ban_until_epoch: reputation.current.ban_until,
        banned: reputation.current.is_banned(snapshot.epoch()),
        history: snapshot.score_changes(id, None, RECENT_HISTORY).await?.into_iter().map(HistoryRow::from).collect(),
    })
}

/// Newest first.
pub(crate) async fn history(
    snapshot: &mut Snapshot,
    id: &ValidatorId,
    paging: &Paging,
) -> Result<Page<HistoryRow>, Error> {
    find_validator(snapshot, id).await?;
    let rows = snapshot.score_changes(id, paging.after()?, paging.rows()?).await?;
    Ok(paging.page(rows, |row| row.seq, HistoryRow::from)?)
}
