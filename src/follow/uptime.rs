//! Computing uptime, and runs of missed blocks, from verified commits.

use std::collections::{BTreeSet, HashMap};

use crate::formats::cometbft::{self, Commit, ValidatorSet};
use crate::rules::{Books, Failure};
use crate::store::Session;
use crate::store::chain::{Attendance, MissedRun, Progress, SPAN_HEIGHTS, UptimeSpan};
use crate::types::{Seq, ValidatorId};

/// The registered validators, by the addresses of their keys.
#[derive(Default)]
pub(super) struct ValidatorIds {
    registry_seq: Option<Seq>,
    by_address: HashMap<[u8; 20], ValidatorId>,
}

impl ValidatorIds {
    pub fn refresh(&mut self, books: &mut Books) -> Result<(), Failure> {
        let registry_seq = Some(books.head().registry_seq);
        if self.registry_seq != registry_seq {
            let mut by_address = HashMap::new();
            for validator in books.all_validators()? {
                let addresses = validator.keys.iter().filter_map(|(_, key)| cometbft::address(key));
                by_address.extend(addresses.map(|address| (address, validator.id.clone())));
            }
            *self = Self { registry_seq, by_address };
        }
        Ok(())
    }

    /// Each registered member of the set, and whether it is missing from the commit.
    fn members<'a>(
        &'a self,
        commit: &'a Commit,
        validators: &'a ValidatorSet,
    ) -> impl Iterator<Item = (&'a ValidatorId, bool)> {
        let entries = validators.members().iter().zip(&commit.signatures);
        entries.filter_map(|(member, entry)| Some((self.by_address.get(&member.address())?, entry.is_absent())))
    }

    pub fn absent(&self, commit: &Commit, validators: &ValidatorSet) -> BTreeSet<ValidatorId> {
        self.members(commit, validators).filter(|(_, is_absent)| *is_absent).map(|(id, _)| id.clone()).collect()
    }
}

/// `commits` are of consecutive heights, each with the set that signed it.
pub(super) fn record_uptime(
    session: &mut Session,
    ids: &ValidatorIds,
    commits: &[(&Commit, &ValidatorSet)],
) -> Result<(), Failure> {
    for same_span in commits.chunk_by(|(a, _), (b, _)| a.height / SPAN_HEIGHTS == b.height / SPAN_HEIGHTS) {
        let mut spans = session.uptime_spans_around(same_span[0].0.height)?;
        for (commit, validators) in same_span {
            let height = commit.height;
            for (id, is_missed) in ids.members(commit, validators) {
                let span = spans.entry(id.clone()).or_insert_with(|| UptimeSpan::around(height));
                span.note(Attendance { height, is_missed });
            }
        }
        session.put_uptime_spans(&spans)?;
    }
    Ok(())
}

/// Lengthens the runs of those who were `absent` at `height`, and ends all others.
pub(super) fn extend_runs(progress: &mut Progress, height: u64, mut absent: BTreeSet<ValidatorId>) {
    let ended = progress.open_runs.extract_if(.., |run| {
        let goes_on = run.to + 1 == height && absent.remove(&run.validator);
        run.to += u64::from(goes_on);
        !goes_on
    });
    progress.ended_runs.extend(ended);
    progress.open_runs.extend(absent.into_iter().map(|validator| MissedRun { validator, from: height, to: height }));
}

/// Cuts the runs off before `height`, for a new root that drops the blocks from there on.
pub(super) fn runs_before(runs: Vec<MissedRun>, height: u64) -> Vec<MissedRun> {
    runs.into_iter()
        .filter(|run| run.from < height)
        .map(|run| MissedRun { to: run.to.min(height - 1), ..run })
        .collect()
}
