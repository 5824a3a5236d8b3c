//! Comparing what a portal serves with the same views of our own books.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use tokio::runtime::Handle;

use super::mirror::Mirror;
use super::remote::Answer;
use crate::log::difference::{Difference, parse_like};
use crate::log::{Finding, Stop};
use crate::rules::{Error, Failure};
use crate::store::{CaseFilter, Snapshot};
use crate::types::{Timestamp, ValidatorId, excerpt};
use crate::views::{self, Page, Paging, StatusView};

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

impl Mirror<'_> {
    /// The particular comes before the general, so that a wrong balance is reported with its validator.
    pub fn compare_answers(&mut self) -> Result<(Compared, StatusView), Stop> {
        let validators = self.list("/validators", PAGE, views::validators, |this, it| this.reputation(&it.id))?;
        let everything = CaseFilter::default();
        let cases = async |books: &mut Snapshot, paging: &Paging| views::cases(books, &everything, paging).await;
        let actions = async |books: &mut Snapshot, paging: &Paging| views::actions(books, None, paging).await;
        let compared = Compared {
            validators,
            cases: self.list("/evidence", PAGE, cases, |_, _| Ok(()))?,
            reporters: self.list("/reporters", PAGE, views::reporters, |_, _| Ok(()))?,
            actions: self.list("/actions", ACTIONS_PAGE, actions, |_, _| Ok(()))?,
        };
        let status = self.status()?;
        self.one(&format!("/epochs/{}", status.epoch), async |books| views::epoch(books, status.epoch).await)?;
        Ok((compared, status))
    }

    fn reputation(&mut self, id: &ValidatorId) -> Result<(), Stop> {
        let path = format!("/validators/{id}/reputation");
        let history = async |books: &mut Snapshot, paging: &Paging| views::history(books, id, paging).await;
        let compared = self.one(&path, async |books| views::reputation(books, id).await).and_then(|reputation| {
            if reputation.history.is_empty() {
                return Ok(());
            }
            self.list(&format!("{path}/history"), PAGE, history, |_, _| Ok(())).map(drop)
        });
        compared.map_err(|stop| match stop {
            Stop::Wrong(finding) if finding.entry.is_none() => finding.about(Some(id.clone())).into(),
            other => other,
        })
    }

    fn status(&mut self) -> Result<StatusView, Stop> {
        #[derive(Deserialize)]
        struct Clock {
            now: Timestamp,
        }
        let (answer, books) = self.read("/status")?;
        // Between writes, `now` runs a little ahead of the books.
        let (earliest, lead) = (books.head.now, self.tolerance_seconds.unwrap_or(0));
        let now = serde_json::from_str(&answer.text).map_or(earliest, |clock: Clock| clock.now);
        let status = views::status(&books, now.clamp(earliest, earliest.plus_seconds(lead)));
        compare("/status", &status, &answer)?;
        Ok(status)
    }

    fn one<T: Serialize>(
        &mut self,
        path: &str,
        view: impl AsyncFnOnce(&mut Snapshot) -> Result<T, Error>,
    ) -> Result<T, Stop> {
        let (answer, mut books) = self.read(path)?;
        let ours = Handle::current().block_on(view(&mut books)).map_err(Failure::new)?;
        compare(path, &ours, &answer)?;
        Ok(ours)
    }

    /// Follows our own cursors, so the walk ends when our list does. Gives the number of items.
    fn list<T: Serialize>(
        &mut self,
        route: &str,
        limit: usize,
        view: impl AsyncFn(&mut Snapshot, &Paging) -> Result<Page<T>, Error>,
        each: impl Fn(&mut Self, &T) -> Result<(), Stop>,
    ) -> Result<usize, Stop> {
        let (mut paging, mut count) = (Paging { limit: Some(limit), cursor: None }, 0);
        loop {
            let cursor = paging.cursor.as_ref().map(|cursor| format!("&cursor={cursor}")).unwrap_or_default();
            let page = self.one(&format!("{route}?limit={limit}{cursor}"), async |books| view(books, &paging).await)?;
            page.items.iter().try_for_each(|item| each(self, item))?;
            count += page.items.len();
            paging.cursor = page.next;
            if paging.cursor.is_none() {
                return Ok(count);
            }
        }
    }
}

fn compare(path: &str, ours: &impl Serialize, answer: &Answer) -> Result<(), Stop> {
    let ours = serde_json::to_string(ours).map_err(Failure::from)?;
    if ours == answer.text {
        return Ok(());
    }
    let route = format!("GET {}", path.split('?').next().unwrap_or(path));
    let (ours, theirs) = parse_like(&ours, &answer.text).map_err(|why| Finding::new(format!("{route}: {why}")))?;
    let Some(difference) = Difference::between(&ours, &theirs) else { return Ok(()) };
    let item = difference.item().and_then(|index| ours["items"].get(index).or(theirs["items"].get(index)));
    let field = |name| item.and_then(|item: &Value| item[name].as_str());
    let validator = field(if path.starts_with("/validators") { "id" } else { "validator_id" });
    let what = match ["hash", "id", "reporter"].into_iter().find_map(field) {
        Some(name) if validator != Some(name) => format!("{route} ({})", excerpt(name)),
        _ => route,
    };
    Err(difference.finding(&what, "the journal").about(validator.and_then(|id| id.parse().ok())).into())
}
