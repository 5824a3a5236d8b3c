//! The rules' [`Storage`], on a transaction. The rules are synchronous, so each call here blocks its thread.

use std::collections::HashMap;

use serde::de::DeserializeOwned;
use tokio::runtime::Handle;

use super::keys::{case_key, numbered_key};
use super::param::{IntoParam, Param, params};
use super::recent::RecentEntries;
use super::row::Row;
use super::sql::{Tx, of_validator};
use super::tree::Frontier;
use crate::rules::Failure;
use crate::rules::books::storage::{ActionSearch, CaseSearch, Changes, ConsensusKey, Load, Storage, ValidatorSearch};
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::{Case, CaseKey};
use crate::rules::records::committee::Committee;
use crate::rules::records::mark::Mark;
use crate::rules::records::power::PowerChange;
use crate::rules::records::reporter::Reporter;
use crate::rules::records::tally::{Offenders, Tally, TallyKey};
use crate::rules::records::validator::{Holding, Validator};
use crate::types::{Amount, Digest, Epoch, Name, Position, Seq, Timestamp, ValidatorId};

pub(super) struct SqlStorage {
    pub tx: Tx,
    pub frontier: Frontier,
    pub runtime: Handle,
    /// The entries that this transaction has written.
    pub written: RecentEntries,
}

impl SqlStorage {
    pub fn new(tx: Tx, frontier: Frontier) -> Self {
        Self { tx, frontier, runtime: Handle::current(), written: RecentEntries::default() }
    }

    fn first<T: DeserializeOwned>(&mut self, sql: &str, params: impl Into<Vec<Param>>) -> Result<Option<T>, Failure> {
        Ok(self.runtime.block_on(self.tx.records(sql, params))?.pop())
    }

    /// Loads records that hold their own key.
    fn by_id<K, R: DeserializeOwned>(
        &mut self,
        table: &str,
        ids: impl Iterator<Item = impl IntoParam>,
        key_of: fn(&R) -> K,
    ) -> Result<Vec<(K, R)>, Failure> {
        let select = format!("SELECT data FROM {table} WHERE id IN");
        let rows = self.runtime.block_on(self.tx.query_in(&select, ids.map(IntoParam::into_param).collect()))?;
        rows.iter().map(|row| row.json(0).map(|record| (key_of(&record), record))).collect()
    }

    /// Loads rows by keys that are stored as bytes. `select` gives those bytes first, and ends in `IN`.
    pub fn by_bytes<K: Clone, R>(
        &mut self,
        select: &str,
        keys: &[K],
        bytes_of: fn(&K) -> Vec<u8>,
        read: fn(&Row) -> Result<R, Failure>,
    ) -> Result<Vec<(K, R)>, Failure> {
        let mut ids: Vec<_> = keys.iter().map(bytes_of).collect();
        ids.sort_unstable();
        let rows =
            self.runtime.block_on(self.tx.query_in(select, ids.into_iter().map(IntoParam::into_param).collect()))?;
        if rows.is_empty() {
            return Ok(Vec::new());
        }
        let keys: HashMap<_, _> = keys.iter().map(|key| (bytes_of(key), key)).collect();
        rows.iter().map(|row| Ok((keys[row.blob(0)?].clone(), read(row)?))).collect()
    }
}

impl Load<ValidatorId, Validator> for SqlStorage {
    fn load(&mut self, keys: &[ValidatorId]) -> Result<Vec<(ValidatorId, Validator)>, Failure> {
        self.by_id("validators", keys.iter(), |validator: &Validator| validator.id.clone())
    }
}

impl Load<Seq, Case> for SqlStorage {
    fn load(&mut self, keys: &[Seq]) -> Result<Vec<(Seq, Case)>, Failure> {
        self.by_id("cases", keys.iter().copied(), |case: &Case| case.id)
    }
}

impl Load<Name, Reporter> for SqlStorage {
    fn load(&mut self, keys: &[Name]) -> Result<Vec<(Name, Reporter)>, Failure> {
        self.by_id("reporters", keys.iter(), |reporter: &Reporter| reporter.name.clone())
    }
}

