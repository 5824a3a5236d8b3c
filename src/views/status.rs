//! The network as a whole: its settings and ledger, its epochs, its reporters.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::crypto::PublicKey;
use crate::formats::Format;
use crate::rules::policy::Policy;
use crate::rules::records::ledger::Ledger;
use crate::rules::records::mark::Mark;
use crate::rules::records::network::Governance;
use crate::rules::records::pardon::Pardoned;
use crate::rules::records::reporter::Reporter;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Error};
use crate::store::Snapshot;
use crate::types::{Amount, Epoch, Name, Position, Timestamp, ValidatorId, excerpt};

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Status)]
pub(crate) struct StatusView {
    /// The network file's, which signed actions name.
    pub chain_id: Name,
    pub sandbox: bool,
    pub now: Timestamp,
    pub epoch: u64,
    pub ledger: Ledger,
    pub frozen_cases: u64,
    pub journal_size: u64,
    pub formats: Vec<Format>,
    pub governance: Governance,
    pub observers: Vec<PublicKey>,
    /// Set while a pause holds.
    pub paused_until: Option<Timestamp>,
    pub pardons: Vec<Pardoned>,
    /// The chain ids that votes name from a position on, after hard forks.
    pub forks: Vec<Fork>,
    /// `first_position` at `genesis_time`.
    pub first_mark: Mark,
    pub last_mark: Mark,
    /// How many milliseconds a position after the last mark takes.
    pub position_ms: u64,
    pub policy: Policy,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Fork {
    pub chain_id: Name,
    pub from_position: Position,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Epoch)]
pub(crate) struct EpochView {
    pub epoch: u64,
    pub starts_at: Timestamp,
    /// Sorted by id.
    pub committee: Vec<ValidatorId>,
    pub quorum: u32,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Reporter)]
pub(crate) struct ReporterView {
    pub reporter: Name,
    /// Cases credited, in any state.
    pub cases: u64,
    /// Its share of what is frozen.
    pub pending_reward: Amount,
    /// Its share of what is final.
    pub paid_reward: Amount,
    /// The part of `paid_reward` for which no `payout` has been recorded.
    #[serde(default)]
    pub owed: Amount,
}

impl From<Reporter> for ReporterView {
    fn from(reporter: Reporter) -> Self {
        let owed = reporter.owed();
        let Reporter { name, cases, pending_reward, paid_reward, .. } = reporter;
        Self { reporter: name, cases, pending_reward, paid_reward, owed }
    }
}

/// `now` may be a little ahead of the snapshot's own time, which an idle portal notes only now and then.
pub(crate) fn status(snapshot: &Snapshot, now: Timestamp) -> StatusView {
    let head = &snapshot.head;
    let network = &snapshot.network;
    let forks = network.chain_ids.iter().skip(1).cloned();
    StatusView {
        chain_id: network.chain_id().clone(),
        sandbox: network.sandbox,
        now,
        epoch: snapshot.epoch(),
        ledger: head.ledger,
        frozen_cases: head.frozen_cases,
        journal_size: head.seq,
        formats: network.formats.clone(),
        governance: network.governance.clone(),
        observers: network.observers.clone(),
        paused_until: network.paused_until.filter(|until| *until > head.now),
        pardons: network.pardons.clone(),
        forks: forks.map(|(from_position, chain_id)| Fork { chain_id, from_position }).collect(),
        first_mark: network.first_mark,
        last_mark: network.last_mark,
        position_ms: network.pace(),
        policy: network.policy.clone(),
    }
}

pub(crate) async fn epoch(snapshot: &mut Snapshot, epoch: Epoch) -> Result<EpochView, Error> {
    if epoch > snapshot.epoch() {
        refuse!(
            NotFound,
            "epoch {epoch} has not begun, so it has no committee; the present one is {}",
            snapshot.epoch()
        );
    }
    let committee = snapshot.committee(epoch).await?;
    let starts_at = snapshot.network.epoch_start(epoch);
    Ok(EpochView { epoch, starts_at, quorum: committee.quorum(), committee: committee.members })
}

pub(crate) async fn reporter(snapshot: &mut Snapshot, name: &Name) -> Result<ReporterView, Error> {
    let missing = || {
        Code::NotFound
            .because(format!("no case is credited to {}; GET /reporters lists the names", excerpt(name.as_str())))
    };
    Ok(snapshot.reporter(name).await?.ok_or_else(missing)?.into())
}

/// By name.
pub(crate) async fn reporters(snapshot: &mut Snapshot, paging: &Paging) -> Result<Page<ReporterView>, Error> {
    let rows = snapshot.reporters(paging.after()?.as_ref(), paging.rows()?).await?;
    Ok(paging.page(rows, |row| row.name.clone(), ReporterView::from)?)
}
