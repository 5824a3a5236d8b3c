//! The light client's rules: when a header follows from a trusted one. What needs a clock is left to the caller.

use super::spelling::required;
use super::{Commit, CompactCommit, Header, KeyKind, ValidatorSet, VerifyError};
use crate::crypto::{Json, Malformed};

/// A header, the commit for it, and the validators that signed it.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct LightBlock {
    pub header: Header,
    pub commit: Commit,
    pub validators: ValidatorSet,
}

/// Reads the header and commit in the `signed_header` of an object, such as a node's `/commit` result.
pub(crate) fn read_signed_header(json: &Json<'_>) -> Result<(Header, Commit), Malformed> {
    required(json, "signed_header", |signed| {
        Ok((required(signed, "header", Header::read)?, required(signed, "commit", Commit::read)?))
    })
}

impl Header {
    /// Checks that `validators` are the set that signs this header.
    pub fn check_validators(&self, validators: &ValidatorSet) -> Result<(), VerifyError> {
        if validators.hash() == self.validators_hash {
            return Ok(());
        }
        let mut kinds = validators.members().iter().map(|member| member.key.kind());
        let other = kinds.find(|kind| !matches!(kind, KeyKind::Ed25519 | KeyKind::Secp256k1));
        Err(other.map_or(VerifyError::WrongValidators, VerifyError::UnhashableValidators))
    }

    /// Checks that this header comes right after `previous`: chain, height, time, link and announced validators.
    pub fn check_adjacent(&self, previous: &Self) -> Result<(), VerifyError> {
        self.check_later(previous)?;
        if self.height - previous.height != 1 {
            return Err(VerifyError::WrongHeight { trusted: previous.height, found: self.height });
        }
        if self.last_block_id.is_none_or(|block| block.hash != previous.hash()) {
            return Err(VerifyError::BrokenLink);
        }
        if self.validators_hash != previous.next_validators_hash {
            return Err(VerifyError::UnannouncedValidators);
        }
        Ok(())
    }

    fn check_later(&self, trusted: &Self) -> Result<(), VerifyError> {
        if self.chain_id != trusted.chain_id {
            return Err(VerifyError::WrongChain { expected: trusted.chain_id.clone(), found: self.chain_id.clone() });
        }
        if self.height <= trusted.height {
            return Err(VerifyError::WrongHeight { trusted: trusted.height, found: self.height });
        }
        if self.time <= trusted.time {
            return Err(VerifyError::TimeNotLater);
        }
        Ok(())
    }
}

impl LightBlock {
    /// The signatures that prove the header, unverified. They are the ones that [`Self::verify_commit`] checks.
    pub fn compact_commit(&self) -> Result<CompactCommit, VerifyError> {
        if self.commit.height != self.header.height {
            return Err(VerifyError::CommitForAnotherBlock);
        }
        CompactCommit::from_commit(&self.commit, &self.validators)
    }

    /// Checks that the validators are the header's, and that over two thirds of their power signed it. Nil votes and
    /// signatures beyond the two thirds are not checked.
    pub fn verify_commit(&self) -> Result<(), VerifyError> {
        self.header.check_validators(&self.validators)?;
        self.compact_commit()?.verify(&self.header, &self.validators)
    }
}

/// A header that is trusted, and the validators that signed it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trusted<'a> {
    pub header: &'a Header,
    pub validators: &'a ValidatorSet,
}

impl Trusted<'_> {
    /// Verifies the step to a header at any later height. The next height must have the announced validators; any
    /// other must be signed by over a third of the trusted power. Both need over two thirds of their own set.
    pub fn verify(self, header: &Header, validators: &ValidatorSet, commit: &CompactCommit) -> Result<(), VerifyError> {
        self.check_step(header, validators, commit)?;
        commit.verify(header, validators)
    }

    /// Whether [`Self::verify`] would pass for a block whose commit is already verified. This checks no signature.
    pub fn reaches(self, block: &LightBlock) -> bool {
        block.compact_commit().and_then(|commit| self.check_step(&block.header, &block.validators, &commit)).is_ok()
    }

    fn check_step(self, header: &Header, validators: &ValidatorSet, commit: &CompactCommit) -> Result<(), VerifyError> {
        header.check_later(self.header)?;
        if header.height - self.header.height == 1 {
            return header.check_adjacent(self.header);
        }
        let signed = commit.power_in(self.validators, validators);
        let total = self.validators.total_power();
        if 3 * signed > total { Ok(()) } else { Err(VerifyError::TooFewTrusted { signed, total }) }
    }
}
