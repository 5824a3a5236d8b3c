use super::*;
use crate::formats::fixtures::*;
use crate::formats::native::{Content, ShareSecret, Statement};
use crate::formats::{Fault, FaultCode, Format};
use crate::types::{Digest, Position};

const INSTANCE: Instance =
    Instance { position: Position(7), consensus_id: Digest([1; 32]), prestate_hash: Digest([2; 32]) };

fn word(outcome: Result<Observation, Refusal>) -> &'static str {
    match outcome {
        Ok(Observation::First) => "first",
        Ok(Observation::Repeated) => "repeated",
        Ok(Observation::Conflict(_)) => "conflict",
        Err(Refusal::Invalid(fault)) => fault.code.as_str(),
        Err(Refusal::Saturated { .. }) => "saturated",
        Err(_) => "outside",
    }
}

fn share(signer: &str, result: &str) -> Statement {
    statement(signer, INSTANCE.share(Digest::of(result)))
}

/// A tracker with a threshold of 3 that has been given these shares.
fn tracker(shares: &[(&str, &str)]) -> WitnessTracker {
    let mut tracker = WitnessTracker::new(registry(), INSTANCE, 3.try_into().unwrap());
    for (signer, result) in shares {
        tracker.add(share(signer, result)).unwrap();
    }
    tracker
}

fn offenders(proofs: &[Conflict]) -> Vec<String> {
    proofs
        .iter()
        .map(|conflict| parse_and_verify(&value(&conflict.proof.to_json())).unwrap().validator().to_string())
        .collect()
}

#[test]
fn a_second_value_is_a_conflict_with_a_proof_in_every_format() {
    let formats: [fn(&str, &str) -> Message; 3] = [
        |signer, root| colibri_vote(signer, 7, root).into(),
        |signer, block| cometbft_vote(signer, block).into(),
        |signer, result| share(signer, result).into(),
    ];
    let mut detector = Detector::new(registry());
    for message in formats {
        let stream = [("v0", "a"), ("v1", "b"), ("v0", "a"), ("v0", "b"), ("v0", "a")].map(|(id, of)| message(id, of));
        let seen = detector.observe_all(stream.into());
        let Ok(Observation::Conflict(conflict)) = seen[3].clone() else { panic!("no conflict in {seen:?}") };
        assert_eq!(offenders(&[conflict]), ["v0"]);
        assert_eq!(
            seen.into_iter().map(word).collect::<Vec<_>>(),
            ["first", "first", "repeated", "conflict", "repeated"]
        );
    }
    assert_eq!(detector.slots(), 6);
}

#[test]
fn a_message_that_does_not_verify_takes_no_slot() {
    let mut detector = Detector::new(registry());
    assert_eq!(word(detector.observe(colibri_ballot("v0", 7, "x").sign(&key("forger")).unwrap())), "bad_signature");
    assert_eq!(word(detector.observe(colibri_vote("stranger", 7, "x"))), "unknown_validator");
    assert_eq!(detector.slots(), 0);
    assert_eq!(word(detector.observe(colibri_vote("v0", 7, "a"))), "first");

    let mut native_only = Detector::new(Registry::new(vec![Format::Native], Vec::new(), []));
    assert_eq!(word(native_only.observe(colibri_vote("v0", 7, "a"))), "unsupported_format");
}

#[test]
fn a_second_decryption_share_is_no_conflict() {
    let mut detector = Detector::new(registry());
    let shares = [1, 2].map(|secret| ShareSecret::from_bytes([secret; 32]).decrypt([0; 32]).unwrap());
    let seen = shares.map(|share| word(detector.observe(statement("v0", Content::DecryptionShare(share)))));
    assert_eq!(seen, ["first", "repeated"]);
}

#[test]
fn a_signer_holds_256_slots_at_a_position_and_is_still_watched_in_them() {
    let mut detector = Detector::new(registry());
    let mut observe = |signer, view, block| word(detector.observe(statement(signer, proposal(view, block))));
    assert!((0..256).all(|view| observe("v0", view, "a") == "first"));
    assert_eq!(observe("v0", 256, "a"), "saturated");
    assert_eq!(observe("v0", 255, "b"), "conflict");
    assert_eq!(observe("v1", 256, "a"), "first");

    assert!((64..320).all(|view| observe("v2", view, "a") == "first"));
    assert_eq!(
        [observe("v2", 63, "a"), observe("v2", 63, "b"), observe("v2", 320, "a")],
        ["first", "conflict", "saturated"]
    );
}

