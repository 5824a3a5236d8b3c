//! Running the rules again over a journal that nobody vouches for.
//!
//! Only a leaf's time and input are taken from it. They go through the portal's own code, and the entries that come
//! out must be the leaves that went in. Everything here blocks, as a [`Session`] does.

mod claim;

use rayon::prelude::*;

use self::claim::{Cause, Claim};
use super::difference::{Difference, parse_like};
use super::{Checkpoint, Finding, Stop};
use crate::rules::books::Head;
use crate::rules::genesis::GenesisEntry;
use crate::rules::journal::{Entry, Leaf, RulesVersion};
use crate::rules::keys::Keys;
use crate::rules::{Books, Error, Failure, Refusal, actions, admission, chain, time};
use crate::store::{Session, Store};
use crate::types::{Seq, Timestamp};

/// How closely a given leaf must match the one that the rules make.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum MatchMode {
    Bytes,
    /// Its JSON may be spelled otherwise. The caller must pin the bytes by the tree's root.
    Values,
}

pub(super) struct Replay {
    session: Session,
    match_mode: MatchMode,
    /// The leaves that have matched. The rules may be ahead, since one cause can make many entries.
    size: Seq,
    /// What the last leaf named.
    version: RulesVersion,
    keys: Keys,
}

/// The genesis in a journal's first leaf.
pub(super) fn genesis_entry(first_leaf: &str) -> Result<GenesisEntry, Stop> {
    Ok(Claim::read(first_leaf, 1)?.genesis_entry()?)
}

impl Replay {
    /// Takes a session that has just written the [`genesis_entry`]. Every leaf is then fed to it, the first included.
    /// On books that were replayed before, it goes on after their last entry.
    pub fn start(mut session: Session, match_mode: MatchMode) -> Result<Self, Failure> {
        let size = session.stored_head().map_or(0, |head| head.seq);
        let last = session.head().seq;
        let version = match session.entries(last - 1, 1)?.pop() {
            Some(entry) => Leaf::parse(&entry.leaf)?.rules_version,
            None => RulesVersion::FIRST,
        };
        Ok(Self { keys: Keys::load(&mut session.books())?, session, match_mode, size, version })
    }

    pub fn size(&self) -> Seq {
        self.size
    }

    pub fn head(&self) -> Head {
        self.session.head()
    }

    /// Over all that the rules have made.
    pub fn checkpoint(&mut self) -> Result<Checkpoint, Failure> {
        Ok(Checkpoint::of(self.head().seq, self.session.tree()?))
    }

    /// Takes the next leaves. Of several faults, the earliest is the one reported.
    pub fn feed(&mut self, leaves: &[String]) -> Result<(), Stop> {
        let mut claims = Vec::with_capacity(leaves.len());
        let read = (leaves.iter().zip(self.size + 1..))
            .try_for_each(|(leaf, seq)| Claim::read(leaf, seq).map(|claim| claims.push(claim)));
        // Only an action or a header changes the registry, so the proofs between two of those can be verified side by side.
        let ran = claims.chunk_by(|a, b| a.may_change_keys() == b.may_change_keys()).try_for_each(|run| self.run(run));
        if !matches!(ran, Err(Stop::Failed(_))) {
            self.compare(&claims, leaves)?;
        }
        ran?;
        match claims.iter().find(|claim| claim.0.seq > self.size) {
            Some(claim) => Err(uncalled_for(claim).into()),
            None => read,
        }
    }

