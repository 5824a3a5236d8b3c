//! What needs a hand on the engine itself: its clock, and its writer held still.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use futures_util::{FutureExt, Stream, StreamExt};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::sync::oneshot;

use super::shared::RESERVED_CAPACITY;
use super::*;
use crate::colibri::{Ballot, Proof, VoteType};
use crate::crypto::SecretKey;
use crate::formats::evidence_items;
use crate::rules::records::action::{ActionBody, ActionRecord, SignedAction};
use crate::rules::records::case::{Case, State};
use crate::rules::records::genesis::Genesis;
use crate::rules::{Code, Failure, Refusal};
use crate::store::{Access, DatabaseUrl, Store};
use crate::types::{Digest, Timestamp};

const HOUR: i64 = 3_600_000;
const GENESIS: i64 = 1_767_225_600_000;

fn key(name: &str) -> SecretKey {
    SecretKey::ed25519(Digest::of(name).0)
}

/// An engine on the real clock, whose system time the test sets.
struct Fixture {
    engine: Engine,
    system: Arc<AtomicI64>,
    folder: TempDir,
}

impl Fixture {
    async fn start(folder: TempDir, since_genesis: i64) -> Self {
        let genesis = json!({
            "chain_id": "test", "formats": ["colibri"], "genesis_time": Timestamp::from_millis(GENESIS), "position_ms": 1,
            "governance": {"threshold": 1, "members": [key("member").public()]}, "policy": {},
            "validators": [{"id": "v0", "key": key("v0").public(), "stake": 10_000}],
        });
        let system = Arc::new(AtomicI64::new(since_genesis));
        let hand = system.clone();
        let clock = Clock::following(move || Timestamp::from_millis(GENESIS + hand.load(Ordering::SeqCst)));
        let store = Store::open(&DatabaseUrl::Sqlite(folder.path().join("portal.db")), Access::Write).await.unwrap();
        Self {
            engine: Engine::start(store, NetworkFile::of(Genesis::from_value(&genesis).unwrap()), clock).await.unwrap(),
            system,
            folder,
        }
    }

    async fn new() -> Self {
        Self::start(tempfile::tempdir().unwrap(), 0).await
    }

    /// Sets the system clock, and lets the writer take a turn.
    async fn set_clock(&self, since_genesis: i64) {
        self.system.store(since_genesis, Ordering::SeqCst);
        self.engine.with_session(|_| Ok(())).await.unwrap();
    }

    /// Moves the system clock through these hours in steps too short to be outages.
    async fn run_clock(&self, from_hour: i64, to_hour: i64) {
        for half_hours in 2 * from_hour..=2 * to_hour {
            self.set_clock(half_hours * HOUR / 2).await;
        }
    }

    fn submit(&self, text: String) -> Result<impl Stream<Item = ProofOutcome> + use<>, Refusal> {
        let items = evidence_items(&text).unwrap();
        self.engine.submit(Document::decode(text.into(), None)?, items, SubmitOptions::default())
    }

    async fn slash(&self, round_id: u64) -> Case {
        self.submit(double_vote(round_id)).unwrap().boxed().next().await.unwrap().outcome.unwrap().case
    }

    async fn reload(&self, case: &Case) -> Case {
        self.engine.snapshot().await.unwrap().case(case.hash).await.unwrap().unwrap()
    }

    /// Sends an action, and waits until it has its place in the queue.
    async fn enqueue(&self, action: SignedAction) -> tokio::task::JoinHandle<Result<ActionRecord, Refusal>> {
        let engine = self.engine.clone();
        let depth = engine.queue_depth();
        let answer = tokio::spawn(async move { engine.act(action).await });
        while self.engine.queue_depth() == depth {
            assert!(!answer.is_finished(), "it was refused");
            tokio::task::yield_now().await;
        }
        // Its place is taken a moment before its job is sent.
        tokio::time::sleep(Duration::from_millis(100)).await;
        answer
    }

    /// The writer does nothing else until the sender is dropped.
    async fn hold_writer(&self) -> mpsc::Sender<()> {
        let (release, held) = mpsc::channel();
        let (arrive, arrived) = oneshot::channel();
        let engine = self.engine.clone();
        tokio::spawn(async move { engine.with_session(move |_| Ok((arrive.send(()), held.recv()))).await });
        arrived.await.unwrap();
        release
    }
}

fn double_vote(round_id: u64) -> String {
    let vote = |root| {
        let merkle_root = Digest::of(root);
        let rule_version_hash = Digest::of("rules");
        let vote_type = VoteType::Accept;
        let ballot = Ballot {
            sender_id: "v0".into(),
            round_id,
            merkle_root,
            rule_version_hash,
            vote_type,
            timestamp_logical: 1,
        };
        ballot.sign(&key("v0")).unwrap()
    };
    Proof::new(vote("a"), vote("b")).unwrap().to_json()
}

