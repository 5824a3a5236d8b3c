//! Reporting long runs of missed blocks, as an observer.

use serde_json::json;

use crate::crypto::SecretKey;
use crate::rules::records::action::{ActionBody, SignedAction};
use crate::rules::records::network::Network;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::calendar::time_of;
use crate::rules::{Books, Failure, actions};
use crate::store::Session;
use crate::store::chain::{MissedRun, Progress};
use crate::types::{Offence, Position};

/// A fixed expiry gives a run the same action id each time that it is read. So a report that was voided is not made
/// again.
const EXPIRES_AT: &str = "9999-01-01T00:00:00Z";

pub(super) struct DowntimeReporter {
    key: SecretKey,
    min_run: u64,
}

impl DowntimeReporter {
    pub fn new(key: SecretKey, min_run: u64, network: &Network) -> Result<Self, Failure> {
        if !network.observers.contains(&key.public()) {
            return Err(Failure::new(format!(
                "--observer-key: {} is not an observer of this network; give an observer's key, or have governance \
                 add this one with set_observers",
                key.public()
            )));
        }
        Ok(Self { key, min_run })
    }

    fn is_long(&self, run: &MissedRun) -> bool {
        run.to - run.from + 1 >= self.min_run
    }

    /// Reports each long run that has ended, or whose epoch has. One that the calendar dates in the future waits.
    pub fn report_ended_runs(&self, session: &mut Session, progress: &mut Progress) -> Result<(), Failure> {
        for run in &mut progress.open_runs {
            while self.is_long(run)
                && let Some(earlier) = split_at_epoch_end(&mut session.books(), run)?
            {
                progress.ended_runs.push(earlier);
            }
        }
        let mut ended = std::mem::take(&mut progress.ended_runs);
        ended.reverse();
        while let Some(mut run) = ended.pop() {
            let books = &mut session.books();
            if !self.is_long(&run) {
                continue;
            } else if let Some(earlier) = split_at_epoch_end(books, &mut run)? {
                ended.extend([run, earlier]);
            } else if time_of(books, Position(run.to))? > books.now() {
                progress.ended_runs.push(run);
            } else {
                self.report(session, &run)?;
            }
        }
        Ok(())
    }

    fn report(&self, session: &mut Session, run: &MissedRun) -> Result<(), Failure> {
        let active_count = session.chain_block(run.to + 1)?.map_or(0, |next| next.last_signers);
        let books = &mut session.books();
        let mut body = json!({
            "type": "report",
            "chain_id": books.network().chain_id(),
            "nonce": "downtime",
            "expires_at": EXPIRES_AT,
            "offence": Offence::Downtime,
            "validator_id": run.validator,
            "from_position": Position(run.from),
            "to_position": Position(run.to),
            "active_count": active_count,
        });
        if books.network().sandbox {
            body["sandbox"] = true.into();
        }
        let body = ActionBody::parse(&body.to_string()).map_err(Failure::new)?;
        let signature = body.sign(&self.key);
        let action = SignedAction::new(body, vec![signature]).map_err(Failure::new)?;
        if let Err(refusal) = split_refusal(actions::submit(books, &action))? {
            tracing::warn!(%refusal, "the downtime of {} from {} to {} is not reported", run.validator, run.from, run.to);
        }
        Ok(())
    }
}

/// If `run` goes on past the epoch in which it starts, splits off and returns the part in that epoch.
fn split_at_epoch_end(books: &mut Books, run: &mut MissedRun) -> Result<Option<MissedRun>, Failure> {
    let starts = time_of(books, Position(run.from))?;
    let boundary = books.network().boundary_after(starts);
    if time_of(books, Position(run.to))? < boundary {
        return Ok(None);
    }
    let mut last_inside = run.from;
    let mut first_outside = run.to;
    while first_outside - last_inside > 1 {
        let middle = last_inside.midpoint(first_outside);
        if time_of(books, Position(middle))? < boundary {
            last_inside = middle;
        } else {
            first_outside = middle;
        }
    }
    let earlier = MissedRun { to: last_inside, ..run.clone() };
    run.from = first_outside;
    Ok(Some(earlier))
}
