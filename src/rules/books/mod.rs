//! The books: the stored state, seen through the rows that are in memory.
//!
//! A row is loaded when it is first asked for, so the `prefetch` methods change the speed and never an outcome.

mod cases;
pub(crate) mod registry_cache;
mod rows;
mod searches;
pub(crate) mod storage;
mod table;

use std::collections::HashMap;
use std::sync::Arc;

use serde::Serialize;

use self::storage::{Changes, Storage};
use self::table::Table;
use super::Failure;
use super::policy::Policy;
use super::records::action::ActionRecord;
use super::records::case::{Case, CaseKey};
use super::records::committee::Committee;
use super::records::head::Head;
use super::records::journal::{Entry, EventType, Input, Leaf};
use super::records::ledger::Ledger;
use super::records::mark::Mark;
use super::records::network::Network;
use super::records::reporter::Reporter;
use super::records::tally::{Offenders, Tally, TallyKey};
use super::records::validator::Validator;
use super::records::version::RulesVersion;
use crate::types::{Digest, Epoch, Name, Seq, Timestamp, ValidatorId};

/// How many rows of a much-used table stay in memory after a write.
const KEPT_ROWS: usize = 4096;

/// How many rows a long scan holds in memory at once.
pub(in crate::rules) const PAGE: usize = 2048;

/// The smaller of `value` and `known`, or `value` if nothing is known yet.
pub(super) fn earliest<T: Ord + Copy>(known: Option<T>, value: T) -> Option<T> {
    Some(known.map_or(value, |known| known.min(value)))
}

/// The part of the books that is in memory. It may outlive a transaction for as long as nobody else writes.
pub(crate) struct WorkingSet {
    pub head: Head,
    pub network: Arc<Network>,
    /// The latest, unless an old journal is being replayed.
    rules_version: RulesVersion,
    validators: Table<ValidatorId, Validator>,
    cases: Table<Seq, Case>,
    case_keys: Table<CaseKey, Seq>,
    tallies: Table<TallyKey, Tally>,
    offenders: Table<Epoch, Offenders>,
    reporters: Table<Name, Reporter>,
    actions: Table<Digest, ActionRecord>,
    committees: HashMap<Epoch, Arc<Committee>>,
    last_interval: Option<(Mark, Mark)>,
    /// The appended rows that are not written yet.
    unwritten: Changes,
    /// How many cases searches have read, for tests of what an operation costs.
    #[cfg(test)]
    cases_found: usize,
}

impl WorkingSet {
    pub fn new(head: Head, network: Arc<Network>) -> Self {
        Self {
            head,
            network,
            rules_version: RulesVersion::LATEST,
            validators: Table::default(),
            cases: Table::default(),
            case_keys: Table::default(),
            tallies: Table::default(),
            offenders: Table::default(),
            reporters: Table::default(),
            actions: Table::default(),
            committees: HashMap::new(),
            last_interval: None,
            unwritten: Changes::default(),
            #[cfg(test)]
            cases_found: 0,
        }
    }
}

/// The state that the rules read and change: a [`WorkingSet`] over one [`Storage`] transaction.
pub(crate) struct Books<'a> {
    working_set: &'a mut WorkingSet,
    storage: &'a mut dyn Storage,
}

impl<'a> Books<'a> {
    pub fn new(working_set: &'a mut WorkingSet, storage: &'a mut dyn Storage) -> Self {
        Self { working_set, storage }
    }

    pub fn head(&mut self) -> &mut Head {
        &mut self.working_set.head
    }

    pub fn ledger(&mut self) -> &mut Ledger {
        &mut self.working_set.head.ledger
    }

    pub fn rules_version(&self) -> RulesVersion {
        self.working_set.rules_version
    }

    /// For a replay: applies this version of the rules from now on.
    pub fn use_rules(&mut self, version: RulesVersion) {
        self.working_set.rules_version = version;
    }

    pub fn now(&self) -> Timestamp {
        self.working_set.head.now
    }

    pub fn epoch(&self) -> Epoch {
        self.network().epoch_at(self.now())
    }

    pub fn network(&self) -> &Network {
        &self.working_set.network
    }

    pub fn policy(&self) -> &Policy {
        &self.working_set.network.policy
    }

    /// Call this after journalling the entry that causes the change.
    pub fn amend_network(&mut self, change: impl FnOnce(&mut Network)) {
        change(Arc::make_mut(&mut self.working_set.network));
        self.working_set.unwritten.network = Some(self.working_set.network.clone());
        self.working_set.head.network_seq = self.working_set.head.seq;
    }

    /// Records that a key or the chain id has changed, so evidence that was verified earlier must be verified again.
    pub fn note_registry_change(&mut self) {
        self.working_set.head.registry_seq = self.working_set.head.seq;
    }

    /// The number that the next journal entry will get.
    pub fn next_seq(&self) -> Seq {
        self.working_set.head.seq + 1
    }

    /// Appends an entry dated now, and gives its number.
    pub fn journal(
        &mut self,
        kind: EventType,
        validator: Option<&ValidatorId>,
        data: &impl Serialize,
        input: Option<Input>,
    ) -> Result<Seq, Failure> {
        let seq = self.next_seq();
        let data = serde_json::value::to_raw_value(data)?;
        let leaf = Leaf { seq, time: self.now(), kind, rules_version: self.rules_version(), data: &data, input };
        let entry = Entry { seq, validator_id: validator.cloned(), leaf: leaf.to_json()? };
        self.working_set.unwritten.entries.push(entry);
        self.working_set.head.seq = seq;
        Ok(seq)
    }

    /// Writes every change so far to the storage, except the [`Head`], and evicts the tables that have grown too large.
    pub fn flush(&mut self) -> Result<(), Failure> {
        let working_set = &mut *self.working_set;
        if working_set.committees.len() > 256 {
            working_set.committees.clear();
        }
        self.storage.write(Changes {
            validators: working_set.validators.take_unwritten(KEPT_ROWS),
            cases: working_set.cases.take_unwritten(0),
            case_keys: working_set.case_keys.take_unwritten(0),
            tallies: working_set.tallies.take_unwritten(KEPT_ROWS),
            offenders: working_set.offenders.take_unwritten(KEPT_ROWS),
            reporters: working_set.reporters.take_unwritten(KEPT_ROWS),
            actions: working_set.actions.take_unwritten(0),
            ..std::mem::take(&mut working_set.unwritten)
        })
    }
}
