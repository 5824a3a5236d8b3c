//! Sending to the chain the live cases that it has not seen.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::time::sleep;

use super::config::Relay;
use super::node::{Node, NodeFault};
use super::state::FollowerState;
use super::task::LoopResult;
use super::verify;
use crate::formats::Format;
use crate::formats::cometbft::Evidence;
use crate::rules::Failure;
use crate::rules::records::case::{Case, State};
use crate::rules::records::journal::Leaf;
use crate::store::Snapshot;
use crate::store::chain::RelayAttempt;
use crate::types::Timestamp;
use crate::views::chain::{self, ChainState};

/// Its label in the metrics.
const TARGET: &str = "relay";

const TICK: Duration = Duration::from_secs(1);
const PAGE: usize = 64;

/// A node may accept evidence and then drop it, so a case is sent until a block holds it. The waits double each time.
const AFTER_REFUSAL_SECONDS: u64 = 5;
const AFTER_ACCEPTANCE_SECONDS: u64 = 600;
const MAX_WAIT_SECONDS: u64 = 6 * 3600;

impl Relay {
    fn states(self) -> &'static [State] {
        match self {
            Self::Final => &[State::Finalized],
            Self::AtOnce => &[State::Finalized, State::Frozen],
        }
    }
}

pub(super) async fn run(follower: Arc<FollowerState>, relay: Relay) -> LoopResult {
    follower.metrics.expect_attempts(&TARGET.into());
    loop {
        sleep(TICK).await;
        for state in relay.states() {
            let mut after = 0;
            loop {
                let cases =
                    follower.engine.snapshot().await?.cases_to_relay(*state, Timestamp::now(), after, PAGE).await?;
                let Some(last) = cases.last() else { break };
                after = last.id;
                for case in cases.iter().filter(|case| case.format == Format::CometBft) {
                    relay_case(&follower, case).await?;
                }
            }
        }
    }
}

async fn relay_case(follower: &FollowerState, case: &Case) -> Result<(), Failure> {
    let mut snapshot = follower.engine.snapshot().await?;
    let now = follower.engine.now(&snapshot.head);
    let (committed, earlier) = snapshot.chain_case(case.id).await?;
    // The case is read again, since it may have been voided while earlier cases were being sent.
    let is_live = snapshot.case(case.hash).await?.is_some_and(|case| case.is_live());
    if committed.is_some() || !is_live || !has_read_up_to(&mut snapshot, case, now).await? {
        return Ok(());
    }
    let evidence = evidence_of(&mut snapshot, case).await?;
    let is_expired = case.offence_time.plus_seconds(snapshot.network.policy.freshness_seconds) < now;
    drop(snapshot);

    let mut sends = Vec::new();
    for node in follower.usable_nodes() {
        sends.push(send(node, &evidence, case.position.0));
    }
    let outcomes = join_all(sends).await;
    if outcomes.is_empty() {
        return Ok(());
    }
    let is_accepted = outcomes.iter().any(Result::is_ok);
    follower.metrics.count_attempt(&TARGET.into(), is_accepted);
    let error = outcomes.into_iter().find_map(Result::err).filter(|_| !is_accepted);
    match &error {
        Some(error) => tracing::warn!(case = %case.hash, "no node took the evidence of a case: {error}"),
        None => tracing::info!(case = %case.hash, "the evidence of a case was relayed to the chain"),
    }
    let count = earlier.as_ref().map_or(0, |attempt| attempt.count);
    let accepted_at = earlier.and_then(|attempt| attempt.accepted_at).or(is_accepted.then_some(now));
    let first_wait = if is_accepted { AFTER_ACCEPTANCE_SECONDS } else { AFTER_REFUSAL_SECONDS };
    let wait = MAX_WAIT_SECONDS.min(first_wait << count.min(16));
    let retry_at = if is_expired && count > 0 { Timestamp::MAX } else { Timestamp::now().plus_seconds(wait) };
    let attempt = RelayAttempt { count: count + 1, accepted_at, error };
    let id = case.id;
    let stored = follower.engine.with_session(move |session| Ok(session.set_case_relay(id, &attempt, retry_at)?));
    stored.await.map_err(Failure::new)
}

/// Whether the portal has caught up with the chain, and is past the offence. Before that, the case may be in a block
/// that is not yet read.
async fn has_read_up_to(snapshot: &mut Snapshot, case: &Case, now: Timestamp) -> Result<bool, Failure> {
    Ok(chain::chain(snapshot, now).await?.is_some_and(|view| {
        matches!(view.state, ChainState::Following | ChainState::Halted) && view.height >= Some(case.position)
    }))
}

async fn evidence_of(snapshot: &mut Snapshot, case: &Case) -> Result<Evidence, Failure> {
    let missing = || Failure::new(format!("the journal has lost the proof of case {}", case.hash));
    let entry = snapshot.entries_numbered(&[case.proof_entry]).await?.pop().ok_or_else(missing)?;
    let proof = Leaf::parse(&entry.leaf)?.input.and_then(|input| input.proof).ok_or_else(missing)?;
    Evidence::from_json(proof.get()).map_err(Failure::new)
}

/// A node accepts evidence only with its own figures for the voting powers and the block time. So each node is asked
/// for them, and what it says is sent to no other node.
async fn send(node: &Node, evidence: &Evidence, height: u64) -> Result<(), String> {
    let sent = async {
        let (header, _) = node.rpc.signed_header(height).await?;
        let validators = verify::validators_of(&node.rpc, &header).await?;
        let outside = || NodeFault::faulty(format!("its set at height {height} lacks the validator"));
        let evidence = evidence.as_node_makes_it(&header, &validators).ok_or_else(outside)?;
        Ok::<_, NodeFault>(node.rpc.broadcast_evidence(&evidence).await?)
    };
    sent.await.map_err(|fault| format!("{}: {}", node.name, fault.detail))
}