impl Load<Digest, ActionRecord> for SqlStorage {
    fn load(&mut self, keys: &[Digest]) -> Result<Vec<(Digest, ActionRecord)>, Failure> {
        self.by_id("actions", keys.iter().copied(), |action: &ActionRecord| action.id)
    }
}

impl Load<CaseKey, Seq> for SqlStorage {
    fn load(&mut self, keys: &[CaseKey]) -> Result<Vec<(CaseKey, Seq)>, Failure> {
        self.by_bytes("SELECT id, case_id FROM case_keys WHERE id IN", keys, case_key, |row| row.count(1))
    }
}

impl Load<TallyKey, Tally> for SqlStorage {
    fn load(&mut self, keys: &[TallyKey]) -> Result<Vec<(TallyKey, Tally)>, Failure> {
        let select = "SELECT id, data FROM tallies WHERE id IN";
        self.by_bytes(select, keys, |(epoch, id)| numbered_key(*epoch, id), |row| row.json(1))
    }
}

impl Load<Epoch, Offenders> for SqlStorage {
    fn load(&mut self, keys: &[Epoch]) -> Result<Vec<(Epoch, Offenders)>, Failure> {
        let keys = keys.iter().map(|epoch| epoch.into_param()).collect();
        let rows = self.runtime.block_on(self.tx.query_in("SELECT id, data FROM offenders WHERE id IN", keys))?;
        rows.iter().map(|row| Ok((row.count(0)?, row.json(1)?))).collect()
    }
}

fn missing(what: &str) -> Failure {
    Failure::new(format!("the database has lost {what}"))
}

impl Storage for SqlStorage {
    fn write(&mut self, changes: Changes) -> Result<(), Failure> {
        changes.entries.iter().for_each(|entry| self.written.push(entry.seq, entry.validator_id.clone()));
        self.runtime.block_on(self.tx.write(changes, &mut self.frontier))
    }

    fn all_validators(&mut self) -> Result<Vec<Validator>, Failure> {
        self.runtime.block_on(self.tx.records("SELECT data FROM validators ORDER BY id", params![]))
    }

    fn find_validators(&mut self, search: ValidatorSearch) -> Result<Vec<ValidatorId>, Failure> {
        self.runtime.block_on(self.tx.find_validators(search))
    }

    fn keys_after(&mut self, seq: Seq) -> Result<Vec<ConsensusKey>, Failure> {
        self.runtime.block_on(self.tx.keys_after(seq))
    }

    fn find_cases(&mut self, search: CaseSearch) -> Result<Vec<Case>, Failure> {
        self.runtime.block_on(self.tx.find_cases(search))
    }

    fn find_actions(&mut self, search: ActionSearch) -> Result<Vec<ActionRecord>, Failure> {
        let (filter, params): (_, Vec<_>) = match search {
            ActionSearch::Pending { now } => ("open_until > ?", params![now].into()),
            ActionSearch::Pool { pool, now } => ("pool = ? AND open_until > ?", params![pool, now].into()),
        };
        let sql = format!("SELECT data FROM actions WHERE {filter}");
        let mut records: Vec<ActionRecord> = self.runtime.block_on(self.tx.records(&sql, params))?;
        records.sort_by_key(|record| record.seq);
        Ok(records)
    }

    fn first_deadline(&mut self) -> Result<Option<Timestamp>, Failure> {
        let sql = "SELECT due FROM cases WHERE due IS NOT NULL AND awaits IS NULL ORDER BY due LIMIT 1";
        let rows = self.runtime.block_on(self.tx.query(sql, params![]))?;
        rows.first().map(|row| row.int(0).map(Timestamp::from_millis)).transpose()
    }

    fn holdings_at(&mut self, validator: &ValidatorId, time: Timestamp) -> Result<Option<Amount>, Failure> {
        let sql = "SELECT data FROM holdings WHERE validator = ? AND time <= ? ORDER BY time DESC, seq DESC LIMIT 1";
        Ok(self.first::<Holding>(sql, params![validator, time])?.map(|holding| holding.amount))
    }

