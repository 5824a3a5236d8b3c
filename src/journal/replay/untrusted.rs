//! An entry from an untrusted journal, and the input from which the rules can reproduce it.

use serde::Deserialize;
use serde_json::Value;

use crate::formats::{Proof, Registry};
use crate::journal::finding::{AuditError, Finding};
use crate::rules::chain::HeaderInput;
use crate::rules::records::action::SignedAction;
use crate::rules::records::genesis::{Genesis, GenesisEntry};
use crate::rules::records::journal::{EventType, Input, Leaf, Outage};
use crate::rules::records::version::RulesVersion;
use crate::rules::transitions::admission::Submission;
use crate::rules::version_1::keeps_unsigned_bytes;
use crate::rules::{Code, Failure, Refusal};
use crate::types::{Seq, ValidatorId};

pub(super) struct UntrustedEntry<'a>(pub Leaf<'a>);

/// What caused an entry.
pub(super) enum EntryInput {
    Proof(Submission),
    Action(Box<SignedAction>),
    Header(Box<HeaderInput>),
    Outage(Outage),
    /// No input: the entry follows from the passing of time, or from the entry before it.
    Implied,
}

impl<'a> UntrustedEntry<'a> {
    /// Parses the leaf that should be entry `seq`.
    pub fn read(text: &'a str, seq: Seq) -> Result<Self, AuditError> {
        /// The version is parsed by itself, since a later version may change every other field.
        #[derive(Deserialize)]
        struct Version {
            rules_version: RulesVersion,
        }
        let leaf = serde_json::from_str::<Leaf>(text);
        let version = match &leaf {
            Ok(leaf) => leaf.rules_version,
            Err(_) => serde_json::from_str(text).map_or(RulesVersion::LATEST, |named: Version| named.rules_version),
        };
        if version > RulesVersion::LATEST {
            return Err(AuditError::Failed(Failure::new(format!(
                "entry {seq} names version {} of the rules, and this release knows only versions up to {}; upgrade \
                 slashgate",
                version.0,
                RulesVersion::LATEST.0
            ))));
        }
        if version < RulesVersion::FIRST {
            return Err(Finding::at(seq, "it names version 0 of the rules, and there never was one").into());
        }
        let leaf = leaf.map_err(|why| Finding::at(seq, format!("it is not a journal entry: {why}")))?;
        if leaf.seq != seq {
            return Err(Finding::at(seq, format!("it is missing, and entry {} stands in its place", leaf.seq)).into());
        }
        Ok(Self(leaf))
    }

    /// The genesis, checked as a network file is.
    pub fn genesis_entry(&self) -> Result<GenesisEntry, Finding> {
        #[derive(Deserialize)]
        struct Unchecked {
            sandbox: bool,
            network: Value,
        }
        let invalid = |why: &dyn std::fmt::Display| self.finding(format!("it is not a valid genesis: {why}"));
        let Unchecked { sandbox, network } = serde_json::from_str(self.0.data.get()).map_err(|why| invalid(&why))?;
        let network = Genesis::from_value(&network).map_err(|why| invalid(&why))?;
        Ok(GenesisEntry { sandbox, network, rules_version: self.0.rules_version })
    }

    pub fn may_change_keys(&self) -> bool {
        self.0.input.as_ref().is_some_and(|input| input.action.is_some() || input.header.is_some())
    }

    /// Checks every signature again. A proof is checked against `registry`, which must hold the keys as of this entry.
    pub fn verify_input(&self, registry: &Registry) -> Result<EntryInput, Refusal> {
        Ok(match &self.0.input {
            Some(Input { action: Some(action), .. }) => EntryInput::Action(SignedAction::parse(action.get())?.into()),
            Some(Input { proof: Some(proof), reporter, .. }) => {
                let proof = Proof::parse(proof.get(), registry.formats())?;
                let proof = if keeps_unsigned_bytes(self.0.rules_version) { proof } else { proof.trimmed()? };
                let checked = Ok(proof.verify(registry)?);
                EntryInput::Proof(Submission { hash: proof.hash(), reporter: reporter.clone(), checked })
            }
            Some(Input { header: Some(header), .. }) => EntryInput::Header(
                serde_json::from_str(header.get()).map_err(|why| Code::Malformed.because(why.to_string()))?,
            ),
            _ if self.0.kind == EventType::Outage => EntryInput::Outage(
                serde_json::from_str(self.0.data.get()).map_err(|why| Code::Malformed.because(why.to_string()))?,
            ),
            _ => EntryInput::Implied,
        })
    }

    pub fn finding(&self, detail: impl std::fmt::Display) -> Finding {
        Finding::at(self.0.seq, detail).about(self.validator())
    }

    pub fn validator(&self) -> Option<ValidatorId> {
        #[derive(Deserialize)]
        struct Named {
            validator_id: ValidatorId,
        }
        self.0.data::<Named>().ok().map(|named| named.validator_id)
    }
}
