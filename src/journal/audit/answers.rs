//! Comparing the answer of each read route with what follows from the journal.
//!
//! Every list is compared whole, and every validator singly. Of the other kinds a sample is read singly, since each
//! item costs a request.

use std::fmt::Write as _;

use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;

use super::auditor::Auditor;
use super::compare::FIRST_PAGE;
use super::sample::{Reservoir, SampleSize};
use crate::journal::finding::AuditError;
use crate::rules::records::action::ActionState;
use crate::rules::records::case::State;
use crate::rules::records::journal::EventType;
use crate::store::{CaseFilter, Snapshot};
use crate::types::{Digest, Epoch, Name, Offence, Seq, Timestamp, ValidatorId};
use crate::views::events::events;
use crate::views::ranking::{self, ValidatorSort, ValidatorStanding};
use crate::views::{self, Paging, StatusView};

const PAGE: usize = 1000;

/// An action can be large, so a page holds fewer.
const ACTIONS_PAGE: usize = 100;

/// How many items of each list were compared.
#[derive(Serialize)]
pub(crate) struct Compared {
    pub validators: usize,
    pub cases: usize,
    pub reporters: usize,
    pub actions: usize,
}

/// How many items were also read one by one.
#[derive(Serialize)]
pub(crate) struct Sampled {
    pub cases: usize,
    pub reporters: usize,
    pub actions: usize,
    pub epochs: usize,
}

/// The items that are read one by one, in random order.
struct Samples {
    validators: Vec<ValidatorId>,
    /// Each with its first alias.
    cases: Vec<(Digest, Option<Digest>)>,
    reporters: Vec<Name>,
    actions: Vec<Digest>,
}

