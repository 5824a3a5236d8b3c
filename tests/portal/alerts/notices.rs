//! Notices for people, as a chat gets them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use axum::http::StatusCode;
use axum::response::IntoResponse;

use super::mock::Mock;
use super::terminate;
use crate::support::*;

struct Chat {
    mock: Mock,
    texts: Arc<Mutex<Vec<String>>>,
    is_down: Arc<AtomicBool>,
    read: AtomicUsize,
}

impl Chat {
    fn new() -> Self {
        let texts = Arc::<Mutex<Vec<String>>>::default();
        let is_down = Arc::<AtomicBool>::default();
        let mock = Mock::start({
            let texts = texts.clone();
            let is_down = is_down.clone();
            move |_, _, body| {
                if is_down.load(Ordering::SeqCst) {
                    return Some(StatusCode::BAD_GATEWAY.into_response());
                }
                let message: Value = serde_json::from_str(&body).unwrap();
                texts.lock().unwrap().push(message["text"].as_str().unwrap().into());
                Some("ok".into_response())
            }
        });
        Self { mock, texts, is_down, read: AtomicUsize::new(0) }
    }

    fn named_in(&self, setup: Setup) -> Setup {
        setup.flags(&["--notify", &format!("{}/hunter2", self.mock.url), "--public-url", "https://portal.example"])
    }

    /// Waits for the notice after the last one read, so a repeat fails the test that meets it.
    fn next(&self) -> String {
        let index = self.read.fetch_add(1, Ordering::SeqCst);
        eventually("a notice comes", || self.texts.lock().unwrap().len() > index);
        self.texts.lock().unwrap()[index].clone()
    }

    #[track_caller]
    fn hears(&self, words: &str) -> String {
        let text = self.next();
        assert!(text.contains(words), "no {words:?} in {text:?}");
        text
    }
}

#[cfg(unix)]
#[test]
fn a_chat_hears_once_of_an_incident_its_deadline_and_its_outcome_across_restarts() {
    let chat = Chat::new();
    let mut portal = chat.named_in(Setup::default().validators(40, 10_000)).start();
    portal.post("/evidence/batch", &(0..12).map(|index| double_vote(&format!("v{index}"), 0)).collect());
    let incident = portal.get("/incidents")["items"][0].clone();
    let [frozen, projected] = ["frozen", "projected"].map(|name| amount(&incident[name]));
    let [frozen, projected] = [frozen, projected].map(|it| format!("{},{:03}", it / 1000, it % 1000));
    assert_eq!(
        chat.next(),
        format!(
            "test-1 (sandbox): New incident. 12 cases of equivocation in epoch 0, against v0, v1, v10 and 9 other \
             validators. {frozen} is frozen, and {projected} would be slashed. The first becomes final at 2026-01-02 \
             00:00 UTC, in 24h 00m, unless governance acts.\nhttps://portal.example/ui/incidents/equivocation/0"
        )
    );

    terminate(&mut portal);
    portal.restart();
    portal.advance(DAY - 4 * HOUR);
    assert!(chat.hears("Reminder").contains("in 4h 00m"));

    let pardon =
        json!({"validators": ["v0", "v1"], "from_position": 0, "to_position": 0, "reason": "@here <!channel>"});
    let id = portal.govern("pardon", pardon).executed();
    let text = chat.hears("has voided 2 cases");
    assert!(text.ends_with(&format!("“＠here ‹!channel›”\nhttps://portal.example/ui/actions/{id}")), "{text}");

    portal.govern("pause", json!({"until": at(2 * DAY), "reason": "r"})).executed();
    chat.hears("paused all deadlines until 2026-01-03 00:00 UTC");
    terminate(&mut portal);
    portal.restart();
    portal.advance(DAY + HOUR);
    assert!(chat.hears("Reminder").contains("10 cases"));
    portal.advance(3 * HOUR);
    let link = chat.hears("10 cases of equivocation in epoch 0 became final");
    assert_eq!(portal.call("GET", link.rsplit_once("portal.example").unwrap().1, &[], &[]).status, 200);
}

#[test]
fn a_notice_outlasts_a_chat_that_is_down_and_a_crash_and_history_is_not_reported() {
    let chat = Chat::new();
    let mut portal = Setup::default().start();
    portal.slash(&double_vote("v0", 0));
    portal.advance(DAY);
    portal.slash(&double_vote("v1", DAY / ROUND));
    chat.is_down.store(true, Ordering::SeqCst);
    portal.setup = chat.named_in(Setup::default());
    portal.restart();
    eventually("it has been tried", || portal.log().contains("notify-1 did not take a notice"));
    assert!(!portal.log().contains("hunter2"));
    portal.restart();
    chat.is_down.store(false, Ordering::SeqCst);
    chat.hears("New incident. 1 case of equivocation in epoch 8, against v1.");
    portal.advance(DAY);
    chat.hears("1 case of equivocation in epoch 8 became final");
}

#[test]
fn many_incidents_at_once_do_not_flood_the_chat() {
    let chat = Chat::new();
    let portal = chat.named_in(Setup::default()).start();
    portal.advance(20 * EPOCH);
    portal.post("/evidence/batch", &(0..20).map(|epoch| double_vote("v0", epoch * EPOCH / ROUND)).collect());
    for _ in 0..8 {
        chat.hears("New incident");
    }
    chat.hears("12 more updates");
}

#[test]
fn a_chat_hears_that_the_followed_chain_is_out_of_reach() {
    let chat = Chat::new();
    let node = Mock::start(|_, _, _| Some(StatusCode::BAD_GATEWAY.into_response()));
    let setup = Setup::default().settings(json!({"first_position": 1, "trusted_hash": "ab".repeat(32)}));
    let _portal = chat.named_in(setup).flags(&["--follow", &node.url]).start();
    assert!(chat.hears("The chain's nodes are unreachable.").ends_with("\nhttps://portal.example/ui/network"));
}

#[test]
fn the_test_notice_reports_on_each_chat() {
    let [well, down] = [Chat::new(), Chat::new()];
    down.is_down.store(true, Ordering::SeqCst);
    let run = |urls: &str| {
        let mut command = slashgate();
        let output = command.args(["notify", "--test"]).env("SLASHGATE_NOTIFY", urls).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
    };
    assert_eq!(run(&well.mock.url), (0, "notify-1 (plain JSON): sent\n".into()));
    well.hears("This is a test");
    let report = "notify-1 (plain JSON): failed: it answered 502 Bad Gateway\nnotify-2 (plain JSON): sent\n";
    assert_eq!(run(&format!("{},{}", down.mock.url, well.mock.url)), (3, report.into()));
    assert_eq!(run("").0, 2);
}

#[cfg(unix)]
#[test]
#[ignore = "needs PostgreSQL"]
fn one_replica_tells_the_chat_and_another_goes_on_where_it_stopped() {
    let chat = Chat::new();
    let mut first = chat.named_in(Setup::default()).start();
    eventually("the first sends", || first.log().contains("notify-1 is served by this process"));
    let second = Setup { database: Some(first.database.clone()), ..first.setup.clone() }.start();
    second.slash(&double_vote("v0", 0));
    chat.hears("New incident");
    second.advance(DAY - HOUR);
    chat.hears("Reminder");
    terminate(&mut first);
    second.advance(HOUR);
    chat.hears("became final");
}
