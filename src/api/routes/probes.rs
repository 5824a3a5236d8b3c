//! Probes and metrics.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use axum::extract::State;
use axum::http::header::CONTENT_TYPE;
use axum::response::IntoResponse;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;
use tokio::time::timeout;
use utoipa_axum::routes;

use crate::api::app::App;
use crate::api::openapi::Routes;
use crate::api::problem::Problem;
use crate::metrics::register_chain;
use crate::rules::records::head::Head;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Failure, Refusal};
use crate::types::Timestamp;

/// A database that hangs must not make a probe hang.
const READ_TIMEOUT: Duration = Duration::from_secs(4);

pub(super) fn routes(routes: Routes) -> Routes {
    routes
        .add(routes!(get_health), &[])
        .add(routes!(get_readiness), &[&[Code::Overloaded]])
        .add(routes!(get_metrics), &[])
}

/// Ask whether the process is alive
///
/// This does not touch the database, since restarting the portal would not fix a database fault.
#[utoipa::path(
    get, path = "/healthz", tag = "operations",
    responses((status = 200, description = "The process is alive.", body = String, content_type = "text/plain")),
)]
async fn get_health() -> &'static str {
    "ok\n"
}

/// Ask whether the portal can take requests
///
/// The portal is not ready while it shuts down, after a write has failed, or when its database cannot be read.
#[utoipa::path(
    get, path = "/readyz", tag = "operations",
    responses((status = 200, description = "The portal is ready.", body = String, content_type = "text/plain")),
)]
async fn get_readiness(State(app): State<App>) -> Result<&'static str, Problem> {
    let is_readable = matches!(timeout(READ_TIMEOUT, app.engine.store().head()).await, Ok(Ok(_)));
    check_readiness(&app, is_readable)?;
    Ok("ready\n")
}

fn check_readiness(app: &App, is_readable: bool) -> Result<(), Refusal> {
    if *app.is_draining.borrow() {
        refuse!(Overloaded, "the portal is shutting down; use another replica, or try again shortly");
    }
    if !is_readable {
        refuse!(Overloaded, "the database cannot be read; the portal recovers by itself once it can");
    }
    if !app.engine.is_writable() {
        refuse!(Overloaded, "the database takes no writes; the portal's log has the cause, and it keeps trying");
    }
    Ok(())
}

/// Read the metrics
///
/// If the database is unreachable, `slashgate_ready` is 0 and the other gauges show the last known state.
#[utoipa::path(
    get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "Prometheus text.", body = String, content_type = "text/plain")),
)]
async fn get_metrics(State(app): State<App>) -> impl IntoResponse {
    let mut registry = Registry::with_prefix("slashgate");
    let stored = timeout(READ_TIMEOUT, register_database_gauges(&app, &mut registry)).await.ok().and_then(Result::ok);
    let head = stored.unwrap_or_else(|| app.engine.committed().head);
    register_head_gauges(&mut registry, &head, app.engine.now(&head));
    let is_ready = check_readiness(&app, stored.is_some()).is_ok();
    for (name, help, value) in [
        ("ready", "1 if /readyz passes", usize::from(is_ready)),
        ("queue_depth", "Proofs, votes and actions on their way to the writer", app.engine.queue_depth()),
        ("event_streams", "Open event streams", app.streams.open_streams()),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    let offset = ConstGauge::new(app.engine.clock_offset_seconds());
    let help = "How far the system clock is ahead of the portal's time; over 120 either way, it is being ignored";
    registry.register("clock_offset_seconds", help, offset);
    app.metrics.register(&mut registry);
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = prometheus_text::encode(&mut text, &registry);
    ([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text)
}

/// Adds the gauges that only the database can give.
async fn register_database_gauges(app: &App, registry: &mut Registry) -> Result<Head, Failure> {
    let mut snapshot = app.engine.snapshot().await?;
    let now = app.engine.now(&snapshot.head);
    let overdue = snapshot.count_due(now).await?;
    registry.register("overdue_cases", "Frozen cases whose deadline has passed", ConstGauge::new(overdue));
    let events = Family::<_, Gauge<u64, AtomicU64>>::default();
    let seconds = Family::<_, Gauge<u64, AtomicU64>>::default();
    for receiver in &app.receivers {
        let lag = receiver.lag(&mut snapshot, now).await?;
        let labels = [("target", receiver.label.clone())];
        events.get_or_create(&labels).set(lag.events);
        seconds.get_or_create(&labels).set(lag.seconds);
    }
    registry.register("webhook_lag_events", "Events that a webhook or the callback has yet to take", events);
    registry.register("webhook_lag_seconds", "The age of the oldest of those events", seconds);
    register_chain(registry, &mut snapshot, now).await?;
    Ok(snapshot.head)
}

fn register_head_gauges(registry: &mut Registry, head: &Head, now: Timestamp) {
    registry.register("open_cases", "Cases in escrow", ConstGauge::new(head.frozen_cases));
    registry.register("journal_entries", "The seq of the last event", ConstGauge::new(head.seq));
    if let Some(deadline) = head.next_deadline.filter(|_| head.frozen_cases > 0) {
        let seconds = ConstGauge::new(deadline.millis_since(now) / 1000);
        registry.register("next_deadline_seconds", "No open case settles sooner than this", seconds);
    }
    let ledger = head.ledger;
    let stake = Family::<_, Gauge<f64, AtomicU64>>::default();
    for (account, amount) in [
        ("staked", ledger.staked),
        ("frozen", ledger.frozen),
        ("burned", ledger.burned),
        ("treasury", ledger.treasury),
        ("rewards", ledger.rewards),
        ("withdrawn", ledger.withdrawn),
    ] {
        stake.get_or_create(&[("account", account)]).set(amount.0 as f64);
    }
    registry.register("stake", "Where the deposited units are", stake);
}