    fn power_at(&mut self, validator: &ValidatorId, position: Position) -> Result<Option<Amount>, Failure> {
        let sql = "SELECT data FROM powers WHERE validator = ? AND position <= ? ORDER BY position DESC LIMIT 1";
        Ok(self.first::<PowerChange>(sql, params![validator, position])?.map(|change| change.power))
    }

    fn power_changes_since(&mut self, validator: &ValidatorId, time: Timestamp) -> Result<Vec<PowerChange>, Failure> {
        let sql = "SELECT data FROM powers WHERE validator = ? AND time > ?";
        self.runtime.block_on(self.tx.records(sql, params![validator, time]))
    }

    fn drop_power_changes(&mut self, from: Position) -> Result<Vec<PowerChange>, Failure> {
        self.runtime.block_on(async {
            let sql = "SELECT data FROM powers WHERE position >= ? ORDER BY position, validator";
            let dropped = self.tx.records(sql, params![from]).await?;
            self.tx.execute("DELETE FROM powers WHERE position >= ?", params![from]).await?;
            Ok(dropped)
        })
    }

    fn committee(&mut self, epoch: Epoch) -> Result<Committee, Failure> {
        self.runtime.block_on(self.tx.committee(epoch))
    }

    fn mark_before(&mut self, position: Position) -> Result<Mark, Failure> {
        let sql = "SELECT data FROM marks WHERE id <= ? ORDER BY id DESC LIMIT 1";
        self.first(sql, params![position])?.ok_or_else(|| missing("its first mark"))
    }

    fn mark_after(&mut self, position: Position) -> Result<Mark, Failure> {
        let sql = "SELECT data FROM marks WHERE id > ? ORDER BY id LIMIT 1";
        self.first(sql, params![position])?.ok_or_else(|| missing("its last mark"))
    }

    fn drop_marks_after(&mut self, position: Position) -> Result<(), Failure> {
        self.runtime.block_on(self.tx.execute("DELETE FROM marks WHERE id > ?", params![position])).map(drop)
    }
}

impl Tx {
    pub(super) async fn find_cases(&mut self, search: CaseSearch<'_>) -> Result<Vec<Case>, Failure> {
        let (rest, params): (_, Vec<_>) = match search {
            CaseSearch::Due { by, limit } => ("due <= ? ORDER BY due, accepted LIMIT ?", params![by, limit].into()),
            CaseSearch::Settling { by, limit } => {
                ("due <= ? AND awaits IS NULL ORDER BY due, accepted LIMIT ?", params![by, limit].into())
            }
            CaseSearch::AwaitingHeader { limit } => {
                ("awaits IS NOT NULL ORDER BY awaits, id LIMIT ?", params![limit].into())
            }
            CaseSearch::All { after, limit } => ("id > ? ORDER BY id LIMIT ?", params![after, limit].into()),
            CaseSearch::Frozen { after, limit } => {
                ("state = 'slashed_frozen' AND id > ? ORDER BY id LIMIT ?", params![after, limit].into())
            }
            CaseSearch::FrozenOf(validator) | CaseSearch::FirstFrozenOf(validator) => {
                if validator.frozen_cases == 0 {
                    return Ok(Vec::new());
                }
                let order = if matches!(search, CaseSearch::FrozenOf(_)) { "accepted" } else { "journal.seq LIMIT 1" };
                let rest = format!("AND journal.seq >= ? AND accepted IS NOT NULL ORDER BY {order}");
                let sql = format!("SELECT data FROM {} {rest}", of_validator("cases", "id"));
                return self.records(&sql, params![&validator.id, validator.frozen_from]).await;
            }
            CaseSearch::Reports { validator, offence, from, limit } => (
                "validator = ? AND offence = ? AND report_end >= ? ORDER BY report_end LIMIT ?",
                params![validator, offence.as_str(), from, limit].into(),
            ),
        };
        self.records(&format!("SELECT data FROM cases WHERE {rest}"), params).await
    }

    pub(super) async fn committee(&mut self, epoch: Epoch) -> Result<Committee, Failure> {
        let sql = "SELECT data FROM committees WHERE epoch <= ? ORDER BY epoch DESC LIMIT 1";
        self.records(sql, params![epoch]).await?.pop().ok_or_else(|| missing("its first committee"))
    }
}