#[test]
fn instances_and_positions_are_cleared_one_by_one() {
    let other =
        |result| statement("v0", Instance { consensus_id: Digest([9; 32]), ..INSTANCE }.share(Digest::of(result)));
    let mut detector = Detector::new(registry());
    detector.observe_all(vec![share("v0", "a").into(), other("a").into(), colibri_vote("v0", 8, "a").into()]);

    detector.clear_instance(INSTANCE.position, INSTANCE.consensus_id);
    assert_eq!([share("v0", "b"), other("b")].map(|share| word(detector.observe(share))), ["first", "conflict"]);
    detector.clear_position(INSTANCE.position);
    assert_eq!(detector.slots(), 1);
    assert_eq!(word(detector.observe(colibri_vote("v0", 8, "b"))), "conflict");
}

#[test]
fn a_window_forgets_and_refuses_what_is_outside_it() {
    let mut detector = Detector::new(registry());
    detector.observe_all([4, 5].map(|round| colibri_vote("v0", round, "a").into()).into());
    detector.set_window(Position(5)..=Position(6));
    let seen = [4, 5, 6, 7].map(|round| word(detector.observe(colibri_vote("v0", round, "b"))));
    assert_eq!((seen, detector.slots()), (["outside", "conflict", "first", "outside"], 2));
}

#[test]
fn a_message_of_a_replaced_key_gives_up_its_slot() {
    let mut detector = Detector::new(registry());
    detector.observe_all([9, 10].map(|round| colibri_vote("v0", round, "a").into()).into());
    detector.set_registry(registry_after_fork());
    assert_eq!(word(detector.observe(colibri_vote("v0", 9, "b"))), "conflict");
    assert_eq!(word(detector.observe(colibri_ballot("v0", 10, "b").sign(&key("new")).unwrap())), "first");
}

#[test]
fn shares_are_sealed_at_the_threshold_and_not_before() {
    let mut tracker = tracker(&[("v0", "a"), ("v1", "a"), ("v2", "b")]);
    assert_eq!(tracker.add(share("v1", "a")), Ok(Admission::Repeated));
    assert_eq!(tracker.add(share("v2", "a")), Ok(Admission::Equivocation));
    assert_eq!(tracker.threshold_set(), None);

    assert_eq!(tracker.add(share("v3", "a")), Ok(Admission::Counted));
    assert_eq!(tracker.add(share("v4", "a")), Ok(Admission::Counted));
    let sealed = tracker.threshold_set().unwrap();
    assert_eq!((sealed.instance(), sealed.result_id()), (INSTANCE, Digest::of("a")));
    assert_eq!(sealed.shares().iter().map(Statement::signer).collect::<Vec<_>>(), ["v0", "v1", "v3"]);
}

#[test]
fn only_a_verified_share_of_the_instance_counts() {
    let mut tracker = tracker(&[]);
    let sign =
        |position, content, signer| Statement::sign(CHAIN, &"v0".parse().unwrap(), position, content, &key(signer));
    let result = Digest::of("a");
    for other in [
        sign(Position(8), INSTANCE.share(result), "v0"),
        sign(Position(7), Instance { consensus_id: result, ..INSTANCE }.share(result), "v0"),
        sign(Position(7), Instance { prestate_hash: result, ..INSTANCE }.share(result), "v0"),
        sign(Position(7), proposal(1, "a"), "v0"),
    ] {
        assert_eq!(tracker.add(other), Err(Refusal::OtherInstance));
    }
    let forged = tracker.add(sign(Position(7), INSTANCE.share(result), "forger"));
    assert!(matches!(forged, Err(Refusal::Invalid(Fault { code: FaultCode::BadSignature, .. }))));
    assert_eq!(tracker.add(share("v0", "b")), Ok(Admission::Counted));
}

#[test]
fn a_proof_is_kept_until_it_is_drained_and_given_once() {
    let mut tracker = tracker(&[("v0", "a"), ("v0", "b"), ("v0", "c"), ("v1", "a"), ("v1", "b")]);
    assert_eq!(offenders(&tracker.drain_proofs()), ["v0", "v1"]);
    assert_eq!(tracker.add(share("v0", "d")), Ok(Admission::Equivocation));
    assert!(tracker.drain_proofs().is_empty());
}

#[test]
fn every_outcome_carries_the_proofs() {
    let finish = |rest: &[_]| tracker(&[&[("v0", "a"), ("v0", "b")], rest].concat()).finish();

    let Outcome::Committed { shares, proofs } = finish(&[("v1", "a"), ("v2", "a")]) else { panic!("not committed") };
    assert_eq!((shares.result_id(), offenders(&proofs)), (Digest::of("a"), vec!["v0".into()]));

    let Outcome::Conflicted { tally, proofs } = finish(&[("v1", "b"), ("v2", "b")]) else { panic!("not conflicted") };
    assert_eq!(tally, [(Digest::of("a"), 1), (Digest::of("b"), 2)].into());
    assert_eq!(offenders(&proofs), ["v0"]);

    let Outcome::TimedOut { proofs } = finish(&[("v1", "a")]) else { panic!("not timed out") };
    assert_eq!(offenders(&proofs), ["v0"]);
}
