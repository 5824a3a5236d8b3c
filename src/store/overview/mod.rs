//! Sums and searches for the dashboard. None reads more rows as the history grows.

mod validators;

use std::ops::RangeInclusive;

pub(crate) use self::validators::{ValidatorFilter, ValidatorOrder};
use super::Snapshot;
use super::param::{IntoParam, params};
use crate::rules::Failure;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::Case;
use crate::rules::records::reporter::Reporter;
use crate::rules::records::validator::Validator;
use crate::types::{Digest, Epoch, Name, Seq, Timestamp, ValidatorId};

/// Counting an epoch's cases stops here.
pub(crate) const MAX_COUNT: u64 = 10_000;

/// Enough characters of an entry for the `data` of any case or action. Its input may take megabytes more.
const ENTRY_START: usize = 40_000;

impl Snapshot {
    /// The frozen cases by deadline, from after the one with this deadline and order of acceptance.
    pub async fn queue(&mut self, after: (Timestamp, Seq), limit: usize) -> Result<Vec<Case>, Failure> {
        let sql = "SELECT data FROM cases WHERE due IS NOT NULL AND (due, accepted) > (?, ?) \
                   ORDER BY due, accepted LIMIT ?";
        self.tx.records(sql, params![after.0, after.1, limit]).await
    }

    /// The epoch of the latest offence.
    pub async fn last_offence_epoch(&mut self) -> Result<Option<Epoch>, Failure> {
        let rows = self.tx.query("SELECT epoch FROM cases ORDER BY epoch DESC LIMIT 1", params![]).await?;
        rows.first().map(|row| row.count(0)).transpose()
    }

    /// How many cases are dated in each epoch, up to [`MAX_COUNT`].
    pub async fn case_counts(&mut self, epochs: RangeInclusive<Epoch>) -> Result<Vec<(Epoch, u64)>, Failure> {
        let count = format!("(SELECT COUNT(*) FROM (SELECT 1 FROM cases WHERE epoch = ? LIMIT {MAX_COUNT}) AS found)");
        let params: Vec<_> = epochs.clone().map(IntoParam::into_param).collect();
        let sql = format!("SELECT {}", vec![count; params.len()].join(", "));
        let row = self.tx.query(&sql, params).await?.pop().ok_or_else(|| Failure::new("a count gave no row"))?;
        epochs.enumerate().map(|(column, epoch)| Ok((epoch, row.count(column)?))).collect()
    }

    /// The start of each of the latest entries, newest first.
    pub async fn entry_starts(&mut self, limit: usize) -> Result<Vec<String>, Failure> {
        let sql = format!("SELECT substr(leaf, 1, {ENTRY_START}) FROM journal ORDER BY seq DESC LIMIT ?");
        self.tx.query(&sql, params![limit]).await?.iter().map(|row| Ok(row.text(0)?.to_owned())).collect()
    }

    /// The cases with these hashes or aliases, each once, oldest first.
    pub async fn cases_among(&mut self, hashes: &[Digest]) -> Result<Vec<Case>, Failure> {
        let select = "SELECT data FROM case_keys JOIN cases ON cases.id = case_id WHERE case_keys.id IN";
        let rows = self.tx.query_in(select, hashes.iter().copied().map(IntoParam::into_param).collect()).await?;
        let mut cases = rows.iter().map(|row| row.json(0)).collect::<Result<Vec<Case>, _>>()?;
        cases.sort_by_key(|case| case.id);
        cases.dedup_by_key(|case| case.id);
        Ok(cases)
    }

    pub async fn validators_among(&mut self, ids: &[ValidatorId]) -> Result<Vec<Validator>, Failure> {
        let keys = ids.iter().map(IntoParam::into_param).collect();
        self.tx.query_in("SELECT data FROM validators WHERE id IN", keys).await?.iter().map(|row| row.json(0)).collect()
    }

    /// At most `limit` cases that have a hash or an alias in the range.
    pub async fn cases_between(&mut self, range: &RangeInclusive<Digest>, limit: usize) -> Result<Vec<Case>, Failure> {
        let sql = "SELECT id FROM case_keys WHERE id >= ? AND id <= ? ORDER BY id LIMIT ?";
        let rows = self.tx.query(sql, params![*range.start(), *range.end(), limit]).await?;
        // The keys of offences share the index, and are longer than a hash.
        let hashes: Vec<_> = rows.iter().filter_map(|row| row.blob(0).ok()?.try_into().ok().map(Digest)).collect();
        self.cases_among(&hashes).await
    }

    pub async fn actions_between(
        &mut self,
        range: &RangeInclusive<Digest>,
        limit: usize,
    ) -> Result<Vec<ActionRecord>, Failure> {
        let sql = "SELECT data FROM actions WHERE id >= ? AND id <= ? ORDER BY id LIMIT ?";
        self.tx.records(sql, params![*range.start(), *range.end(), limit]).await
    }

    /// The reporters whose name starts so, by name.
    pub async fn reporters_starting(&mut self, start: &Name, limit: usize) -> Result<Vec<Reporter>, Failure> {
        let sql = "SELECT data FROM reporters WHERE id >= ? ORDER BY id LIMIT ?";
        let mut reporters: Vec<Reporter> = self.tx.records(sql, params![start, limit]).await?;
        reporters.retain(|reporter| reporter.name.as_str().starts_with(start.as_str()));
        Ok(reporters)
    }
}
