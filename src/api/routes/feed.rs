//! Cases as an Atom feed, to which a validator can subscribe without the operator's help.

use askama::Template;
use axum::extract::State;
use axum::http::HeaderMap;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InQuery, origin};
use crate::api::openapi::{LOOKUP, Routes};
use crate::api::problem::Problem;
use crate::display::{Labels, name_with_id};
use crate::rules::Failure;
use crate::rules::records::case::{self, Case};
use crate::store::CaseFilter;
use crate::types::{Bps, Digest, Seq, Timestamp, ValidatorId};
use crate::views;

const MAX_ITEMS: usize = 100;

pub(super) fn routes(routes: Routes) -> Routes {
    routes.add(routes!(get_feed), &[LOOKUP])
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    /// Only this validator's cases.
    validator: Option<ValidatorId>,
}

#[derive(Template)]
#[template(path = "feed.xml")]
struct Feed {
    /// The portal's base URL. Empty if it is not known, which leaves the links relative.
    origin: String,
    /// The feed's id, which does not depend on the portal's URL.
    id: Digest,
    validator: Option<ValidatorId>,
    title: String,
    updated: Timestamp,
    items: Vec<Item>,
}

struct Item {
    hash: Digest,
    /// The entry that last changed the case. It is part of the item's id, so that a reader shows each change as new.
    seq: Seq,
    updated: Timestamp,
    title: String,
    summary: String,
}

/// Subscribe to cases
///
/// An Atom feed of the newest 100 cases. A case is a new entry each time that it changes.
#[utoipa::path(
    get, path = "/feed.atom", tag = "events", params(Filter),
    responses((status = 200, description = "The feed, as `application/atom+xml`.")),
)]
async fn get_feed(
    State(app): State<App>,
    headers: HeaderMap,
    InQuery(filter): InQuery<Filter>,
) -> Result<Response, Problem> {
    let validator = app.resolve_filter(filter.validator).await?;
    let mut snapshot = app.engine.snapshot().await?;
    let chain_id = snapshot.network.chain_id().clone();
    let title = match &validator {
        Some(id) => {
            // A feed for a mistyped id would stay silent for ever.
            views::validator(&mut snapshot, id).await?;
            format!("Cases against {} on {chain_id}", name_with_id(id, app.labels.validator(id)))
        }
        None => format!("Cases on {chain_id}"),
    };
    let cases = snapshot.cases(&CaseFilter { validator: validator.clone(), ..<_>::default() }, None, MAX_ITEMS).await?;
    let times = snapshot.entry_times(&Vec::from_iter(cases.iter().map(last_change))).await?;
    let item = |case: &Case| Item {
        hash: case.hash,
        seq: last_change(case),
        updated: times.get(&last_change(case)).copied().unwrap_or(case.received_at),
        title: xml_text(&headline(case, &app.labels)),
        summary: xml_text(&summary(case, &app.labels)),
    };
    let mut items: Vec<_> = cases.iter().map(item).collect();
    items.sort_by_key(|item| std::cmp::Reverse(item.seq));
    let feed = Feed {
        origin: origin(&headers).unwrap_or_default(),
        id: Digest::of(format!("{} {chain_id}", validator.as_ref().map_or("", ValidatorId::as_str))),
        validator,
        title: xml_text(&if snapshot.network.sandbox { format!("Sandbox: {title}") } else { title }),
        updated: items.first().map_or(snapshot.network.first_mark.time, |item| item.updated),
        items,
    };
    // The links quote the request's host, so no cache may hand the feed to somebody else.
    let headers = [(CONTENT_TYPE, "application/atom+xml; charset=utf-8"), (CACHE_CONTROL, "private, no-cache")];
    Ok((headers, feed.render().map_err(Failure::new)?).into_response())
}

fn last_change(case: &Case) -> Seq {
    case.steps.last().copied().unwrap_or(case.id)
}

fn headline(case: &Case, labels: &Labels) -> String {
    let amount = labels.amount(case.slash().map(|slash| slash.amount).unwrap_or_default());
    let outcome = match case.state() {
        case::State::Frozen => format!("{amount} frozen"),
        case::State::Finalized => format!("{amount} slashed"),
        case::State::Voided => "voided".into(),
        case::State::Recorded => "recorded, not enforced".into(),
    };
    let validator = name_with_id(&case.validator_id, labels.validator(&case.validator_id));
    format!("{validator}, {}: {outcome}", case.offence.in_words())
}

fn summary(case: &Case, labels: &Labels) -> String {
    let opening = format!("Case {}, at position {} in epoch {}.", case.hash, case.position, case.epoch);
    let Some(slash) = case.slash() else { return format!("{opening} It costs the validator nothing.") };
    let amount = labels.amount(slash.amount);
    let deadline = slash.finalizes_at;
    let reduction = match slash.keep_bps {
        Bps::WHOLE => String::new(),
        kept => format!(" Governance reduced the penalty to {kept}."),
    };
    match slash.state {
        case::State::Frozen => format!(
            "{opening}{reduction} {amount} is frozen. Until {deadline}, governance can void or reduce the case, and \
             the validator can reply to it."
        ),
        case::State::Finalized => format!("{opening}{reduction} {amount} was slashed, and that is final."),
        _ => format!("{opening} Governance voided it, and the frozen stake was returned."),
    }
}

/// Replaces U+FFFE and U+FFFF. XML forbids them, as it does control characters, but only they can occur in a name.
fn xml_text(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
