//! A naive second reading of docs/rules.md. It keeps plain lists and no tallies, and scans them for every answer.
//!
//! It shares the rules' data types and none of their logic.

mod actions;
mod cases;
mod penalty;
mod validators;

use std::rc::Rc;

pub use self::cases::Claim;
pub use self::penalty::part;
pub use self::validators::ModelTerm;
use crate::crypto::PublicKey;
use crate::formats::Format;
use crate::rules::policy::Policy;
use crate::rules::records::action::ActionBody;
use crate::rules::records::genesis::Genesis;
use crate::rules::records::network::Governance;
use crate::rules::records::validator::Registration;
use crate::types::{Digest, Epoch, Name, Offence, ValidatorId};

/// Since the Unix epoch.
pub type Millis = i64;

pub fn millis(seconds: u64) -> Millis {
    seconds as Millis * 1000
}

pub struct Model {
    pub now: Millis,
    pub policy: Rc<Policy>,
    pub marks: Vec<(u64, Millis)>,
    /// The pace that the network file or a mark gave, with that mark's position.
    paces: Vec<(u64, u64)>,
    /// How often the policy has changed.
    policy_changes: usize,
    pub chain_ids: Vec<(u64, String)>,
    pub governance: Governance,
    pub observers: Vec<PublicKey>,
    pub members: Vec<ModelValidator>,
    /// In order of acceptance.
    pub cases: Vec<ModelCase>,
    /// Indexes of `cases`, in order of finalization.
    finalized: Vec<usize>,
    /// One for every epoch that has begun.
    pub committees: Vec<Vec<ValidatorId>>,
    pardons: Vec<(Option<Vec<ValidatorId>>, u64, u64)>,
    pauses: Vec<Millis>,
    approvals: Vec<Approval>,
    executed: Vec<Digest>,
}

struct Approval {
    body: ActionBody,
    key: PublicKey,
    is_revoked: bool,
}

pub struct ModelValidator {
    pub id: ValidatorId,
    operator: Option<Name>,
    pub keys: Vec<(u64, PublicKey)>,
    pub control_key: PublicKey,
    first_score: u32,
    /// None at genesis.
    registered_at: Option<Millis>,
    pub deposits: Vec<(Millis, u128)>,
    /// Each with its fee.
    pub unjails: Vec<(Millis, u128)>,
    pub withdrawable_at: Option<Millis>,
    pub withdrawal: Option<(Millis, u128)>,
    jailings: Vec<Jailing>,
    /// When each of its cases opened. One that is judged again arrives twice.
    arrivals: Vec<Millis>,
    /// The reason and the change of each row, oldest first.
    pub history: Vec<(String, i64)>,
}

struct Jailing {
    since: Millis,
    terms: Rc<Policy>,
    is_served: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Recorded(&'static str),
    Frozen,
    Finalized,
    Voided,
}

/// The model's own record of a case.
#[derive(Clone, Debug)]
pub struct ModelCase {
    /// The first, then its aliases.
    pub hashes: Vec<Digest>,
    pub validator: ValidatorId,
    pub format: Format,
    pub offence: Offence,
    pub slot: String,
    chain_id: Option<String>,
    pub from: u64,
    pub position: u64,
    pub reporter: Option<Name>,
    pub offence_time: Millis,
    pub received_at: Millis,
    pub stage: Stage,
    pub terms: Rc<Policy>,
    /// How often the policy had changed when it was accepted.
    policy_changes: usize,
    /// The rounds or reports that it is charged for.
    pub units: u128,
    /// For a report, the units that counted before it at its acceptance, and the largest base among those.
    earlier: (u128, u128),
    pub deadline: Millis,
    pub base: u128,
    pub assessed: u128,
    pub keep_bps: u32,
    pub amount: u128,
    pub earns: bool,
    /// An index of its validator's jailings.
    jailing: Option<usize>,
}

impl ModelCase {
    pub fn is_dated_ahead(&self) -> bool {
        self.offence_time > self.received_at
    }