fn by_governance(mut body: Value) -> SignedAction {
    (body["chain_id"], body["nonce"], body["expires_at"]) = ("test".into(), "".into(), "2099-01-01T00:00:00Z".into());
    let body = ActionBody::parse(&body.to_string()).unwrap();
    let signature = body.sign(&key("member"));
    SignedAction::new(body, vec![signature]).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_case_accepted_after_the_clock_steps_back_gets_its_whole_escrow() {
    let fixture = Fixture::new().await;
    fixture.run_clock(0, 30).await;
    let before = fixture.slash(0).await;
    fixture.set_clock(2 * HOUR).await;
    let after = fixture.slash(1).await;
    assert!(after.received_at >= before.received_at);

    fixture.run_clock(2, 53).await;
    assert_eq!([fixture.reload(&before).await.state(), fixture.reload(&after).await.state()], [State::Frozen; 2]);
    fixture.run_clock(53, 55).await;
    assert_eq!([fixture.reload(&before).await.state(), fixture.reload(&after).await.state()], [State::Finalized; 2]);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_with_the_clock_behind_does_not_take_time_back() {
    let fixture = Fixture::new().await;
    fixture.run_clock(0, 5).await;
    fixture.engine.stop().await;
    let Fixture { engine, folder, .. } = fixture;
    drop(engine);
    let case = Fixture::start(folder, HOUR).await.slash(0).await;
    assert!(case.slash().unwrap().finalizes_at.as_millis() >= GENESIS + 29 * HOUR);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_stall_is_an_outage_and_settles_nothing() {
    let fixture = Fixture::new().await;
    let case = fixture.slash(0).await;
    fixture.set_clock(100 * HOUR).await;
    fixture.run_clock(100, 123).await;
    assert_eq!(fixture.reload(&case).await.state(), State::Frozen);
    fixture.run_clock(123, 125).await;
    assert_eq!(fixture.reload(&case).await.state(), State::Finalized);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_queue_refuses_at_once_while_reads_and_governance_get_through() {
    let fixture = Fixture::new().await;
    let case = fixture.slash(0).await;
    let release = fixture.hold_writer().await;
    let flood: Vec<_> = (0..100).map_while(|_| fixture.submit("{}\n".repeat(5000)).ok()).collect();
    assert!(flood.len() < 100);
    assert_eq!(fixture.submit(double_vote(1)).err().map(|refusal| refusal.code), Some(Code::Overloaded));
    assert_eq!(fixture.reload(&case).await.state(), State::Frozen);

    let void = fixture.enqueue(by_governance(json!({"type": "void", "evidence": [case.hash], "reason": ""}))).await;
    drop(release);
    assert!(void.await.unwrap().unwrap().executed.is_some());
    drop(flood);
    fixture.slash(1).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn copies_of_a_public_action_take_no_room_from_governance() {
    let fixture = Fixture::new().await;
    let case = fixture.slash(0).await;
    let void = by_governance(json!({"type": "void", "evidence": [case.hash], "reason": ""}));
    fixture.engine.act(void.clone()).await.unwrap();
    let _release = fixture.hold_writer().await;
    for _ in 0..2 * RESERVED_CAPACITY {
        assert!(fixture.engine.act(void.clone()).await.unwrap().executed.is_some());
    }
    assert_eq!(fixture.engine.queue_depth(), 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_proof_that_waits_while_its_key_is_replaced_is_checked_again() {
    let fixture = Fixture::new().await;
    let release = fixture.hold_writer().await;
    let mut verified = fixture.submit(double_vote(5)).unwrap().boxed();
    assert!(verified.next().now_or_never().is_none());
    let rotation = json!({"type": "rotate_key", "validator_id": "v0", "key": key("next").public(), "from_position": 5});
    let rotation = fixture.enqueue(by_governance(rotation)).await;
    drop(release);
    rotation.await.unwrap().unwrap();
    assert_eq!(verified.next().await.unwrap().outcome.unwrap_err().code, Code::SigAInvalid);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_turn_that_fails_acknowledges_nothing_and_leaves_no_trace() {
    let fixture = Fixture::new().await;
    let release = fixture.hold_writer().await;
    let mut doomed = fixture.submit(double_vote(0)).unwrap().boxed();
    assert!(doomed.next().now_or_never().is_none());
    let mut fault = fixture.engine.with_session::<()>(|_| Err(Failure::new("a fault").into())).boxed();
    assert!((&mut fault).now_or_never().is_none());
    drop(release);
    assert_eq!(doomed.next().await.unwrap().outcome.unwrap_err().code, Code::Overloaded);
    assert_eq!(fixture.slash(0).await.slash().unwrap().amount.0, 1000);
    assert_eq!((fixture.engine.committed().head.frozen_cases, fixture.engine.is_writable()), (1, true));
}