    /// Stops at a refused input, and is content to fall behind the claims: [`Self::feed`] notices that.
    fn run(&mut self, claims: &[Claim]) -> Result<(), Stop> {
        let books = &mut self.session.books();
        if !self.keys.is_current(books) && !claims.iter().all(Claim::may_change_keys) {
            self.keys = self.keys.updated(books)?;
        }
        let causes: Vec<_> = claims.par_iter().map(|claim| claim.cause(&self.keys.registry)).collect();
        let proofs = causes.iter().filter_map(|cause| if let Ok(Cause::Proof(it)) = cause { Some(it) } else { None });
        admission::prefetch(books, proofs)?;

        let mut steps = claims.iter().zip(causes).peekable();
        while let Some((claim, cause)) = steps.next() {
            let version = claim.0.rules_version;
            if version < std::mem::replace(&mut self.version, version) {
                let detail =
                    format!("it names version {} of the rules, after an entry that names a later one", version.0);
                return Err(claim.finding(detail).into());
            }
            books.use_rules(version);
            // One long step through time ends where many short ones do, and settles its cases together.
            if let (Ok(Cause::Course), Some((next, Ok(Cause::Course)))) = (&cause, steps.peek())
                && claim.0.time <= next.0.time
                && next.0.rules_version == version
            {
                continue;
            }
            match enact(books, &claim.0, cause) {
                Ok(()) => {}
                Err(Error::Failed(failure)) => return Err(failure.into()),
                Err(Error::Refused(why)) => return Err(claim.finding(format!("the rules refuse it as {why}")).into()),
            }
        }
        Ok(())
    }

    /// Matches the claims with the entries made, as far as there are both.
    fn compare(&mut self, claims: &[Claim], leaves: &[String]) -> Result<(), Stop> {
        let mut given = claims.iter().zip(leaves);
        while given.len() > 0 && self.size < self.head().seq {
            for (entry, (claim, leaf)) in self.session.entries(self.size, given.len())?.iter().zip(&mut given) {
                if let Some(finding) = self.mismatch(entry, leaf) {
                    let validator = entry.validator_id.clone().or_else(|| claim.validator());
                    return Err(Finding { entry: Some(entry.seq), ..finding }.about(validator).into());
                }
                self.size += 1;
            }
        }
        Ok(())
    }

    fn mismatch(&self, entry: &Entry, leaf: &str) -> Option<Finding> {
        if entry.leaf == leaf {
            return None;
        }
        match parse_like(&entry.leaf, leaf).map(|(ours, theirs)| Difference::between(&ours, &theirs)) {
            Ok(Some(difference)) => Some(difference.finding("the entry", "the rules")),
            Ok(None) if self.match_mode == MatchMode::Values => None,
            Ok(None) => Some(Finding::new("it has more fields than the rules write, or spells them otherwise")),
            Err(why) => Some(Finding::new(format!("it is not what the rules write: {why}"))),
        }
    }

    /// Brings the books to a `time` at which the journal is said to end here, so nothing may be due by then.
    pub fn rest_at(&mut self, time: Timestamp) -> Result<(), Stop> {
        if time < self.head().now {
            let detail = format!("it takes the books to {}, but they are said to stand at {time}", self.head().now);
            return Err(Finding::at(self.size, detail).into());
        }
        self.session.books().use_rules(self.version);
        time::advance(&mut self.session.books(), time)?;
        if self.head().seq > self.size
            && let Some(entry) = self.session.entries(self.size, 1)?.pop()
        {
            let Leaf { kind, time, .. } = Leaf::parse(&entry.leaf)?;
            let detail = format!("it is missing: the rules call for {kind} at {time}");
            return Err(Finding::at(entry.seq, detail).about(entry.validator_id).into());
        }
        Ok(())
    }

    /// Commits, so that snapshots of `store` see the books as they stand, and goes on.
    pub fn publish(self, store: &Store) -> Result<Self, Failure> {
        Ok(Self { session: store.write(Some(self.session.commit()?))?, ..self })
    }

    /// The transaction, uncommitted.
    pub fn finish(self) -> Session {
        self.session
    }
}

/// Moves to the leaf's time, and gives the rules its cause if the leaf is then the next entry.
fn enact(books: &mut Books, leaf: &Leaf, cause: Result<Cause, Refusal>) -> Result<(), Error> {
    if books.next_seq() <= leaf.seq {
        time::advance(books, leaf.time)?;
    }
    if books.next_seq() == leaf.seq {
        match cause? {
            Cause::Proof(submission) => drop(admission::admit(books, &submission)?),
            Cause::Action(action) => drop(actions::submit(books, &action)?),
            Cause::Header(header) => chain::apply(books, &header)?,
            Cause::Outage(outage) => time::resume(books, outage.to)?,
            Cause::Course => {}
        }
    }
    Ok(())
}

fn uncalled_for(claim: &Claim) -> Finding {
    claim.finding(format!("the rules call for no {} at {}", claim.0.kind, claim.0.time))
}