    pub fn is_live(&self) -> bool {
        matches!(self.stage, Stage::Frozen | Stage::Finalized)
    }
}

impl Model {
    pub fn new(genesis: &Genesis) -> Self {
        let now = genesis.genesis_time.as_millis();
        let mut model = Self {
            now,
            policy: Rc::new(genesis.policy.clone()),
            marks: vec![(genesis.first_position.0, now)],
            paces: vec![(genesis.first_position.0, genesis.position_ms)],
            policy_changes: 0,
            chain_ids: vec![(0, genesis.chain_id.to_string())],
            governance: genesis.governance.clone(),
            observers: genesis.observers.clone(),
            members: Vec::new(),
            cases: Vec::new(),
            finalized: Vec::new(),
            committees: Vec::new(),
            pardons: Vec::new(),
            pauses: Vec::new(),
            approvals: Vec::new(),
            executed: Vec::new(),
        };
        genesis.validators.iter().for_each(|entry| model.register(entry, None));
        model.committees.push(model.elect());
        model
    }

    fn register(&mut self, entry: &Registration, registered_at: Option<Millis>) {
        self.members.push(ModelValidator {
            id: entry.id.clone(),
            operator: entry.operator.clone(),
            keys: vec![(0, entry.key.clone())],
            control_key: entry.control_key.clone().unwrap_or(entry.key.clone()),
            first_score: entry.reputation,
            registered_at,
            deposits: vec![(self.now, entry.stake.0)],
            unjails: Vec::new(),
            withdrawable_at: None,
            withdrawal: None,
            jailings: Vec::new(),
            arrivals: Vec::new(),
            history: Vec::new(),
        });
    }

    pub fn member(&self, id: &ValidatorId) -> Option<&ModelValidator> {
        self.members.iter().find(|member| member.id == *id)
    }

    fn member_mut(&mut self, id: &ValidatorId) -> &mut ModelValidator {
        self.members.iter_mut().find(|member| member.id == *id).unwrap()
    }

    pub fn cases_of<'a>(&'a self, id: &'a ValidatorId) -> impl Iterator<Item = &'a ModelCase> {
        self.cases.iter().filter(move |case| case.validator == *id)
    }

    pub fn epoch_at(&self, time: Millis) -> Epoch {
        ((time - self.marks[0].1) / millis(self.policy.epoch_seconds)) as Epoch
    }

    pub fn epoch(&self) -> Epoch {
        self.epoch_at(self.now)
    }

    /// The present committee stands in for one that is not yet fixed.
    pub fn committee(&self, epoch: Epoch) -> &[ValidatorId] {
        self.committees.get(epoch as usize).or(self.committees.last()).unwrap()
    }

    pub fn start_of(&self, epoch: Epoch) -> Millis {
        self.marks[0].1 + epoch as Millis * millis(self.policy.epoch_seconds)
    }

    pub fn time_of(&self, position: u64) -> Millis {
        let Some(&(from, since)) = self.marks.iter().rfind(|mark| mark.0 <= position) else { return self.marks[0].1 };
        let steps = i128::from(position - from);
        let elapsed = match self.marks.iter().find(|mark| mark.0 > position) {
            Some(&(to, until)) => steps * i128::from(until - since) / i128::from(to - from),
            None => steps * i128::from(self.paces.last().unwrap().1),
        };
        (i128::from(since) + elapsed).try_into().unwrap_or(Millis::MAX)
    }

    /// Lets time pass, one deadline or boundary at a time.
    pub fn advance(&mut self, to: Millis) {
        loop {
            let boundary = self.start_of(self.committees.len() as Epoch);
            let frozen = self.cases.iter().enumerate().filter(|(_, case)| case.stage == Stage::Frozen);
            match frozen.map(|(index, case)| (case.deadline, index)).min() {
                Some((deadline, index)) if deadline <= to.min(boundary) => self.finalize(index),
                _ if boundary <= to => self.committees.push(self.elect()),
                _ => break,
            }
        }
        self.now = to;
    }

    /// The portal has noted no time since `self.now`.
    pub fn resume(&mut self, at: Millis) {
        let gap = at - self.now;
        if gap > millis(self.policy.outage_seconds) {
            self.cases.iter_mut().filter(|case| case.stage == Stage::Frozen).for_each(|case| case.deadline += gap);
        }
        self.advance(at);
    }
}
