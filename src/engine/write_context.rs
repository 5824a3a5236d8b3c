//! What a job can do with the writer's transaction.

use std::sync::Arc;

use super::votes::{self, ConflictFinder, FirstVotes, Vote, VoteLimits, VoteSummary};
use crate::formats::cometbft::{Commit, ValidatorSet};
use crate::formats::{Message, Proof, verify_messages};
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::admission::{self, Admitted, Submission};
use crate::rules::{Failure, Refusal};
use crate::store::Session;
use crate::types::{Name, Position};

/// The writer's transaction, with the votes and keys that it has in memory. Each method works under the keys that hold
/// when it is called.
pub(crate) struct WriteContext<'a> {
    pub session: &'a mut Session,
    pub(super) first_votes: &'a mut FirstVotes,
    pub(super) limits: &'a mut VoteLimits,
    pub(super) keys: &'a mut Arc<RegistryCache>,
}

impl WriteContext<'_> {
    pub(super) fn keys(&mut self) -> Result<Arc<RegistryCache>, Failure> {
        let books = &mut self.session.books();
        if !self.keys.is_current(books) {
            *self.keys = self.keys.updated(books)?.into();
        }
        Ok(self.keys.clone())
    }

    pub(super) fn process_votes(&mut self, votes: Vec<Vote>, reporter: Option<&Name>) -> Result<VoteSummary, Failure> {
        let registry = &self.keys()?.registry;
        ConflictFinder { session: self.session, first_votes: self.first_votes, limits: self.limits, registry, reporter }
            .process_votes(votes)
    }

    /// Takes the precommits of a commit that a verified header pins, without checking their signatures. One is checked
    /// if it ever comes to a conflict.
    pub fn commit(&mut self, commit: &Commit, validators: &ValidatorSet) -> Result<VoteSummary, Failure> {
        let keys = self.keys()?;
        self.first_votes.load_position(self.session, Position(commit.height))?;
        let pinned =
            commit.votes(validators.members()).into_iter().map(|vote| Message::from(vote).pinned(&keys.registry));
        self.process_votes(votes::numbered(0.., pinned), None)
    }

    /// Verifies messages on the writer's thread, so it is for a few.
    pub fn messages(&mut self, messages: Vec<Message>) -> Result<VoteSummary, Failure> {
        let verdicts = verify_messages(messages, &self.keys()?.registry);
        self.process_votes(votes::numbered(0.., verdicts), None)
    }

    /// Verifies and judges a proof that credits nobody.
    pub fn proof(&mut self, proof: &Proof) -> Result<Result<Admitted, Refusal>, Failure> {
        let checked = proof.verify(&self.keys()?.registry).map_err(Refusal::from);
        split_refusal(admission::admit(
            &mut self.session.books(),
            &Submission { hash: proof.hash(), reporter: None, checked },
        ))
    }
}
