//! Collecting the witness shares of one consensus instance.

use std::collections::{BTreeMap, HashSet};
use std::num::NonZeroUsize;
use std::sync::Arc;

use super::{Conflict, Detector, Observation, Refusal, Registry};
use crate::formats::native::{Content, Statement};
use crate::types::{Digest, Position, ValidatorId};

/// One run of consensus: the slot in which each witness may sign one share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance {
    /// The one position that the network ties the instance to. Otherwise a signer could choose its offence's date.
    pub position: Position,
    /// The instance's id.
    pub consensus_id: Digest,
    /// The state that it starts from.
    pub prestate_hash: Digest,
}

impl Instance {
    /// What a witness signs to give its share for `result_id`.
    pub fn share(&self, result_id: Digest) -> Content {
        Content::Share { consensus_id: self.consensus_id, prestate_hash: self.prestate_hash, result_id }
    }

    fn result_of(&self, share: &Statement) -> Option<Digest> {
        let &Content::Share { result_id, .. } = share.content() else { return None };
        (share.position() == self.position && *share.content() == self.share(result_id)).then_some(result_id)
    }
}

/// What became of a verified share.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Admission {
    /// It counts towards its result.
    Counted,
    /// Its witness has already given this share.
    Repeated,
    /// Its witness has already given a share for another result. This one is turned away, and the first still counts.
    Equivocation,
}

/// Verified shares for one result by exactly as many distinct witnesses as the threshold.
///
/// Only a [`WitnessTracker`] makes one, so code that takes it as an argument cannot run on too few shares.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ThresholdSet {
    instance: Instance,
    result_id: Digest,
    shares: Vec<Statement>,
}

impl ThresholdSet {
    /// The instance that the shares are for.
    pub fn instance(&self) -> Instance {
        self.instance
    }

    /// The result that they agree on.
    pub fn result_id(&self) -> Digest {
        self.result_id
    }

    /// The shares, in order of arrival.
    pub fn shares(&self) -> &[Statement] {
        &self.shares
    }
}

/// How an instance ended. Each outcome carries the proofs that were not drained before.
#[derive(Clone, Debug)]
#[must_use = "an outcome may hold proofs of equivocation"]
pub enum Outcome {
    /// A result reached the threshold.
    Committed {
        /// Its shares.
        shares: ThresholdSet,
        /// The equivocations seen.
        proofs: Vec<Conflict>,
    },
    /// No result reached the threshold, and the witnesses disagreed.
    Conflicted {
        /// How many shares each result got.
        tally: BTreeMap<Digest, usize>,
        /// The equivocations seen.
        proofs: Vec<Conflict>,
    },
    /// The shares that counted agreed, but were too few.
    TimedOut {
        /// The equivocations seen.
        proofs: Vec<Conflict>,
    },
}

/// Collects the shares of one instance, at most one for each witness, and one proof for each that equivocates.
#[derive(Debug)]
pub struct WitnessTracker {
    detector: Detector,
    instance: Instance,
    threshold: NonZeroUsize,
    shares: BTreeMap<Digest, Vec<Statement>>,
    sealed: Option<ThresholdSet>,
    proofs: Vec<Conflict>,
    offenders: HashSet<ValidatorId>,
}

impl WitnessTracker {
    /// A tracker whose witnesses are the validators of `registry`.
    ///
    /// The first result to reach `threshold` is sealed. With a threshold above half of the witnesses no other can.
    pub fn new(registry: impl Into<Arc<Registry>>, instance: Instance, threshold: NonZeroUsize) -> Self {
        Self {
            detector: Detector::new(registry),
            instance,
            threshold,
            shares: BTreeMap::new(),
            sealed: None,
            proofs: Vec::new(),
            offenders: HashSet::new(),
        }
    }

    /// Verifies a share and counts it, unless its witness has given one before.
    pub fn add(&mut self, share: Statement) -> Result<Admission, Refusal> {
        let result_id = self.instance.result_of(&share).ok_or(Refusal::OtherInstance)?;
        match self.detector.observe(share.clone())? {
            Observation::Repeated => Ok(Admission::Repeated),
            Observation::Conflict(conflict) => {
                if self.offenders.insert(conflict.validator.clone()) {
                    self.proofs.push(conflict);
                }
                Ok(Admission::Equivocation)
            }
            Observation::First => {
                let shares = self.shares.entry(result_id).or_default();
                shares.push(share);
                if self.sealed.is_none() && shares.len() == self.threshold.get() {
                    self.sealed = Some(ThresholdSet { instance: self.instance, result_id, shares: shares.clone() });
                }
                Ok(Admission::Counted)
            }
        }
    }

    /// The sealed shares, once a result has reached the threshold. Later shares do not change them.
    pub fn threshold_set(&self) -> Option<&ThresholdSet> {
        self.sealed.as_ref()
    }

    /// Takes the proofs found since the last call.
    pub fn drain_proofs(&mut self) -> Vec<Conflict> {
        std::mem::take(&mut self.proofs)
    }

    /// Ends the instance, at its threshold or at the caller's deadline.
    pub fn finish(self) -> Outcome {
        let proofs = self.proofs;
        match self.sealed {
            Some(shares) => Outcome::Committed { shares, proofs },
            None if self.shares.len() > 1 => {
                let tally = self.shares.iter().map(|(result_id, shares)| (*result_id, shares.len())).collect();
                Outcome::Conflicted { tally, proofs }
            }
            None => Outcome::TimedOut { proofs },
        }
    }
}
