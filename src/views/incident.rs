//! Frozen cases, by offence and epoch, with what their deadlines will take.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Page, Paging};
use crate::rules::records::case::{Case, Slash};
use crate::rules::transitions::settlement;
use crate::rules::{Books, Error, Failure};
use crate::store::Snapshot;
use crate::types::{Amount, Bps, Digest, Epoch, Offence, Position, Timestamp, ValidatorId};

/// The frozen cases of one offence in one epoch. `GET /evidence` lists them by `state`, `offence` and `epoch`.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Incident)]
pub(crate) struct IncidentView {
    pub offence: Offence,
    pub epoch: u64,
    pub from_position: Position,
    pub to_position: Position,
    /// How many cases are frozen.
    pub cases: u64,
    /// How many validators they are against.
    pub validators: u64,
    pub frozen: Amount,
    /// What their deadlines take if nothing else happens.
    pub projected: Amount,
    /// The earliest of their deadlines.
    pub deadline: Timestamp,
}

/// What names an incident. It is written `equivocation/7`, and sorts by epoch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct IncidentKey {
    pub epoch: Epoch,
    pub offence: Offence,
}

impl fmt::Display for IncidentKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.offence, self.epoch)
    }
}

impl FromStr for IncidentKey {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let (offence, epoch) = text.split_once('/').ok_or(())?;
        Ok(Self { epoch: epoch.parse().map_err(drop)?, offence: offence.parse().map_err(drop)? })
    }
}

/// What an incident needs to know of one frozen case.
pub(crate) struct ProjectedCase {
    pub incident: IncidentKey,
    pub hash: Digest,
    pub validator_id: ValidatorId,
    pub from_position: Position,
    pub to_position: Position,
    pub offence_time: Timestamp,
    pub frozen: Amount,
    pub projected: Amount,
    pub keep_bps: Bps,
    pub deadline: Timestamp,
    pub has_replies: bool,
}

impl ProjectedCase {
    fn new(case: Case, settled: &Slash) -> Option<Self> {
        let slash = case.slash()?;
        Some(Self {
            incident: IncidentKey { epoch: case.epoch, offence: case.offence },
            hash: case.hash,
            from_position: case.from_position.unwrap_or(case.position),
            to_position: case.position,
            offence_time: case.offence_time,
            frozen: slash.amount,
            projected: settled.amount,
            keep_bps: slash.keep_bps,
            deadline: slash.finalizes_at,
            has_replies: !case.replies.is_empty(),
            validator_id: case.validator_id,
        })
    }
}

impl IncidentView {
    /// Sums cases of one incident. None if there is no case.
    pub fn of<'a>(cases: impl IntoIterator<Item = &'a ProjectedCase>) -> Option<Self> {
        let mut seen = HashSet::new();
        cases.into_iter().map(|case| Self::of_one(case, seen.insert(&case.validator_id))).reduce(Self::plus)
    }

    pub fn key(&self) -> IncidentKey {
        IncidentKey { epoch: self.epoch, offence: self.offence }
    }

    fn of_one(case: &ProjectedCase, is_validators_first: bool) -> Self {
        Self {
            offence: case.incident.offence,
            epoch: case.incident.epoch,
            from_position: case.from_position,
            to_position: case.to_position,
            cases: 1,
            validators: is_validators_first.into(),
            frozen: case.frozen,
            projected: case.projected,
            deadline: case.deadline,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            from_position: self.from_position.min(other.from_position),
            to_position: self.to_position.max(other.to_position),
            cases: self.cases + other.cases,
            validators: self.validators + other.validators,
            frozen: self.frozen + other.frozen,
            projected: self.projected + other.projected,
            deadline: self.deadline.min(other.deadline),
            ..self
        }
    }
}

fn project(books: &mut Books, validator: &ValidatorId) -> Result<Vec<ProjectedCase>, Failure> {
    let cases = settlement::project_all(books, validator)?;
    Ok(cases.into_iter().filter_map(|(case, settled)| ProjectedCase::new(case, &settled)).collect())
}

type Incidents = BTreeMap<IncidentKey, IncidentView>;

