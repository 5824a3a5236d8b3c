//! Running the rules again over an untrusted journal.
//!
//! Only a leaf's time and input are taken from it. They go through the portal's own code, and the entries that come
//! out must be the leaves that went in. Everything here blocks, as a [`Session`] does.

mod untrusted;

use rayon::prelude::*;

use self::untrusted::{EntryInput, UntrustedEntry};
use super::checkpoint::Checkpoint;
use super::difference::{Difference, parse_both};
use super::finding::{AuditError, Finding};
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::records::genesis::GenesisEntry;
use crate::rules::records::head::Head;
use crate::rules::records::journal::{Entry, Leaf};
use crate::rules::records::version::RulesVersion;
use crate::rules::transitions::{admission, time};
use crate::rules::{Books, Error, Failure, Refusal, actions, chain};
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
    /// How many leaves have matched. The rules may be ahead, since one cause can make many entries.
    size: Seq,
    /// The version of the rules that the last leaf named.
    version: RulesVersion,
    keys: RegistryCache,
}

/// The genesis in a journal's first leaf.
pub(super) fn genesis_entry(first_leaf: &str) -> Result<GenesisEntry, AuditError> {
    Ok(UntrustedEntry::read(first_leaf, 1)?.genesis_entry()?)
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
        Ok(Self { keys: RegistryCache::load(&mut session.books())?, session, match_mode, size, version })
    }

    pub fn size(&self) -> Seq {
        self.size
    }

    pub fn head(&self) -> Head {
        self.session.head()
    }

    /// The checkpoint over every entry that the rules have produced.
    pub fn checkpoint(&mut self) -> Result<Checkpoint, Failure> {
        Ok(Checkpoint::of(self.head().seq, self.session.tree()?))
    }

    /// Replays the next leaves. Of several faults, the earliest is the one reported.
    pub fn feed(&mut self, leaves: &[String]) -> Result<(), AuditError> {
        let mut given_entries = Vec::with_capacity(leaves.len());
        let read = (leaves.iter().zip(self.size + 1..))
            .try_for_each(|(leaf, seq)| UntrustedEntry::read(leaf, seq).map(|given| given_entries.push(given)));
        // Only an action or a header changes the registry, so the proofs between two of those can be verified in
        // parallel.
        let ran =
            given_entries.chunk_by(|a, b| a.may_change_keys() == b.may_change_keys()).try_for_each(|run| self.run(run));
        if !matches!(ran, Err(AuditError::Failed(_))) {
            self.compare(&given_entries, leaves)?;
        }
        ran?;
        match given_entries.iter().find(|given| given.0.seq > self.size) {
            Some(given) => Err(unexpected_entry(given).into()),
            None => read,
        }
    }

    /// Passes the entries' inputs to the rules, and stops at one that is refused. The rules may produce fewer entries
    /// than were given, which [`Self::feed`] checks for.
    fn run(&mut self, given_entries: &[UntrustedEntry]) -> Result<(), AuditError> {
        let books = &mut self.session.books();
        if !self.keys.is_current(books) && !given_entries.iter().all(UntrustedEntry::may_change_keys) {
            self.keys = self.keys.updated(books)?;
        }
        let inputs: Vec<_> = given_entries.par_iter().map(|given| given.verify_input(&self.keys.registry)).collect();
        let proofs =
            inputs.iter().filter_map(|input| if let Ok(EntryInput::Proof(it)) = input { Some(it) } else { None });
        admission::prefetch(books, proofs)?;

        let mut steps = given_entries.iter().zip(inputs).peekable();
        while let Some((given, input)) = steps.next() {
            let version = given.0.rules_version;
            if version < std::mem::replace(&mut self.version, version) {
                let detail =
                    format!("it names version {} of the rules, after an entry that names a later one", version.0);
                return Err(given.finding(detail).into());
            }
            books.use_rules(version);
            // One long step through time ends where many short ones do, and settles its cases together.
            if let (Ok(EntryInput::Implied), Some((next, Ok(EntryInput::Implied)))) = (&input, steps.peek())
                && given.0.time <= next.0.time
                && next.0.rules_version == version
            {
                continue;
            }
            match apply_input(books, &given.0, input) {
                Ok(()) => {}
                Err(Error::Failed(failure)) => return Err(failure.into()),
                Err(Error::Refused(why)) => return Err(given.finding(format!("the rules refuse it as {why}")).into()),
            }
        }
        Ok(())
    }

    /// Compares the given entries with those that the rules produced, until either runs out.
    fn compare(&mut self, given_entries: &[UntrustedEntry], leaves: &[String]) -> Result<(), AuditError> {
        let mut pairs = given_entries.iter().zip(leaves);
        while pairs.len() > 0 && self.size < self.head().seq {
            for (entry, (given, leaf)) in self.session.entries(self.size, pairs.len())?.iter().zip(&mut pairs) {
                if let Some(finding) = self.mismatch(entry, leaf) {
                    let validator = entry.validator_id.clone().or_else(|| given.validator());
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
        match parse_both(&entry.leaf, leaf).map(|(ours, theirs)| Difference::between(&ours, &theirs)) {
            Ok(Some(difference)) => Some(difference.finding("the entry", "the rules")),
            Ok(None) if self.match_mode == MatchMode::Values => None,
            Ok(None) => Some(Finding::new("it has more fields than the rules write, or spells them otherwise")),
            Err(why) => Some(Finding::new(format!("it is not what the rules write: {why}"))),
        }
    }

    /// Advances the books to `time`, at which the journal is said to have no more entries. It is a finding if the rules
    /// produce one.
    pub fn advance_to(&mut self, time: Timestamp) -> Result<(), AuditError> {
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

/// Advances to the leaf's time. If the leaf is then the next entry, gives its input to the rules.
fn apply_input(books: &mut Books, leaf: &Leaf, input: Result<EntryInput, Refusal>) -> Result<(), Error> {
    if books.next_seq() <= leaf.seq {
        time::advance(books, leaf.time)?;
    }
    if books.next_seq() == leaf.seq {
        match input? {
            EntryInput::Proof(submission) => drop(admission::admit(books, &submission)?),
            EntryInput::Action(action) => drop(actions::submit(books, &action)?),
            EntryInput::Header(header) => chain::apply(books, &header)?,
            EntryInput::Outage(outage) => time::resume(books, outage.to)?,
            EntryInput::Implied => {}
        }
    }
    Ok(())
}

fn unexpected_entry(given: &UntrustedEntry) -> Finding {
    given.finding(format!("the rules call for no {} at {}", given.0.kind, given.0.time))
}
