//! Searching by hash, id or name. A search with a single result redirects to it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use askama::Template;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::response::{IntoResponse, Redirect};
use serde::Deserialize;

use super::action_table::ActionTable;
use super::case_table::CaseTable;
use super::context::{Extracted, PageContext, PageResult};
use super::proposal::Proposal;
use super::query::href;
use super::shell::Section;
use super::text::{Readable as _, clipped};
use super::validators::{self, ValidatorTable};
use crate::api::{App, InQuery};
use crate::display::Labels;
use crate::rules::Failure;
use crate::rules::records::action::ActionRecord;
use crate::rules::records::case::Case;
use crate::types::{Digest, Name, ValidatorId};
use crate::views::{self, ReporterView, ValidatorView};

/// The most results of each kind.
const MAX_RESULTS: usize = 20;
const FEWEST_DIGITS: usize = 6;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Query {
    q: String,
}

#[derive(Default)]
struct SearchMatches {
    cases: Vec<Case>,
    actions: Vec<ActionRecord>,
    validators: Vec<ValidatorView>,
    reporters: Vec<ReporterView>,
}

#[derive(Template)]
#[template(path = "search.html")]
struct SearchPage {
    labels: Arc<Labels>,
    text: String,
    cases: CaseTable,
    actions: ActionTable,
    table: ValidatorTable,
    reporters: Vec<ReporterView>,
}

pub(super) async fn show(State(app): State<App>, headers: HeaderMap, query: Extracted<InQuery<Query>>) -> PageResult {
    let InQuery(query) = query?;
    // Pages cut hashes and keys short with an ellipsis, which is easily copied along.
    let text = query.q.trim().trim_end_matches('…');
    let resolved = app.resolve_filter(text.parse().ok()).await?;
    let text = resolved.as_ref().map_or(text, ValidatorId::as_str);
    let mut context = PageContext::load(&app, &headers).await?;
    let found =
        if text.is_empty() { SearchMatches::default() } else { SearchMatches::find(&mut context, text).await? };
    if let Some(address) = found.only_result(text) {
        return Ok(Redirect::to(&address).into_response());
    }
    let SearchMatches { cases, actions, validators, reporters } = found;
    let actions = views::action::with_previews(&mut context.snapshot, actions).await?;
    let results = SearchPage {
        labels: context.labels.clone(),
        text: clipped(text, 140),
        cases: CaseTable::load(&mut context, cases).await?,
        actions: ActionTable { proposals: Proposal::all(&context, actions)? },
        table: ValidatorTable::load(&mut context, validators).await?,
        reporters,
    };
    context.page(Section::None, "Search", &results)
}

impl SearchMatches {
    async fn find(context: &mut PageContext, text: &str) -> Result<Self, Failure> {
        let mut found = Self::default();
        if let Some(range) = hashes_starting(text) {
            found.cases = context.snapshot.cases_between(&range, MAX_RESULTS).await?;
            found.actions = context.snapshot.actions_between(&range, MAX_RESULTS).await?;
            // A report and its case share a hash, and the case tells more.
            found.actions.retain(|action| found.cases.iter().all(|case| case.hash != action.id));
            // A whole hash means its case or action, even if a validator or reporter has it as a name.
            if range.start() == range.end() && !(found.cases.is_empty() && found.actions.is_empty()) {
                return Ok(found);
            }
        }
        found.validators = validators::matching(context, text, MAX_RESULTS).await?;
        if let Ok(name) = text.parse::<Name>() {
            let mut reporters = context.snapshot.reporters_starting(&name, MAX_RESULTS).await?;
            let labelled = context.labels.reporters.iter().filter(|(_, label)| label.as_str().starts_with(text));
            for (name, _) in labelled.filter(|(name, _)| !name.as_str().starts_with(text)).take(MAX_RESULTS) {
                reporters.extend(context.snapshot.reporter(name).await?);
            }
            reporters.truncate(MAX_RESULTS);
            found.reporters = reporters.into_iter().map(ReporterView::from).collect();
        }
        Ok(found)
    }

    /// The URL of the only result, or of the only result whose id or name is exactly `text`.
    fn only_result(&self, text: &str) -> Option<String> {
        let cases = self.cases.iter().map(|case| (false, format!("/ui/cases/{}", case.hash)));
        let actions = self.actions.iter().map(|action| (false, format!("/ui/actions/{}", action.id)));
        let validators = self.validators.iter().map(|it| (it.id.as_str() == text, format!("/ui/validators/{}", it.id)));
        let reporters = (self.reporters.iter().map(|it| it.reporter.as_str()))
            .map(|name| (name == text, href("/ui/cases", &[("reporter", name)])));
        let mut results: Vec<_> = cases.chain(actions).chain(validators).chain(reporters).collect();
        if results.len() > 1 {
            results.retain(|(is_exact, _)| *is_exact);
        }
        results.pop().filter(|_| results.is_empty()).map(|(_, address)| address)
    }
}

/// The hashes that start with these hex digits.
fn hashes_starting(text: &str) -> Option<RangeInclusive<Digest>> {
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X")).unwrap_or(text);
    let first = format!("{digits:0<64}").parse().ok()?;
    let last = format!("{digits:f<64}").parse().ok()?;
    (digits.len() >= FEWEST_DIGITS).then_some(first..=last)
}
