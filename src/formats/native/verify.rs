//! Verifying that native evidence shows the offence that it names.

use std::collections::BTreeSet;

use super::{Content, Evidence, Statement};
use crate::formats::common::{Fault, FaultCode, FormatMessage as _, Keyring, Pair, ProvenOffence, bad_signature};
use crate::types::{Digest, Offence, ValidatorId};

pub(super) fn find_offence(evidence: &Evidence, keyring: &Keyring) -> Result<ProvenOffence, Fault> {
    let offence = evidence.offence();
    let statements = evidence.statements();
    statements.iter().try_for_each(|statement| statement.check_chain(keyring))?;
    let first = &statements[0];
    let accused = first.sender(keyring)?;
    let mut finding = ProvenOffence::new(offence, accused, first);
    let shown = match &statements[1..] {
        [second] if offence != Offence::BadAnchor => {
            Pair([("statements[0]", first), ("statements[1]", second)]).verify(accused, keyring)?;
            first.content().conflict()
        }
        _ if !first.is_signed_by(accused, keyring) => {
            return Err(bad_signature(FaultCode::SigAInvalid, "statements[0]"));
        }
        others if offence == Offence::BadAnchor && anchor(first).is_some() => {
            finding.witnesses = witnesses(first, others, keyring)?;
            Some(Offence::BadAnchor)
        }
        _ => first.content().offence_by_itself(),
    };
    if shown == Some(offence) { Ok(finding) } else { Err(no_offence(offence, shown)) }
}

fn anchor(statement: &Statement) -> Option<Digest> {
    if let Content::Vertex { anchor, .. } = statement.content() { Some(*anchor) } else { None }
}

/// The distinct signers of `others`, if all of them name one anchor that the accused's vertex does not.
fn witnesses(accused: &Statement, others: &[Statement], keyring: &Keyring) -> Result<Vec<ValidatorId>, Fault> {
    let no_quorum = |problem: String| {
        let remedy = "after the accused's vertex, give other members' vertices of that position for one other anchor";
        Fault::new(FaultCode::NoQuorum, format!("{problem}; {remedy}"))
    };
    let agreed = others.first().map(anchor).ok_or_else(|| no_quorum("statements has no witness".into()))?;
    let mut witnesses = BTreeSet::new();
    for (index, vertex) in (1..).zip(others) {
        let name = || format!("statements[{index}]");
        let witness = vertex.sender(keyring).map_err(|fault| no_quorum(format!("{}: {fault}", name())))?;
        if !vertex.is_signed_by(witness, keyring) {
            return Err(bad_signature(FaultCode::SigBInvalid, &name()));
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
    let remedy = match (shown, named) {
        (Some(shown), _) => &format!("they show {shown}, so name that as the offence"),
        (_, Offence::Equivocation) => "it takes two votes, proposals, shares or vertices of one slot",
        (_, Offence::BadStateRoot) => "it takes two state roots of one position",
        (_, Offence::BadAnchor) => "the first statement must be the accused's vertex",
        (_, Offence::InvalidVertex) => "it takes a vertex whose parents do not ascend or whose batches repeat",
        (_, Offence::BadDecryptionShare) => "it takes a decryption share whose proof fails",
        _ => "no signature can prove a liveness offence, so an observer must report it",
    };
    Fault::new(FaultCode::NoOffence, format!("the statements verify but do not show {named}; {remedy}"))
}
