//! The catalogue of offences.

use super::keywords;

keywords! {
    /// What a validator did wrong.
    #[non_exhaustive]
    pub enum Offence {
        /// It signed two values in one slot.
        Equivocation = "equivocation",
        /// It signed two state roots for one position.
        BadStateRoot = "bad_state_root",
        /// Its vertex names another anchor than a quorum's vertices do.
        BadAnchor = "bad_anchor",
        /// Its vertex breaks the structural rules.
        InvalidVertex = "invalid_vertex",
        /// Its decryption share comes with a proof that fails.
        BadDecryptionShare = "bad_decryption_share",
        /// It failed its part in a key ceremony.
        DkgFailure = "dkg_failure",
        /// It held back decryption shares.
        ShareWithholding = "share_withholding",
        /// It missed rounds.
        Downtime = "downtime",
        /// It attested a bad batch.
        BadBatch = "bad_batch",
    }
}

impl Offence {
    /// Whether the offender's own signatures can prove it. The others are liveness offences, which observers report.
    pub fn is_safety(self) -> bool {
        !matches!(self, Self::DkgFailure | Self::ShareWithholding | Self::Downtime | Self::BadBatch)
    }

    /// As it reads inside a sentence: "bad state root".
    pub(crate) fn in_words(self) -> String {
        self.as_str().replace('_', " ")
    }
}
