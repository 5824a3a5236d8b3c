use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::Arc;

use slashgate::detect::{
    Admission, Conflict, Detector, Instance, MAX_SLOTS, Message, Observation, Outcome, Proof, Refusal, Registry,
    ThresholdSet, WitnessTracker,
};
use slashgate::native::Content;
use slashgate::{Digest, FaultCode, Format, Offence, Position};

use super::formats::{colibri_ballot, cometbft_vote, statement};
use super::{CHAIN, key, message_of, plain};

const FORMATS: [Format; 3] = [Format::Colibri, Format::CometBft, Format::Native];

fn registry() -> Registry {
    let validators = ["v0", "v1"].map(|id| (id.parse().unwrap(), vec![(Position(0), key(id).public())]));
    Registry::new(FORMATS.to_vec(), vec![(Position(0), CHAIN.to_owned())], validators)
}

fn instance() -> Instance {
    plain(&Instance {
        position: Position(7),
        consensus_id: Digest::of("instance"),
        prestate_hash: Digest::of("before"),
    })
}

#[test]
fn the_detector() {
    assert_eq!(registry().clone().formats(), FORMATS);
    let mut detector = Detector::new(registry());
    let vote = |root| colibri_ballot(root).sign(&key("v0")).unwrap();
    assert!(matches!(detector.observe(vote("a")), Ok(Observation::First)));
    assert!(matches!(detector.observe(vote("a")).clone(), Ok(Observation::Repeated)));
    let parsed = Message::parse(&cometbft_vote("a").to_json(), &FORMATS).unwrap();
    assert_eq!(
        (parsed.position(), parsed.format(), plain(&parsed)),
        (Position(7), Format::CometBft, cometbft_vote("a").into())
    );

    let seen = detector.observe_all(vec![parsed, cometbft_vote("b").into()]);
    let Ok(Observation::Conflict(Conflict { validator, offence, proof, .. })) = &seen[1] else { panic!("{seen:?}") };
    assert_eq!(
        (validator.as_str(), *offence, proof.format(), proof.reporter()),
        ("v0", Offence::Equivocation, Format::CometBft, None)
    );
    assert_eq!(Proof::parse(&proof.to_json(), &FORMATS).unwrap().hash(), proof.clone().hash());

    detector.observe(statement("v0", instance().share(Digest::of("a")))).unwrap();
    detector.clear_instance(Position(7), instance().consensus_id);
    assert_eq!(detector.slots(), 2);
    let proposal = |view| statement("v1", Content::Proposal { view, block_hash: Digest::of("a") });
    let last = (0..=MAX_SLOTS as u64).map(|view| detector.observe(proposal(view))).collect::<Vec<_>>().pop();
    assert_eq!(last.unwrap().unwrap_err(), Refusal::Saturated { signer: "v1".parse().unwrap(), position: Position(7) });
    detector.clear_position(Position(7));
    assert_eq!(detector.slots(), 0);

    detector.set_window(Position(8)..=Position(9));
    assert_eq!(detector.observe(vote("a")).unwrap_err(), Refusal::OutsideWindow(Position(7)));
    detector.set_window(Position(0)..=Position(9));
    detector.set_registry(Arc::new(Registry::new(FORMATS.to_vec(), Vec::new(), [])));
    let refusal = detector.observe(vote("a")).unwrap_err();
    let Refusal::Invalid(fault) = refusal.clone() else { panic!("{detector:?}") };
    assert_eq!((fault.code, message_of(&Refusal::from(fault))), (FaultCode::UnknownValidator, message_of(&refusal)));
}

#[test]
fn the_witness_tracker() {
    let tracker = || WitnessTracker::new(registry(), instance(), NonZeroUsize::new(2).unwrap());
    let share = |signer, result| statement(signer, instance().share(Digest::of(result)));
    let mut agreed = tracker();
    let admissions =
        [share("v0", "a"), share("v0", "a"), share("v0", "b"), share("v1", "a")].map(|it| agreed.add(it).unwrap());
    assert_eq!(
        plain(&admissions),
        [Admission::Counted, Admission::Repeated, Admission::Equivocation, Admission::Counted]
    );
    assert_eq!(agreed.add(statement("v0", Content::StateRoot { root: Digest::of("a") })), Err(Refusal::OtherInstance));
    let set: ThresholdSet = plain(agreed.threshold_set().unwrap());
    assert_eq!((set.instance(), set.result_id(), set.shares().len()), (instance(), Digest::of("a"), 2));
    assert_eq!(agreed.drain_proofs().len(), 1, "{agreed:?}");

    let mut split = tracker();
    [share("v0", "a"), share("v1", "b")].into_iter().for_each(|share| drop(split.add(share)));
    let described = [agreed, split, tracker()].map(|tracker| match tracker.finish().clone() {
        Outcome::Committed { shares, proofs } => ("committed", shares.shares().len(), proofs.len()),
        Outcome::Conflicted { tally, proofs } => ("conflicted", BTreeMap::<Digest, usize>::len(&tally), proofs.len()),
        Outcome::TimedOut { proofs } => ("timed out", 0, proofs.len()),
    });
    assert_eq!(described, [("committed", 2, 0), ("conflicted", 2, 0), ("timed out", 0, 0)]);
}
