//! Why a replay or an audit ends early.

use std::fmt::{self, Display};

use serde::Serialize;

use crate::rules::Failure;
use crate::types::{Seq, ValidatorId, printable};

/// Something that an audit or a replay found wrong with a journal or a portal. Its texts are safe to print.
#[derive(Debug, Serialize)]
pub(crate) struct Finding {
    /// The `seq` of the entry at fault; if only a range is known, its first.
    pub entry: Option<Seq>,
    pub validator_id: Option<ValidatorId>,
    /// The path of the value that differs.
    pub field: Option<String>,
    pub detail: String,
}

impl Finding {
    pub(super) fn new(detail: impl Display) -> Self {
        Self { entry: None, validator_id: None, field: None, detail: printable(&detail.to_string()) }
    }

    pub(super) fn at(seq: Seq, detail: impl Display) -> Self {
        Self { entry: Some(seq), ..Self::new(detail) }
    }

    pub(super) fn about(self, validator_id: Option<ValidatorId>) -> Self {
        Self { validator_id, ..self }
    }
}

impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.entry, &self.validator_id) {
            (Some(seq), Some(id)) => write!(f, "entry {seq}, validator {id}: ")?,
            (Some(seq), None) => write!(f, "entry {seq}: ")?,
            (None, Some(id)) => write!(f, "validator {id}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.detail)
    }
}

/// Why a journal or a portal did not pass.
#[derive(Debug)]
pub(crate) enum AuditError {
    Wrong(Finding),
    /// No verdict: something could not be reached, read or written.
    Failed(Failure),
}

impl From<Finding> for AuditError {
    fn from(finding: Finding) -> Self {
        Self::Wrong(finding)
    }
}

impl From<Failure> for AuditError {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}
