//! This process's Prometheus counters and histograms. Every label comes from a fixed list, the operator or the
//! registry, so no client can add a series.

mod chain;
mod labels;

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

pub(crate) use self::chain::register_chain;
pub(crate) use self::labels::RouteLabels;
use self::labels::{AttemptLabels, ResponseLabels};
use crate::engine::VoteSummary;
use crate::rules::records::action::ActionRecord;
use crate::rules::transitions::admission::Admitted;
use crate::rules::{Code, Refusal};

const LATENCY_SECONDS: [f64; 12] = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 20.0];

type StaticLabels<const N: usize> = [(&'static str, &'static str); N];

/// Clones share their counts.
#[derive(Clone)]
pub(crate) struct Metrics {
    requests: Family<(RouteLabels, ResponseLabels), Counter>,
    latency: Family<RouteLabels, Histogram>,
    proofs: Family<StaticLabels<2>, Counter>,
    votes: Family<StaticLabels<1>, Counter>,
    actions: Family<StaticLabels<1>, Counter>,
    attempts: Family<AttemptLabels, Counter>,
}

/// Where a proof came from.
#[derive(Clone, Copy)]
pub(crate) enum Source {
    Posted,
    Peer,
    /// It was in a block of the followed chain.
    Chain,
}

impl Metrics {
    pub fn new() -> Self {
        let metrics = Self {
            requests: Family::default(),
            latency: Family::new_with_constructor(|| Histogram::new(LATENCY_SECONDS)),
            proofs: Family::default(),
            votes: Family::default(),
            actions: Family::default(),
            attempts: Family::default(),
        };
        // Start these series at 0. Otherwise an alert on `increase()` would miss their first count.
        metrics.proofs(Source::Posted, "slashed");
        metrics.proofs(Source::Peer, "slashed");
        metrics.proofs(Source::Chain, "slashed");
        metrics.count_votes(&VoteSummary::default());
        metrics.actions.get_or_create_owned(&[("outcome", "pending")]);
        metrics.actions.get_or_create_owned(&[("outcome", "executed")]);
        metrics
    }

    pub fn register(&self, registry: &mut Registry) {
        let Self { requests, latency, proofs, votes, actions, attempts } = self.clone();
        registry.register("http_requests", "Requests answered", requests);
        registry.register("http_request_duration_seconds", "The time until an answer's headers were ready", latency);
        registry.register("proofs", "Proofs judged", proofs);
        registry.register("votes", "Votes checked for conflicts", votes);
        registry.register("actions", "Signed actions received", actions);
        registry.register(
            "outbound_attempts",
            "Deliveries to webhooks and the callback, polls of peers, and relays",
            attempts,
        );
    }

    /// Runs for every request, so it allocates only when it creates a series.
    pub fn count_request(&self, route_labels: RouteLabels, status: StatusCode, code: Option<Code>, elapsed: Duration) {
        self.latency.get_or_create(&route_labels).observe(elapsed.as_secs_f64());
        let response = ResponseLabels { status: status.as_u16(), code: code.map_or("", Code::as_str) };
        self.requests.get_or_create(&(route_labels, response)).inc();
    }

    pub fn count_proof(&self, source: Source, outcome: &Result<Admitted, Refusal>) {
        let outcome = match outcome {
            Ok(admitted) if admitted.is_duplicate => "duplicate",
            Ok(admitted) if admitted.case.is_live() => "slashed",
            Ok(_) => "recorded",
            Err(refusal) => refusal.code.as_str(),
        };
        self.proofs(source, outcome).inc();
    }

    fn proofs(&self, source: Source, outcome: &'static str) -> Counter {
        let source = match source {
            Source::Posted => "posted",
            Source::Peer => "peer",
            Source::Chain => "chain",
        };
        self.proofs.get_or_create_owned(&[("source", source), ("outcome", outcome)])
    }

    pub fn count_votes(&self, summary: &VoteSummary) {
        let counts =
            [("accepted", summary.accepted), ("duplicate", summary.duplicates), ("conflict", summary.conflicts)];
        let rejected = summary.rejected.iter().map(|(_, refusal)| (refusal.code.as_str(), 1));
        for (outcome, count) in counts.into_iter().chain(rejected) {
            self.votes.get_or_create(&[("outcome", outcome)]).inc_by(count as u64);
        }
    }

    pub fn count_action(&self, outcome: &Result<ActionRecord, Refusal>) {
        let outcome = match outcome {
            Ok(record) if record.executed.is_some() => "executed",
            Ok(_) => "pending",
            Err(refusal) => refusal.code.as_str(),
        };
        self.actions.get_or_create(&[("outcome", outcome)]).inc();
    }

    /// Starts the series of a webhook, a peer, the callback or the relay at 0.
    pub fn expect_attempts(&self, target: &Arc<str>) {
        for outcome in ["ok", "failed"] {
            self.attempts.get_or_create_owned(&AttemptLabels { target: target.clone(), outcome });
        }
    }

    pub fn count_attempt(&self, target: &Arc<str>, is_ok: bool) {
        let outcome = if is_ok { "ok" } else { "failed" };
        self.attempts.get_or_create(&AttemptLabels { target: target.clone(), outcome }).inc();
    }
}