impl Auditor<'_> {
    /// Compares validators before the totals in `/status`, so that a wrong balance is reported with its validator.
    pub fn compare_answers(&mut self, size: SampleSize) -> Result<(Compared, Sampled, StatusView), AuditError> {
        let (compared, samples) = self.compare_lists(size)?;
        let status = self.compare_status()?;
        self.compare_events(status.journal_size)?;
        let mut epochs = vec![status.epoch];
        epochs.extend(size.numbers_below(status.epoch));
        self.compare_single_items(&samples, &epochs)?;
        self.compare_filters(size, &samples, &epochs)?;
        if !self.is_first_release()? {
            self.compare_later_routes()?;
        }
        for &(hash, alias) in size.in_depth(&samples.cases) {
            self.check_receipt(hash)?;
            alias.map_or(Ok(()), |alias| self.compare_case(alias))?;
        }
        self.check_consistency()?;
        let Samples { cases, reporters, actions, .. } = samples;
        let sampled =
            Sampled { cases: cases.len(), reporters: reporters.len(), actions: actions.len(), epochs: epochs.len() };
        Ok((compared, sampled, status))
    }

    fn compare_lists(&mut self, size: SampleSize) -> Result<(Compared, Samples), AuditError> {
        let mut validators = Reservoir::new(size);
        let mut cases = Reservoir::new(size);
        let mut reporters = Reservoir::new(size);
        let mut actions = Reservoir::new(size);
        let everything = CaseFilter::default();
        let all_cases = async |books: &mut Snapshot, paging: &Paging| views::cases(books, &everything, paging).await;
        let all_actions = async |books: &mut Snapshot, paging: &Paging| views::actions(books, None, paging).await;
        let compared = Compared {
            validators: self.compare_list("/validators", PAGE, views::validators, |this, validator| {
                validators.offer(validator.id.clone());
                this.compare_validator(&validator.id)
            })?,
            cases: self.compare_list("/evidence", PAGE, all_cases, |_, case| {
                cases.offer((case.hash, case.aliases.first().copied()));
                Ok(())
            })?,
            reporters: self.compare_list("/reporters", PAGE, views::reporters, |_, row| {
                if survives_proxies(&row.reporter) {
                    reporters.offer(row.reporter);
                }
                Ok(())
            })?,
            actions: self.compare_list("/actions", ACTIONS_PAGE, all_actions, |_, action| {
                actions.offer(action.id);
                Ok(())
            })?,
        };
        let samples = Samples {
            validators: validators.into_sample(),
            cases: cases.into_sample(),
            reporters: reporters.into_sample(),
            actions: actions.into_sample(),
        };
        Ok((compared, samples))
    }

    fn compare_validator(&mut self, id: &ValidatorId) -> Result<(), AuditError> {
        let mut compare = || {
            self.compare_route(&format!("/validators/{id}"), async |mut books| views::validator(&mut books, id).await)?;
            let path = format!("/validators/{id}/reputation");
            self.compare_route(&path, async |mut books| views::reputation(&mut books, id).await)?;
            let history = async |books: &mut Snapshot, paging: &Paging| views::history(books, id, paging).await;
            self.compare_list(&format!("{path}/history"), PAGE, history, |_, _| Ok(())).map(drop)
        };
        compare().map_err(|stop| match stop {
            AuditError::Wrong(finding) if finding.entry.is_none() => finding.about(Some(id.clone())).into(),
            other => other,
        })
    }

    fn compare_status(&mut self) -> Result<StatusView, AuditError> {
        #[derive(Deserialize)]
        struct Clock {
            now: Timestamp,
        }
        let (answer, books) = self.read("/status")?;
        // Between writes, `now` runs a little ahead of the books.
        let earliest = books.head.now;
        let latest = earliest.plus_seconds(self.tolerance_seconds.unwrap_or(0));
        let now = serde_json::from_str(&answer.text).map_or(earliest, |clock: Clock| clock.now);
        let status = views::status(&books, now.clamp(earliest, latest));
        self.compare("/status", &status, &answer)?;
        Ok(status)
    }

    /// Stops at the page with entry `until`, since the journal may grow as fast as it is read.
    fn compare_events(&mut self, until: Seq) -> Result<(), AuditError> {
        let mut after = 0;
        while after < until {
            let path = format!("/events?limit={PAGE}&after={after}");
            let page =
                self.compare_route(&path, async |mut books| events(&mut books, after, None, None, PAGE).await)?;
            after += page.items.len() as u64;
        }
        Ok(())
    }

    fn compare_case(&mut self, hash: Digest) -> Result<(), AuditError> {
        self.compare_route(&format!("/evidence/{hash}"), async |books| views::case(books, hash).await).map(drop)
    }

    fn compare_single_items(&mut self, samples: &Samples, epochs: &[Epoch]) -> Result<(), AuditError> {
        for &(hash, _) in &samples.cases {
            self.compare_case(hash)?;
        }
        for name in &samples.reporters {
            let path = format!("/reporters/{}", escaped(name));
            self.compare_route(&path, async |mut books| views::reporter(&mut books, name).await)?;
        }
        for &id in &samples.actions {
            self.compare_route(&format!("/actions/{id}"), async |mut books| views::action(&mut books, id).await)?;
        }
        for &epoch in epochs {
            self.compare_route(&format!("/epochs/{epoch}"), async |mut books| views::epoch(&mut books, epoch).await)?;
        }
        Ok(())
    }

    /// The first page under each filter.
    fn compare_filters(&mut self, size: SampleSize, samples: &Samples, epochs: &[Epoch]) -> Result<(), AuditError> {
        for &state in State::ALL {
            self.compare_cases_where(
                &format!("state={state}"),
                CaseFilter { state: Some(state), ..CaseFilter::default() },
            )?;
        }
        for &offence in Offence::ALL {
            let filter = CaseFilter { offence: Some(offence), ..CaseFilter::default() };
            self.compare_cases_where(&format!("offence={offence}"), filter)?;
        }
        for &epoch in size.in_depth(epochs) {
            self.compare_cases_where(
                &format!("epoch={epoch}"),
                CaseFilter { epoch: Some(epoch), ..CaseFilter::default() },
            )?;
        }
        for name in size.in_depth(&samples.reporters) {
            let filter = CaseFilter { reporter: Some(name.clone()), ..CaseFilter::default() };
            self.compare_cases_where(&format!("reporter={}", escaped(name)), filter)?;
        }
        for id in size.in_depth(&samples.validators) {
            let filter = CaseFilter { validator: Some(id.clone()), ..CaseFilter::default() };
            self.compare_cases_where(&format!("validator={id}"), filter)?;
            self.compare_route(&format!("/events?validator={id}"), async |mut books| {
                events(&mut books, 0, Some(id), None, FIRST_PAGE.limit()?).await
            })?;
        }
        for &state in ActionState::ALL {
            let view = async |mut books| views::actions(&mut books, Some(state), &FIRST_PAGE).await;
            self.compare_route(&format!("/actions?state={state}"), view)?;
        }
        Ok(())
    }

    /// The rules' version alone does not tell: a later release may not have added an entry to an old journal yet.
    fn is_first_release(&self) -> Result<bool, AuditError> {
        Ok(self.may_be_first_release && Handle::current().block_on(self.portal.find("/incidents"))?.is_none())
    }

    /// The routes and filters that the first release lacks.
    fn compare_later_routes(&mut self) -> Result<(), AuditError> {
        self.compare_list("/incidents", PAGE, views::incident::incidents, |_, _| Ok(()))?;
        for &kind in EventType::ALL {
            let view = async |mut books| events(&mut books, 0, None, Some(kind), FIRST_PAGE.limit()?).await;
            self.compare_route(&format!("/events?type={kind}"), view)?;
        }
        for &status in ValidatorStanding::ALL {
            self.compare_validators_where(
                &format!("status={status}"),
                ranking::Filter { status: Some(status), sort: None },
            )?;
        }
        for &sort in ValidatorSort::ALL {
            self.compare_validators_where(&format!("sort={sort}"), ranking::Filter { status: None, sort: Some(sort) })?;
        }
        Ok(())
    }

    fn compare_validators_where(&mut self, query: &str, filter: ranking::Filter) -> Result<(), AuditError> {
        let view = async |mut books| ranking::validators(&mut books, &filter, &FIRST_PAGE).await;
        self.compare_route(&format!("/validators?{query}"), view).map(drop)
    }

    fn compare_cases_where(&mut self, query: &str, filter: CaseFilter) -> Result<(), AuditError> {
        let view = async |mut books| views::cases(&mut books, &filter, &FIRST_PAGE).await;
        self.compare_route(&format!("/evidence?{query}"), view).map(drop)
    }
}

/// Anyone can choose a reporter's name, and must not be able to fail an honest portal with one that a client or a proxy
/// rewrites in a path. Such a reporter is compared in the list only.
fn survives_proxies(name: &Name) -> bool {
    !name.as_str().contains(['/', '\\', '%']) && !name.as_str().chars().all(|c| c == '.')
}

/// Percent-encodes a name for a path or a query.
fn escaped(name: &Name) -> String {
    name.as_str().bytes().fold(String::new(), |mut text, byte| {
        let is_plain = byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
        let _ = if is_plain { text.write_char(byte.into()) } else { write!(text, "%{byte:02X}") };
        text
    })
}
