//! Lists, a page at a time. Each is ordered by a value that never changes, so a walk sees each item exactly once.

use std::ops::{Range, RangeInclusive};

use super::Snapshot;
use super::param::{IntoParam, Param, params};
use super::row::Row;
use super::sql::of_validator;
use crate::crypto::PublicKey;
use crate::rules::Failure;
use crate::rules::records::action::{ActionRecord, ActionState};
use crate::rules::records::case::{Case, State};
use crate::rules::records::journal::{Entry, EventType};
use crate::rules::records::reporter::Reporter;
use crate::rules::records::reputation::ScoreChange;
use crate::rules::records::validator::{Bond, Holding, Validator};
use crate::types::{Amount, Digest, Epoch, Figure, HashPrefix, Name, Offence, Order, Rank, Seq, ValidatorId};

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

/// With several filters, one request looks at only so many of the cases that pass one of them.
const SEARCHED_CASES: usize = 2000;

/// One filter of cases.
struct Condition {
    column: &'static str,
    /// The column as an expression, such as `epoch + 0`. No index serves it, so the planner must use another filter's.
    unindexed: &'static str,
    value: Param,
}

impl CaseFilter {
    /// Those that are likely to be most selective come first.
    fn conditions(&self) -> Vec<Condition> {
        let all = [
            ("validator", "cases.validator || ''", self.validator.as_ref().map(IntoParam::into_param)),
            ("reporter", "reporter || ''", self.reporter.as_ref().map(IntoParam::into_param)),
            ("epoch", "epoch + 0", self.epoch.map(IntoParam::into_param)),
            ("state", "state || ''", self.state.map(|state| state.as_str().into_param())),
            ("offence", "offence || ''", self.offence.map(|offence| offence.as_str().into_param())),
        ];
        all.into_iter()
            .filter_map(|(column, unindexed, value)| Some(Condition { column, unindexed, value: value? }))
            .collect()
    }
}

