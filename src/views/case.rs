//! Cases.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use super::timeline::{self, Step};
use super::{Page, Paging};
use crate::formats::Format;
use crate::rules::policy::Schedule;
use crate::rules::records::case::{Case, NotEnforced, Reply, Slash, State};
use crate::rules::records::ledger::Distribution;
use crate::rules::transitions::admission::Admitted;
use crate::rules::transitions::settlement;
use crate::rules::{Code, Error, Failure};
use crate::score::Band;
use crate::store::{CaseFilter, Snapshot};
use crate::types::{Amount, Bps, Digest, Name, Offence, Position, Timestamp, ValidatorId};

/// One offence, and what became of it.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Case)]
pub(crate) struct CaseView {
    pub hash: Digest,
    pub format: Format,
    pub offence: Offence,
    pub validator_id: ValidatorId,
    /// For a report, the last of its range.
    pub position: Position,
    /// For a report, the first of its range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_position: Option<Position>,
    /// The epoch of the offence.
    pub epoch: u64,
    pub offence_time: Timestamp,
    pub received_at: Timestamp,
    pub reporter: Option<Name>,
    pub state: State,
    pub not_enforced: Option<NotEnforced>,
    /// Null when the case is only recorded.
    pub slash: Option<SlashView>,
    /// The hashes of other proofs of this offence, which lead here too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub aliases: Vec<Digest>,
    /// What the accused has said, oldest first.
    #[serde(default)]
    pub replies: Vec<Reply>,
    /// Only on the single GET. It can be posted to another portal as it is. For a report, it is the signed action.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub proof: Option<Box<RawValue>>,
    /// Only on the single GET.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeline: Option<Vec<Step>>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Slash)]
pub(crate) struct SlashView {
    /// *B*: the stake at the offence, or on the flat schedule the unfrozen stake at acceptance. The deadline may raise
    /// it.
    pub stake_base: Amount,
    /// What is frozen, or was taken. "0" once voided.
    pub amount: Amount,
    pub keep_bps: Bps,
    pub finalizes_at: Timestamp,
    /// True while it cannot become final, because no header at or past its position has been journalled.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub awaits_header: bool,
    /// Null for an offence that leaves the score alone.
    pub band: Option<Band>,
    pub distribution: Distribution,
    /// Only on the single GET: what the deadline takes if nothing else happens.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub projected_amount: Option<Amount>,
    /// Only on the single GET: how `projected_amount` is reached.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factors: Option<Factors>,
}

/// The inputs and steps of an assessment. The rules in the manual give the formula.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Factors {
    pub schedule: Schedule,
    pub rate_bps: Bps,
    /// The most that this offence takes in one epoch.
    pub maximum_bps: Bps,
    /// The most that all safety offences take in one epoch.
    pub safety_maximum_bps: Bps,
    /// The cases, reports or rounds that this case stands for.
    pub units: u64,
    /// *i*: the cases, reports or rounds that count before this one.
    pub earlier_units: u64,
    /// *k*: the other members of the epoch's committee with a live safety case in it.
    pub other_offenders: u32,
    /// *f*: how many faulty members the epoch's committee tolerates.
    pub fault_limit: u32,
    /// 1 + *k*/*f* within its maximum, rounded down for display. The assessment uses the exact fraction.
    pub correlation_bps: Bps,
    pub grace_bps: Bps,
    /// The largest *B* among this case and those that count with it. The totals are computed from it.
    #[serde(default)]
    pub largest_base: Amount,
    /// What the validator's other safety offences of the epoch owe on that base.
    #[serde(default)]
    pub other_offences: Amount,
    /// What is subtracted for the cases that count before it.
    #[serde(default)]
    pub charged_before: Amount,
    /// The amount before the epoch's maximum is applied.
    pub uncapped: Amount,
    /// The amount before `keep_bps` is applied, and before it is limited to the validator's stake.
    pub assessed: Amount,
}

/// The answer to a proof.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Verdict {
    /// Whether this request slashed.
    pub applied: bool,
    /// If not: `duplicate`, or the case's `not_enforced`.
    pub reason: Option<String>,
    /// The new case, or the first case of this offence.
    pub evidence: CaseView,
}

