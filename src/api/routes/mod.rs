//! The handlers, by resource. Each is registered together with its OpenAPI entry and its refusal codes.

mod actions;
mod cases;
mod chain;
mod events;
mod evidence;
mod feed;
mod incidents;
mod journal;
mod network;
mod probes;
mod reputation;
mod search;
mod stream;
mod validators;
pub(super) mod viewer;
mod votes;

pub(crate) use self::evidence::{BatchAnswer, BatchResult};
pub(crate) use self::search::Matches;
use super::openapi::Routes;

/// Every route that the OpenAPI document describes.
pub(super) fn documented() -> Routes {
    Routes::new()
        .with(evidence::routes)
        .with(cases::routes)
        .with(search::routes)
        .with(incidents::routes)
        .with(votes::routes)
        .with(validators::routes)
        .with(reputation::routes)
        .with(actions::routes)
        .with(network::routes)
        .with(chain::routes)
        .with(feed::routes)
        .with(events::routes)
        .with(stream::routes)
        .with(journal::routes)
        .with(probes::routes)
}