impl Snapshot {
    /// Newest first, from before the case with the id `before`.
    pub async fn cases(
        &mut self,
        filter: &CaseFilter,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<Vec<Case>, Failure> {
        self.cases_by_index(filter.conditions(), 0..before.unwrap_or(Seq::MAX), limit).await
    }

    /// The same at a bounded cost. If older cases were left unsearched, it also gives the `before` to go on from.
    pub async fn search_cases(
        &mut self,
        filter: &CaseFilter,
        before: Option<Seq>,
        limit: usize,
    ) -> Result<(Vec<Case>, Option<Seq>), Failure> {
        let before = before.unwrap_or(Seq::MAX);
        let mut conditions = filter.conditions();
        let mut oldest = None;
        if conditions.len() > 1 {
            // The filter that reaches furthest back within the bound is the rarest, so its index leads the search.
            let mut reaches = Vec::new();
            for (index, condition) in conditions.iter().enumerate() {
                reaches.push((self.reach(condition, before).await?, index));
            }
            if let Some((reach, rarest)) = reaches.into_iter().min() {
                conditions.swap(0, rarest);
                oldest = reach;
            }
        }
        Ok((self.cases_by_index(conditions, oldest.unwrap_or(0)..before, limit).await?, oldest))
    }

    /// The id at which a search by this condition's index must stop. None if it can run to the end.
    async fn reach(&mut self, condition: &Condition, before: Seq) -> Result<Option<Seq>, Failure> {
        let column = condition.column;
        let (table, id) = if column == "validator" { ("journal", "seq") } else { ("cases", "id") };
        let sql =
            format!("SELECT {id} FROM {table} WHERE {column} = ? AND {id} < ? ORDER BY {id} DESC LIMIT 1 OFFSET ?");
        let mut params = vec![condition.value.clone()];
        params.extend(params![before, SEARCHED_CASES]);
        self.tx.query(&sql, params).await?.first().map(|row| row.count(0)).transpose()
    }

    /// Searches by the index of the first condition.
    async fn cases_by_index(
        &mut self,
        conditions: Vec<Condition>,
        ids: Range<Seq>,
        limit: usize,
    ) -> Result<Vec<Case>, Failure> {
        let (mut source, id) = match conditions.first().map(|first| first.column) {
            Some("validator") => (of_validator("cases", "id") + " AND", "journal.seq"),
            Some(column) => (format!("cases WHERE {column} = ? AND"), "id"),
            None => ("cases WHERE".to_owned(), "id"),
        };
        source.extend(conditions.iter().skip(1).map(|condition| format!(" {} = ? AND", condition.unindexed)));
        let mut params: Vec<_> = conditions.into_iter().map(|condition| condition.value).collect();
        params.extend(params![ids.start, ids.end, limit]);
        let sql = format!("SELECT data FROM {source} {id} >= ? AND {id} < ? ORDER BY {id} DESC LIMIT ?");
        self.tx.records(&sql, params).await
    }

    /// For each entry after `seq`, the validator that it names.
    pub async fn named_after(&mut self, seq: Seq) -> Result<Vec<Option<ValidatorId>>, Failure> {
        let rows = self.tx.query("SELECT validator FROM journal WHERE seq > ?", params![seq]).await?;
        let named =
            |row: &Row| if row.is_null(0) { Ok(None) } else { row.text(0)?.parse().map(Some).map_err(Failure::new) };
        rows.iter().map(named).collect()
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

    /// The next ranks in an order of validators: of those with this status, if one is given.
    pub async fn ranks(
        &mut self,
        order: Order,
        status: Option<Bond>,
        only_jailed: bool,
        after: Option<&Rank>,
        limit: usize,
    ) -> Result<Vec<Rank>, Failure> {
        let (column, is_amount) = match order.figure {
            None => ("jailed * 0", false),
            Some(Figure::Stake) => ("stake", true),
            Some(Figure::Power) => ("power", true),
            Some(Figure::Frozen) => ("frozen", true),
            Some(Figure::Score) => ("score", false),
            Some(Figure::Strikes) => ("strikes", false),
        };
        let (beyond, direction) = if order.is_descending { ("<", "DESC") } else { (">", "ASC") };
        let mut sql = format!("SELECT {column}, id FROM validators WHERE jailed >= ?");
        let mut params = Vec::from(params![u64::from(only_jailed)]);
        if let Some(status) = status {
            sql += " AND status = ?";
            params.extend(params![status.as_str()]);
        }
        if let Some(Rank { figure, id }) = after {
            let small = u64::try_from(*figure).unwrap_or(u64::MAX);
            let figure = if is_amount { Amount(*figure).into_param() } else { small.into_param() };
            sql += &format!(" AND ({column} {beyond} ? OR ({column} = ? AND id > ?))");
            params.extend([figure.clone(), figure, id.into_param()]);
        }
        sql += &format!(" ORDER BY {column} {direction}, id LIMIT ?");
        params.extend(params![limit]);
        let read = |row: &Row| {
            let amount = || row.blob(0)?.try_into().map(u128::from_be_bytes).map_err(Failure::new);
            let figure = if is_amount { amount()? } else { row.count(0)?.into() };
            Ok(Rank { figure, id: row.text(1)?.parse().map_err(Failure::new)? })
        };
        self.tx.query(&sql, params).await?.iter().map(read).collect()
    }

    /// The consensus keys that entry `seq` or a later one has brought, each with its validator.
    pub async fn keys_from(&mut self, seq: Seq) -> Result<Vec<(PublicKey, ValidatorId)>, Failure> {
        let rows = self.tx.query("SELECT id, validator FROM validator_keys WHERE seq >= ?", params![seq]).await?;
        let read = |row: &Row| {
            Ok((PublicKey::stored(row.text(0)?).map_err(Failure::new)?, row.text(1)?.parse().map_err(Failure::new)?))
        };
        rows.iter().map(read).collect()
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
