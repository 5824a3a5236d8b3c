//! Lists, a page at a time. Each is ordered by a value that never changes, so a walk sees each item exactly once.

use super::param::{IntoParam, Param, params};
use super::{Snapshot, of_validator};
use crate::rules::Failure;
use crate::rules::actions::{ActionRecord, ActionState};
use crate::rules::case::{Case, State};
use crate::rules::reporter::Reporter;
use crate::rules::reputation::ScoreChange;
use crate::rules::validator::{Holding, Validator};
use crate::types::{Digest, Epoch, HashPrefix, Name, Offence, Seq, ValidatorId};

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
