//! Checkpoints, receipts and consistency proofs, checked by `signed_note` and `tlog_tiles`; and the journal key.

use signed_note::{Note, StandardVerifier, VerifierList};
use tlog_tiles::Checkpoint;

use super::*;

fn open(portal: &Portal, note: &str) -> Checkpoint {
    let verifier = StandardVerifier::new(text(portal, "/log/key").trim()).unwrap();
    let note = Note::from_bytes(note.as_bytes()).unwrap();
    let (verified, _) = note.verify(&VerifierList::new(vec![Box::new(verifier)])).unwrap();
    let checkpoint = Checkpoint::from_bytes(note.text()).unwrap();
    assert_eq!(verified[0].name(), checkpoint.origin());
    checkpoint
}

fn hash(text: &str) -> Hash {
    Hash(STANDARD.decode(text).unwrap().try_into().unwrap())
}

#[test]
fn at_every_size_the_checkpoint_and_the_receipts_verify() {
    let portal = Setup::default().start();
    let mut cases = Vec::new();
    for round in 0..33 {
        cases.push(portal.slash(&double_vote("v0", round)));
        let leaves = leaves(&portal);
        let checkpoint = open(&portal, &text(&portal, "/log/checkpoint"));
        let size = leaves.len() as u64;
        assert_eq!((checkpoint.size(), *checkpoint.hash()), (size, Tree::of(&leaves).root(size)));
        for case in cases.iter().rev().step_by(3) {
            let receipt = text(&portal, &format!("/evidence/{case}/receipt"));
            let (head, note) = receipt.split_once("\n\n").unwrap();
            let ["c2sp.org/tlog-proof@v1", extra, index, ref proof @ ..] = head.lines().collect::<Vec<_>>()[..] else {
                panic!("{receipt}")
            };
            let leaf = STANDARD.decode(extra.strip_prefix("extra ").unwrap()).unwrap();
            assert_eq!(serde_json::from_slice::<Value>(&leaf).unwrap()["data"]["hash"], **case);
            let index = index["index ".len()..].parse().unwrap();
            let proof = proof.iter().copied().map(hash).collect();
            let root = *open(&portal, note).hash();
            tlog_tiles::check_record(&proof, size, root, index, tlog_tiles::record_hash(&leaf)).unwrap();
        }
    }
}

#[test]
fn any_two_sizes_are_proven_consistent() {
    let portal = Setup::default().start();
    history::flood(&portal, 0, 33);
    let tree = Tree::of(&leaves(&portal));
    for (from, to) in (1..=35).flat_map(|to| (1..=to).map(move |from| (from, to))) {
        let answer = portal.get(&format!("/log/consistency?from={from}&to={to}"));
        let proof = answer["proof"].as_array().unwrap().iter().map(|node| hash(node.as_str().unwrap())).collect();
        tlog_tiles::check_tree(&proof, to, tree.root(to), from, tree.root(from)).unwrap();
    }
    assert_eq!(portal.get("/log/consistency?from=0"), json!({"from": 0, "to": 35, "proof": []}));
    for query in ["from=4&to=3", "from=1&to=36", "from=36", "to=3", "from=-1", "from=1&to=18446744073709551615"] {
        portal.call("GET", &format!("/log/consistency?{query}"), &[], &[]).refused(400, "malformed");
    }
}

#[test]
fn the_leaves_are_the_events_and_can_be_read_from_any_index() {
    let portal = history::three_cases();
    let parsed: Vec<Value> = leaves(&portal).iter().map(|leaf| serde_json::from_str(leaf).unwrap()).collect();
    assert_eq!(parsed, portal.walk("/events"));
    assert_eq!(portal.walk("/log/entries?from=3&limit=2"), portal.walk("/log/entries")[3..]);
}

#[test]
fn any_chain_id_makes_a_valid_origin() {
    let portal = Setup::default().settings(json!({"chain_id": "a b+c\u{a0}/é"})).start();
    let checkpoint = open(&portal, &text(&portal, "/log/checkpoint"));
    assert!(checkpoint.origin().starts_with("slashgate-sandbox/a%20b%2Bc%C2%A0%2F%C3%A9/"), "{}", checkpoint.origin());
}

#[test]
fn a_key_made_at_first_start_stays_and_no_file_replaces_it() {
    let mut portal = Setup::default().start();
    let made = text(&portal, "/log/key");
    portal.restart();
    assert_eq!(text(&portal, "/log/key"), made);
    std::fs::write(portal.folder.path().join("other.key"), key("other").reveal()).unwrap();
    portal.setup = portal.setup.clone().flags(&["--log-key", "other.key"]);
    let log = portal.try_restart().unwrap_err();
    assert!(log.contains(made.trim()) && log.contains("leave out --log-key"), "{log}");
}

#[test]
fn a_journal_signed_from_a_file_does_not_start_without_it() {
    let mut portal = with_key_file(Setup::default());
    let signed = text(&portal, "/log/checkpoint");
    assert_eq!(signed, proxy::sign_checkpoint(&portal, &leaves(&portal)));
    let flags = std::mem::take(&mut portal.setup.flags);
    assert!(portal.try_restart().unwrap_err().contains("give the file with its secret as --log-key"));
    portal.setup.flags = flags;
    portal.restart();
    assert_eq!(text(&portal, "/log/checkpoint"), signed);
}

#[test]
fn a_reader_of_the_journal_that_is_past_its_end_is_told_so() {
    let portal = Setup::default().start();
    let size = leaves(&portal).len();
    assert_eq!(portal.get(&format!("/log/entries?from={size}"))["items"], json!([]));
    portal.call("GET", &format!("/log/entries?from={}", size + 1), &[], &[]).refused(409, "cursor_ahead");
}
