//! Evidence made of statements.

use std::collections::BTreeSet;

use super::{Content, Statement};
use crate::crypto::{Json, Malformed, write_string};
use crate::formats::field::{self, optional, required};
use crate::formats::pair::{Finding, Pair, Signed as _, forged};
use crate::formats::{Fault, FaultCode, Registry};
use crate::types::{Digest, Name, Offence, ValidatorId};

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

    /// The same evidence, naming its reporter.
    pub fn with_reporter(self, reporter: Name) -> Self {
        Self { reporter: Some(reporter), ..self }
    }

    /// Reads evidence, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(in crate::formats) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let offence = required(json, "offence", field::parsed)?;
        let statements = required(json, "statements", |list| field::list(list, Statement::read))?;
        Ok(Self { reporter: optional(json, "reporter", field::reporter)?, ..Self::new(offence, statements)? })
    }

    /// The canonical JSON, with the statements in their order.
    pub fn to_json(&self) -> String {
        self.write(self.reporter.as_ref(), &self.texts())
    }

    /// The document with only what a verdict depends on.
    pub(in crate::formats) fn normalised(&self) -> String {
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

    pub(in crate::formats) fn judge(&self, registry: &Registry) -> Result<Finding, Fault> {
        self.statements.iter().try_for_each(|statement| statement.check_chain(registry))?;
        let first = &self.statements[0];
        let accused = first.sender(registry)?;
        let mut finding = Finding::new(self.offence, accused, first);
        let shown = match &self.statements[1..] {
            [second] if self.offence != Offence::BadAnchor => {
                Pair([("statements[0]", first), ("statements[1]", second)]).convict(accused, registry)?;
                first.content().conflict()
            }
            _ if !first.is_signed_by(accused, registry) => return Err(forged(FaultCode::SigAInvalid, "statements[0]")),
            others if self.offence == Offence::BadAnchor && anchor(first).is_some() => {
                finding.witnesses = witnesses(first, others, registry)?;
                Some(Offence::BadAnchor)
            }
            _ => first.content().defect(),
        };
        if shown == Some(self.offence) { Ok(finding) } else { Err(no_offence(self.offence, shown)) }
    }
}

fn anchor(statement: &Statement) -> Option<Digest> {
    if let Content::Vertex { anchor, .. } = statement.content() { Some(*anchor) } else { None }
}

/// The distinct signers of `others`, if all of them name one anchor that the accused's vertex does not.
fn witnesses(accused: &Statement, others: &[Statement], registry: &Registry) -> Result<Vec<ValidatorId>, Fault> {
    let no_quorum = |problem: String| {
        let mend = "after the accused's vertex, give other members' vertices of that position for one other anchor";
        Fault::new(FaultCode::NoQuorum, format!("{problem}; {mend}"))
    };
    let agreed = others.first().map(anchor).ok_or_else(|| no_quorum("statements has no witness".into()))?;
    let mut witnesses = BTreeSet::new();
    for (index, vertex) in (1..).zip(others) {
        let name = || format!("statements[{index}]");
        let witness = vertex.sender(registry).map_err(|fault| no_quorum(format!("{}: {fault}", name())))?;
        if !vertex.is_signed_by(witness, registry) {
            return Err(forged(FaultCode::SigBInvalid, &name()));
        }
        let problem = match anchor(vertex) {
            None => "is not a vertex",
            _ if vertex.signer() == accused.signer() => "is the accused's own",
            _ if vertex.position() != accused.position() => "is of another position",
            named if named == anchor(accused) => "names the same anchor as the accused",
            named if named != agreed => "names another anchor than statements[1]",
            _ => {
                witnesses.insert(witness.id.clone());
                continue;
            }
        };
        return Err(no_quorum(format!("{} {problem}", name())));
    }
    Ok(witnesses.into_iter().collect())
}

fn no_offence(named: Offence, shown: Option<Offence>) -> Fault {
    let mend = match (shown, named) {
        (Some(shown), _) => &format!("they show {shown}, so name that as the offence"),
        (_, Offence::Equivocation) => "it takes two votes, proposals, shares or vertices of one slot",
        (_, Offence::BadStateRoot) => "it takes two state roots of one position",
        (_, Offence::BadAnchor) => "the first statement must be the accused's vertex",
        (_, Offence::InvalidVertex) => "it takes a vertex whose parents do not ascend or whose batches repeat",
        (_, Offence::BadDecryptionShare) => "it takes a decryption share whose proof fails",
        _ => "no signature can prove a liveness offence, so an observer must report it",
    };
    Fault::new(FaultCode::NoOffence, format!("the statements verify but do not show {named}; {mend}"))
}
