//! Comparing one answer, or one list, with the same view of our own books.

use serde::Serialize;
use serde_json::Value;
use tokio::runtime::Handle;

use super::auditor::Auditor;
use super::client::PortalResponse;
use super::first_release;
use crate::journal::difference::{Difference, parse_both};
use crate::journal::finding::{AuditError, Finding};
use crate::rules::{Error, Failure};
use crate::store::Snapshot;
use crate::types::excerpt;
use crate::views::{Page, Paging};

/// As many items as a list gives when no `limit` is asked for.
pub(super) const FIRST_PAGE: Paging = Paging { limit: None, cursor: None };

impl Auditor<'_> {
    pub fn compare_route<T: Serialize>(
        &mut self,
        path: &str,
        view: impl AsyncFnOnce(Snapshot) -> Result<T, Error>,
    ) -> Result<T, AuditError> {
        let (answer, books) = self.read(path)?;
        let ours = Handle::current().block_on(view(books)).map_err(Failure::new)?;
        self.compare(path, &ours, &answer)?;
        Ok(ours)
    }

    /// Compares every page of a list. It follows our own cursors, so the walk ends when our list does. Returns the
    /// number of items.
    pub fn compare_list<T: Serialize>(
        &mut self,
        route: &str,
        limit: usize,
        view: impl AsyncFn(&mut Snapshot, &Paging) -> Result<Page<T>, Error>,
        mut each: impl FnMut(&mut Self, T) -> Result<(), AuditError>,
    ) -> Result<usize, AuditError> {
        let mut paging = Paging { limit: Some(limit), cursor: None };
        let mut count = 0;
        loop {
            let cursor = paging.cursor.as_ref().map(|cursor| format!("&cursor={cursor}")).unwrap_or_default();
            let path = format!("{route}?limit={limit}{cursor}");
            let page = self.compare_route(&path, async |mut books| view(&mut books, &paging).await)?;
            count += page.items.len();
            page.items.into_iter().try_for_each(|item| each(self, item))?;
            paging.cursor = page.next;
            if paging.cursor.is_none() {
                return Ok(count);
            }
        }
    }

    pub fn compare(&self, path: &str, ours: &impl Serialize, answer: &PortalResponse) -> Result<(), AuditError> {
        let ours = serde_json::to_string(ours).map_err(Failure::from)?;
        if ours == answer.text {
            return Ok(());
        }
        // The finding names the route with its filter, but without its paging.
        let route = format!("GET {}", path.split("?limit=").next().unwrap_or(path));
        let (mut ours, theirs) =
            parse_both(&ours, &answer.text).map_err(|why| Finding::new(format!("{route}: {why}")))?;
        if self.may_be_first_release {
            first_release::drop_later_fields(path, &mut ours, &theirs);
        }
        let Some(difference) = Difference::between(&ours, &theirs) else { return Ok(()) };
        let item = difference.item().and_then(|index| ours["items"].get(index).or(theirs["items"].get(index)));
        let subject = item.unwrap_or(&ours);
        let id = subject["id"].as_str().filter(|_| path.starts_with("/validators"));
        let validator = id.or(subject["validator_id"].as_str()).or(subject["data"]["validator_id"].as_str());
        let name = item.and_then(|item: &Value| ["hash", "id", "reporter"].iter().find_map(|name| item[name].as_str()));
        let what = match name {
            Some(name) if validator != Some(name) => format!("{route} ({})", excerpt(name)),
            _ => route,
        };
        let finding = Finding { entry: subject["seq"].as_u64(), ..difference.finding(&what, "the journal") };
        Err(finding.about(validator.and_then(|id| id.parse().ok())).into())
    }
}
