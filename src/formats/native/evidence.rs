//! Evidence made of statements.

use super::Statement;
use crate::crypto::{Json, Malformed, write_string};
use crate::formats::common::field::{self, optional, required};
use crate::types::{Digest, Name, Offence};

/// An offence and the statements that show it. The signer of the first is the accused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evidence {
    offence: Offence,
    /// Never empty, and never more than the offence needs.
    statements: Vec<Statement>,
    reporter: Option<Name>,
}

impl Evidence {
    /// Builds evidence. Only the number of statements is checked.
    pub fn new(offence: Offence, statements: Vec<Statement>) -> Result<Self, Malformed> {
        let (most, needed) = match offence {
            Offence::BadAnchor => (usize::MAX, "the accused's vertex and then a quorum's vertices"),
            Offence::InvalidVertex | Offence::BadDecryptionShare => (1, "one statement"),
            _ => (2, "two statements"),
        };
        if !(1..=most).contains(&statements.len()) {
            let problem = format!("expected {needed} for {offence}, found {}", statements.len());
            return Err(Malformed::new(problem).within("statements"));
        }
        Ok(Self { offence, statements, reporter: None })
    }

    /// The evidence that two values in one slot make. `None` if they are no offence for this kind of statement.
    pub(super) fn of_conflict(first: Statement, second: Statement) -> Option<Self> {
        Some(Self { offence: first.content().conflict()?, statements: vec![first, second], reporter: None })
    }

    /// The same evidence, naming its reporter.
    pub fn with_reporter(self, reporter: Name) -> Self {
        Self { reporter: Some(reporter), ..self }
    }

    /// Reads evidence, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let offence = required(json, "offence", field::parsed)?;
        let statements = required(json, "statements", |list| field::list(list, Statement::read))?;
        Ok(Self { reporter: optional(json, "reporter", field::reporter)?, ..Self::new(offence, statements)? })
    }

    /// The canonical JSON, with the statements in their order.
    pub fn to_json(&self) -> String {
        self.write(self.reporter.as_ref(), &self.texts())
    }

    pub(super) fn to_json_without_reporter(&self) -> String {
        self.write(None, &self.texts())
    }

    /// The hash of the offence and the statements, whatever their order.
    pub fn hash(&self) -> Digest {
        let mut texts = self.texts();
        texts.sort_unstable();
        Digest::of(self.write(None, &texts))
    }

    fn texts(&self) -> Vec<String> {
        self.statements.iter().map(Statement::to_json).collect()
    }

    fn write(&self, reporter: Option<&Name>, statements: &[String]) -> String {
        let mut out = format!(r#"{{"offence":"{}","#, self.offence);
        if let Some(reporter) = reporter {
            out.push_str(r#""reporter":"#);
            write_string(reporter.as_str(), &mut out);
            out.push(',');
        }
        out.extend([r#""statements":["#, &statements.join(","), "]}"]);
        out
    }

    /// The offence that the evidence claims.
    pub fn offence(&self) -> Offence {
        self.offence
    }

    /// The statements, the accused's first.
    pub fn statements(&self) -> &[Statement] {
        &self.statements
    }

    /// The reporter that the evidence names.
    pub fn reporter(&self) -> Option<&Name> {
        self.reporter.as_ref()
    }
}
