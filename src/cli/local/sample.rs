//! Made-up votes and proofs with true signatures, for the demo and for `sign`.

use anyhow::{Context as _, bail};

use super::exit::Usage;
use crate::formats::{EvidenceFormat, Format, SampleProof, SampleSigner};
use crate::types::{Name, Offence, Position, join_words};

impl SampleSigner {
    /// A vote for the hash of `value`.
    pub fn vote(&self, format: Format, position: Position, value: &str) -> anyhow::Result<String> {
        Ok(implementation(format)?.sample_vote(self, position, value)?)
    }

    /// A proof of `offence`. Only a bad anchor needs `witnesses`. Some formats have no field for a `reporter`.
    pub fn proof(
        &self,
        format: Format,
        offence: Offence,
        position: Position,
        witnesses: &[Self],
        reporter: Option<Name>,
    ) -> anyhow::Result<String> {
        let implementation = implementation(format)?;
        let provable = implementation.offences();
        if provable.contains(&offence) {
            return Ok(implementation.sample_proof(SampleProof {
                accused: self,
                offence,
                position,
                witnesses,
                reporter,
            })?);
        }
        let other = Format::implemented().find(|(_, other)| other.offences().contains(&offence));
        bail!(Usage(match other {
            Some((other, _)) => {
                format!("{format} proves only {}; for {offence}, add --format {other}", join_words(provable, "and"))
            }
            None => format!("no signature proves {offence}; an observer sends it with `slashgate report`"),
        }))
    }
}

fn implementation(format: Format) -> anyhow::Result<&'static dyn EvidenceFormat> {
    format.implementation().with_context(|| format!("the {format} format has no votes or proofs to sign"))
}
