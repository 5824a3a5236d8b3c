//! Lists, a page at a time. Each is ordered by a value that never changes, so a walk sees each item exactly once.

use std::ops::RangeInclusive;

use super::param::{IntoParam, Param, params};
use super::{Snapshot, of_validator};
use crate::rules::Failure;
use crate::rules::actions::{ActionRecord, ActionState};
use crate::rules::case::{Case, State};
use crate::rules::journal::{Entry, EventType};
use crate::rules::reporter::Reporter;
use crate::rules::reputation::ScoreChange;
use crate::rules::validator::{Holding, Validator};
use crate::types::{Digest, Epoch, HashPrefix, Name, Offence, Seq, ValidatorId};

/// No index finds entries by their type, so one request searches only so many.
const SEARCHED_ENTRIES: u64 = 20_000;

/// A page of entries of one type ends with the one that takes it past this size.
const PAGE_BYTES: u64 = 2 << 20;

#[derive(Clone, Debug, Default)]
pub(crate) struct CaseFilter {
    pub validator: Option<ValidatorId>,
    pub reporter: Option<Name>,
    pub epoch: Option<Epoch>,
    pub state: Option<State>,
    pub offence: Option<Offence>,
}

impl Snapshot {
    /// Newest first, from before the case with the id `before`.
    pub async fn cases(
        &mut self,
        filter: &CaseFilter,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<Case>, Failure> {
        let (mut source, id, mut params) = match &filter.validator {
            Some(validator) => (of_validator("cases", "id") + " AND", "journal.seq", params![validator].into()),
            None => ("cases WHERE".to_owned(), "id", Vec::new()),
        };
        // Most selective first. Each column has a second spelling that no index serves, which leaves the planner no
        // choice but the index of the first filter given.
        let filters: [(&str, &str, Option<Param>); 4] = [
            ("reporter", "reporter || ''", filter.reporter.as_ref().map(IntoParam::into_param)),
            ("epoch", "epoch + 0", filter.epoch.map(IntoParam::into_param)),
            ("state", "state || ''", filter.state.map(|state| state.as_str().into_param())),
            ("offence", "offence || ''", filter.offence.map(|offence| offence.as_str().into_param())),
        ];
        for (indexed, unindexed, value) in filters {
            if let Some(value) = value {
                source += &format!(" {} = ? AND", if params.is_empty() { indexed } else { unindexed });
                params.push(value);
            }
        }
        params.extend(params![before.unwrap_or(Seq::MAX), limit]);
        self.tx.records(&format!("SELECT data FROM {source} {id} < ? ORDER BY {id} DESC LIMIT ?"), params).await
    }

    /// The hashes of the cases whose hash or alias starts with `prefix`.
    pub async fn cases_starting(&mut self, prefix: &HashPrefix, limit: usize) -> Result<Vec<Digest>, Failure> {
        // The longer keys are those of offences.
        let sql = "SELECT data FROM cases WHERE id IN \
            (SELECT DISTINCT case_id FROM case_keys WHERE id BETWEEN ? AND ? AND length(id) = 32 LIMIT ?) ORDER BY id";
        let cases: Vec<Case> = self.tx.records(sql, params![prefix.first, prefix.last, limit]).await?;
        Ok(cases.into_iter().map(|case| case.hash).collect())
    }

    /// The ids of the actions that start with `prefix`.
    pub async fn actions_starting(&mut self, prefix: &HashPrefix, limit: usize) -> Result<Vec<Digest>, Failure> {
        let sql = "SELECT id FROM actions WHERE id BETWEEN ? AND ? ORDER BY id LIMIT ?";
        let rows = self.tx.query(sql, params![prefix.first, prefix.last, limit]).await?;
        rows.iter().map(|row| row.blob(0)?.try_into().map(Digest).map_err(Failure::new)).collect()
    }

    /// The entries after `after` that pass both filters, oldest first, and the last entry that they account for.
    pub async fn events(
        &mut self,
        after: Seq,
        validator: Option<&ValidatorId>,
        kind: Option<EventType>,
        limit: usize,
    ) -> Result<(Vec<Entry>, Seq), Failure> {
        let (entries, searched_to) = match kind {
            None => (self.entries(after, validator, limit).await?, self.head.seq),
            Some(kind) => {
                let until = after.saturating_add(SEARCHED_ENTRIES).min(self.head.seq);
                let numbers = self.entries_of_type(kind, validator, after + 1..=until, limit).await?;
                (self.entries_numbered(&numbers).await?, until)
            }
        };
        let last = entries.last().map_or(searched_to.max(after), |entry| entry.seq);
        Ok((entries, last))
    }

    async fn entries_of_type(
        &mut self,
        kind: EventType,
        validator: Option<&ValidatorId>,
        among: RangeInclusive<Seq>,
        limit: usize,
    ) -> Result<Vec<Seq>, Failure> {
        // A leaf starts with its seq, time, type and rules_version, in that order.
        let pattern = format!(r#"%"type":"{kind}","rules_version"%"#);
        let filter = if validator.is_some() { "validator = ? AND" } else { "" };
        let sql = format!(
            "SELECT seq, size FROM journal WHERE {filter} seq BETWEEN ? AND ? AND substr(leaf, 1, 128) LIKE ? \
             ORDER BY seq LIMIT ?"
        );
        let mut params: Vec<_> = validator.map(IntoParam::into_param).into_iter().collect();
        params.extend(params![*among.start(), *among.end(), pattern, limit]);
        let mut numbers = Vec::new();
        let mut bytes = 0;
        for row in self.tx.query(&sql, params).await? {
            if bytes < PAGE_BYTES {
                numbers.push(row.count(0)?);
                bytes += row.count(1)?;
            }
        }
        Ok(numbers)
    }

    /// The name under which the books know a reporter: as given if they have that, or else as new names are written.
    pub async fn reporter_name(&mut self, given: Name) -> Result<Name, Failure> {
        match Name::of_reporter(given.as_str()) {
            Ok(normal) if normal != given && self.reporter(&given).await?.is_none() => Ok(normal),
            _ => Ok(given),
        }
    }

    /// By id.
    pub async fn validators(&mut self, after: Option<&ValidatorId>, limit: usize) -> Result<Vec<Validator>, Failure> {
        let sql = "SELECT data FROM validators WHERE id > ? ORDER BY id LIMIT ?";
        self.tx.records(sql, params![after.map_or("", ValidatorId::as_str), limit]).await
    }

    /// By name.
    pub async fn reporters(&mut self, after: Option<&Name>, limit: usize) -> Result<Vec<Reporter>, Failure> {
        let sql = "SELECT data FROM reporters WHERE id > ? ORDER BY id LIMIT ?";
        self.tx.records(sql, params![after.map_or("", Name::as_str), limit]).await
    }

    /// Newest first, from before the action whose first entry is `before`.
    pub async fn actions(
        &mut self,
        state: Option<ActionState>,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<ActionRecord>, Failure> {
        let (condition, mut params) = match state {
            None => ("", Vec::new()),
            Some(ActionState::Executed) => ("open_until IS NULL AND", Vec::new()),
            Some(ActionState::Pending) => ("open_until > ? AND", params![self.head.now].into()),
            Some(ActionState::Expired) => ("open_until <= ? AND", params![self.head.now].into()),
        };
        params.extend(params![before.unwrap_or(Seq::MAX), limit]);
        self.tx
            .records(&format!("SELECT data FROM actions WHERE {condition} seq < ? ORDER BY seq DESC LIMIT ?"), params)
            .await
    }

    /// A validator's reputation history, newest first.
    pub async fn score_changes(
        &mut self,
        validator: &ValidatorId,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<ScoreChange>, Failure> {
        let source = of_validator("score_changes", "seq");
        let sql = format!("SELECT data FROM {source} AND journal.seq < ? ORDER BY journal.seq DESC LIMIT ?");
        self.tx.records(&sql, params![validator, before.unwrap_or(Seq::MAX), limit]).await
    }

    /// The latest changes of a validator's stake, newest first.
    pub async fn holdings(&mut self, validator: &ValidatorId, limit: usize) -> Result<Vec<Holding>, Failure> {
        let sql = "SELECT data FROM holdings WHERE validator = ? ORDER BY time DESC, seq DESC LIMIT ?";
        self.tx.records(sql, params![validator, limit]).await
    }
}