impl From<Admitted> for Verdict {
    fn from(Admitted { case, is_duplicate }: Admitted) -> Self {
        let reason = if is_duplicate { Some("duplicate") } else { case.not_enforced().map(NotEnforced::as_str) };
        Self { applied: reason.is_none(), reason: reason.map(str::to_owned), evidence: case.into() }
    }
}

impl From<Case> for CaseView {
    fn from(case: Case) -> Self {
        Self {
            state: case.state(),
            not_enforced: case.not_enforced(),
            slash: case.slash().map(SlashView::from),
            hash: case.hash,
            format: case.format,
            offence: case.offence,
            validator_id: case.validator_id,
            position: case.position,
            from_position: case.from_position,
            epoch: case.epoch,
            offence_time: case.offence_time,
            received_at: case.received_at,
            reporter: case.reporter,
            aliases: case.aliases,
            replies: case.replies,
            proof: None,
            timeline: None,
        }
    }
}

impl From<&Slash> for SlashView {
    fn from(slash: &Slash) -> Self {
        Self {
            stake_base: slash.terms.base,
            amount: slash.amount,
            keep_bps: slash.keep_bps,
            finalizes_at: slash.finalizes_at,
            awaits_header: slash.awaits_header && slash.state == State::Frozen,
            band: Some(slash.band).filter(|band| *band != Band::None),
            distribution: slash.distribution(),
            projected_amount: None,
            factors: None,
        }
    }
}

impl Factors {
    pub fn new(offence: Offence, Slash { terms, assessment, .. }: &Slash) -> Self {
        let aggregation = terms.aggregation(offence, assessment);
        let (correlation, scale) = terms.correlation(assessment.others);
        Self {
            schedule: terms.schedule,
            rate_bps: terms.rate,
            maximum_bps: terms.maximum,
            safety_maximum_bps: terms.safety_maximum,
            units: terms.units,
            earlier_units: assessment.earlier,
            other_offenders: assessment.others,
            fault_limit: terms.fault_limit,
            correlation_bps: Bps((correlation * u128::from(Bps::WHOLE.0) / scale) as u32),
            grace_bps: terms.grace,
            largest_base: aggregation.base,
            other_offences: aggregation.other_offences,
            charged_before: aggregation.before,
            uncapped: assessment.uncapped,
            assessed: assessment.assessed,
        }
    }
}

pub(crate) async fn find_case(snapshot: &mut Snapshot, hash: Digest) -> Result<Case, Error> {
    let missing = || Code::NotFound.because(format!("no case has the hash {hash}; GET /evidence lists them"));
    Ok(snapshot.case(hash).await?.ok_or_else(missing)?)
}

/// A case with its proof, its timeline and its projection.
pub(crate) async fn case(mut snapshot: Snapshot, hash: Digest) -> Result<CaseView, Error> {
    let case = find_case(&mut snapshot, hash).await?;
    Ok(CaseView::in_full(&mut snapshot, case).await?)
}

impl CaseView {
    /// With the fields that only the single GET has.
    pub async fn in_full(snapshot: &mut Snapshot, case: Case) -> Result<Self, Failure> {
        let (proof, timeline) = timeline::load(snapshot, &case).await?;
        let mut view = Self { proof, timeline: Some(timeline), ..case.clone().into() };
        let at_deadline = match case.state() {
            State::Frozen => snapshot.run_rules(move |books| settlement::project(books, &case)).await?,
            _ => case.slash().cloned(),
        };
        if let (Some(slash), Some(at_deadline)) = (&mut view.slash, at_deadline) {
            slash.projected_amount = Some(at_deadline.amount);
            slash.factors = Some(Factors::new(view.offence, &at_deadline));
        }
        Ok(view)
    }
}

/// Newest first.
pub(crate) async fn cases(
    snapshot: &mut Snapshot,
    filter: &CaseFilter,
    paging: &Paging,
) -> Result<Page<CaseView>, Error> {
    let rows = snapshot.cases(filter, paging.after()?, paging.rows()?).await?;
    Ok(paging.page(rows, |case| case.id, CaseView::from)?)
}
