//! The network as a whole: its status, its epochs, and the sandbox's clock.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::extract::{InPath, PostBody};
use crate::api::limits::buffer::MAX_BODY_BYTES;
use crate::api::openapi::{LOOKUP, POST, Routes};
use crate::api::problem::Problem;
use crate::api::response::AsOf;
use crate::rules::fields::read;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::types::{Timestamp, integer};
use crate::views::{self, EpochView, StatusView};

const MAX_ADVANCE_SECONDS: u64 = 100 * 365 * 86_400;

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(get_status), &[&[Code::Overloaded]])
        .add(routes!(get_epoch), &[LOOKUP])
        .add(routes!(advance_clock), &[POST, &[Code::NotFound]])
}

/// Read the time, the policy and the ledger
#[utoipa::path(
    get, path = "/status", tag = "network",
    responses((status = 200, description = "The network as it stands.", body = StatusView)),
)]
async fn get_status(State(app): State<App>) -> Result<AsOf<StatusView>, Problem> {
    let snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::status(&snapshot, app.engine.now(&snapshot.head))))
}

/// Read an epoch's committee
#[utoipa::path(
    get, path = "/epochs/{n}", tag = "network", params(("n" = u64, Path, description = "From 0 at genesis.")),
    responses((status = 200, description = "The epoch.", body = EpochView)),
)]
async fn get_epoch(State(app): State<App>, InPath(epoch): InPath<u64>) -> Result<AsOf<EpochView>, Problem> {
    let mut snapshot = app.engine.snapshot().await?;
    Ok(AsOf(snapshot.head, views::epoch(&mut snapshot, epoch).await?))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Advance {
    #[serde(deserialize_with = "integer")]
    #[schema(maximum = 3_153_600_000u64)]
    advance_seconds: u64,
}

impl Advance {
    fn parse(text: &str) -> Result<Self, Refusal> {
        let document = crate::crypto::Json::parse(text)?.to_value();
        if !document.is_object() {
            refuse!(Malformed, r#"expected an object like {{"advance_seconds": 86400}}"#);
        }
        let advance: Self = read("", &document).map_err(|why| Code::Malformed.because(why.0))?;
        if advance.advance_seconds > MAX_ADVANCE_SECONDS {
            refuse!(Malformed, "advance_seconds: give at most {MAX_ADVANCE_SECONDS}, which is a century");
        }
        Ok(advance)
    }
}

#[derive(Serialize, ToSchema)]
struct SandboxTime {
    now: Timestamp,
    epoch: u64,
}

/// Move the sandbox clock
///
/// Only on a portal started with `--sandbox-clock`. It answers once every deadline up to the new time has taken effect.
#[utoipa::path(
    post, path = "/sandbox/clock", tag = "network", request_body = Advance,
    responses((status = 200, description = "The new time.", body = SandboxTime)),
)]
async fn advance_clock(State(app): State<App>, posted: PostBody<MAX_BODY_BYTES>) -> Result<Json<SandboxTime>, Problem> {
    if !app.engine.committed().network.sandbox {
        refuse!(NotFound, "this portal runs on the real clock; only one started with --sandbox-clock can be moved");
    }
    let now = app.engine.advance_clock(posted.parse_document(Advance::parse).await?.advance_seconds).await?;
    Ok(Json(SandboxTime { now, epoch: app.engine.epoch_at(now) }))
}
