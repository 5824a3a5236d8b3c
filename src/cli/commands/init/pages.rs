//! Checking that no page of a list of validators is missing. A validator that is left out could never be slashed.

use std::collections::{BTreeSet, HashSet};
use std::path::Path;

use anyhow::bail;

use super::listed::ListedValidator;
use crate::cli::local::output::note;
use crate::types::Position;

/// A node's default page size.
const USUAL_SIZE: u64 = 30;

/// A node's largest page size, and the REST gateway's default.
const FULL_SIZE: u64 = 100;

pub(super) struct ValidatorPage {
    pub file: String,
    pub height: Option<Position>,
    /// Of all pages together.
    pub total: Option<u64>,
    /// Whether it names the key of a further page.
    pub has_next: bool,
    pub validators: Vec<ListedValidator>,
}

/// Each validator once, also if a page was given twice.
pub(super) fn validators(pages: &[ValidatorPage]) -> Vec<&ListedValidator> {
    let mut seen = HashSet::new();
    pages.iter().flat_map(|page| &page.validators).filter(|listed| seen.insert(&listed.pub_key)).collect()
}

pub(super) fn check(pages: &[ValidatorPage]) -> anyhow::Result<()> {
    let mut heights = pages.iter().filter_map(|page| Some((&page.file, page.height?)));
    if let Some((first, height)) = heights.next()
        && let Some((other, another)) = heights.find(|(_, another)| *another != height)
    {
        bail!("{first} is of height {height} and {other} of height {another}; fetch every page with ?height={height}");
    }
    let found = validators(pages).len() as u64;
    let Some(total) = total(pages) else { return check_uncounted(pages) };
    if found >= total {
        return Ok(());
    }

    let size = page_size(pages, total);
    let last = total.div_ceil(size);
    let which = match missing(pages, total, size).as_deref() {
        Some([page]) => format!("page {page} of {last} is missing"),
        Some(several @ [_, ..]) => {
            format!("pages {} of {last} are missing", several.iter().map(u64::to_string).collect::<Vec<_>>().join(", "))
        }
        _ => format!("some of pages 1 to {last} are missing or given twice"),
    };
    let height = pages.iter().find_map(|page| page.height).map(|it| format!("height={it}&")).unwrap_or_default();
    bail!("the files list {found} of {total} validators: {which}; fetch /validators?{height}per_page={size}&page=N")
}

/// The staking module's pages are fetched by key, so they have no numbers.
pub(super) fn check_staking(pages: &[ValidatorPage]) -> anyhow::Result<()> {
    let found = validators(pages).len() as u64;
    match total(pages) {
        Some(total) if found < total => {
            bail!("the files list {found} of {total} validators; fetch them in one page with ?pagination.limit={total}")
        }
        Some(_) => Ok(()),
        None => check_uncounted(pages),
    }
}

fn total(pages: &[ValidatorPage]) -> Option<u64> {
    pages.iter().filter_map(|page| page.total).max()
}

/// With no total to go by, only a last page shows that the list is whole.
fn check_uncounted(pages: &[ValidatorPage]) -> anyhow::Result<()> {
    let Some(last) = pages.last() else { return Ok(()) };
    if pages.iter().all(|page| page.has_next) {
        bail!("{} is not the last page of its list; fetch the rest with ?pagination.key= and its next_key", last.file);
    }
    let is_full = |page: &ValidatorPage| [USUAL_SIZE, FULL_SIZE].contains(&(page.validators.len() as u64));
    if pages.iter().all(is_full) {
        note!("the list may be cut: {} is a full page and gives no total; if there is a next page, add it", last.file);
    }
    Ok(())
}

/// The length of the longest page, unless that may be the short last one at the usual size.
fn page_size(pages: &[ValidatorPage], total: u64) -> u64 {
    let longest = pages.iter().map(|page| page.validators.len() as u64).max().unwrap_or(0);
    let is_remainder = pages.len() == 1 && total > USUAL_SIZE && longest == total % USUAL_SIZE;
    if longest == 0 || is_remainder { USUAL_SIZE } else { longest }
}

/// The numbers of the missing pages, if they can be worked out. A page does not state its number: a short page is the
/// last, and a full page is identified by the number in its file's name.
fn missing(pages: &[ValidatorPage], total: u64, size: u64) -> Option<Vec<u64>> {
    let last = Some(total.div_ceil(size)).filter(|last| *last <= 1000)?;
    let mut seen = HashSet::new();
    let distinct = pages.iter().filter(|page| page.validators.first().is_some_and(|it| seen.insert(&it.pub_key)));
    let (full, short): (Vec<_>, Vec<_>) = distinct.partition(|page| page.validators.len() as u64 == size);
    let numbered = full.iter().filter_map(|page| number_in(&page.file)).filter(|n| (1..=total / size).contains(n));
    let mut present: BTreeSet<_> = numbered.collect();
    if present.len() != full.len() {
        // With no numbers to go by, a lone page is the first, as a node gives it unasked.
        let count = full.len() as u64;
        present = (count == total / size || count == 1).then(|| (1..=count).collect())?;
    }
    present.extend(short.first().map(|_| last));
    Some((1..=last).filter(|page| !present.contains(page)).collect())
}

/// The last number in a file's name.
fn number_in(file: &str) -> Option<u64> {
    let name = Path::new(file).file_name()?.to_str()?;
    name.rsplit(|c: char| !c.is_ascii_digit()).find(|digits| !digits.is_empty())?.parse().ok()
}