/// Adds one validator's cases to their incidents. Pass all of them at once, so that the validator counts once in each.
fn add_validator(incidents: &mut Incidents, cases: &[ProjectedCase]) {
    let mut seen = BTreeSet::new();
    for case in cases {
        let one = IncidentView::of_one(case, seen.insert(case.incident));
        let sum = incidents.remove(&case.incident).into_iter().fold(one, IncidentView::plus);
        incidents.insert(case.incident, sum);
    }
}

/// By epoch, then by offence. Memory holds one page, and one validator's frozen cases.
pub(crate) async fn incidents(snapshot: &mut Snapshot, paging: &Paging) -> Result<Page<IncidentView>, Error> {
    let after: Option<IncidentKey> = paging.after()?;
    let rows = paging.rows()?;
    let accused = snapshot.accused(None).await?;
    let first_rows = move |books: &mut Books| {
        let mut incidents = Incidents::new();
        for validator in &accused {
            let mut cases = project(books, validator)?;
            cases.retain(|case| Some(case.incident) > after);
            add_validator(&mut incidents, &cases);
            while incidents.len() > rows {
                incidents.pop_last();
            }
        }
        Ok(incidents.into_values().collect())
    };
    Ok(paging.page(snapshot.run_rules(first_rows).await?, IncidentView::key, |incident| incident)?)
}

/// A summary of all frozen cases, from one snapshot.
pub(crate) struct EscrowSummary {
    /// Soonest deadline first.
    pub incidents: Vec<IncidentView>,
    /// False, with no incidents, if [`Self::load_bounded`] met too many cases.
    pub is_summed: bool,
    /// What the deadline takes of each case that was asked for.
    pub projections: HashMap<Digest, Amount>,
}

impl EscrowSummary {
    /// Keeps the dashboard fast when very many cases are frozen. One epoch's cases of a committee of 128 stay under
    /// this.
    const MAX_SUMMED: u64 = 10_000;

    pub async fn load(snapshot: &mut Snapshot, wanted: &[Case]) -> Result<Self, Failure> {
        Self::read(snapshot, wanted, true).await
    }

    /// With more frozen cases than [`Self::MAX_SUMMED`], it has only the projections.
    pub async fn load_bounded(snapshot: &mut Snapshot, wanted: &[Case]) -> Result<Self, Failure> {
        let is_summed = snapshot.head.frozen_cases <= Self::MAX_SUMMED;
        Self::read(snapshot, wanted, is_summed).await
    }

    async fn read(snapshot: &mut Snapshot, wanted: &[Case], is_summed: bool) -> Result<Self, Failure> {
        let mut accused = BTreeSet::from_iter(wanted.iter().map(|case| case.validator_id.clone()));
        if is_summed {
            accused.extend(snapshot.accused(None).await?);
        }
        let wanted: HashSet<_> = wanted.iter().map(|case| case.hash).collect();
        let sum = move |books: &mut Books| {
            let mut incidents = Incidents::new();
            let mut projections = HashMap::new();
            for validator in &accused {
                let cases = project(books, validator)?;
                if is_summed {
                    add_validator(&mut incidents, &cases);
                }
                projections
                    .extend(cases.iter().filter(|it| wanted.contains(&it.hash)).map(|it| (it.hash, it.projected)));
            }
            let mut incidents = Vec::from_iter(incidents.into_values());
            incidents.sort_by_key(|incident| incident.deadline);
            Ok(Self { incidents, is_summed, projections })
        };
        snapshot.run_rules(sum).await
    }

    pub fn projected(&self) -> Option<Amount> {
        self.is_summed.then(|| self.incidents.iter().map(|incident| incident.projected).sum())
    }
}

/// The cases of one incident, each validator's together.
pub(crate) async fn cases_of(snapshot: &mut Snapshot, key: IncidentKey) -> Result<Vec<ProjectedCase>, Failure> {
    let accused = snapshot.accused(Some((key.offence, key.epoch))).await?;
    let gather = move |books: &mut Books| {
        let mut cases = Vec::new();
        for validator in &accused {
            cases.extend(project(books, validator)?.into_iter().filter(|case| case.incident == key));
        }
        Ok(cases)
    };
    snapshot.run_rules(gather).await
}
