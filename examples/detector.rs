//! Finds a double vote in a stream of Colibri votes, and prints the proof to post to a portal.

use slashgate::colibri::{Ballot, LamportCounter, VoteType};
use slashgate::detect::{Detector, Observation, Registry};
use slashgate::{Digest, Format, Position, SecretKey};

fn main() -> anyhow::Result<()> {
    let key = SecretKey::generate_ed25519();
    let forger = SecretKey::generate_ed25519();
    let validators = [("validator-1".parse()?, vec![(Position(0), key.public())])];
    let registry = Registry::new(vec![Format::Colibri], vec![(Position(0), "demo-1".into())], validators);
    let mut detector = Detector::new(registry);
    detector.set_window(Position(0)..=Position(100));

    let mut clock = LamportCounter::new();
    for (root, key) in [("forged", &forger), ("left", &key), ("left", &key), ("right", &key)] {
        let ballot = Ballot {
            sender_id: "validator-1".into(),
            round_id: 7,
            merkle_root: Digest::of(root),
            rule_version_hash: Digest::of("rules"),
            vote_type: VoteType::Accept,
            timestamp_logical: clock.tick(),
        };
        match detector.observe(ballot.sign(key)?) {
            Ok(Observation::Conflict(conflict)) => {
                eprintln!("{root}: {} by {}", conflict.offence, conflict.validator);
                println!("{}", conflict.proof.to_json());
            }
            Ok(observation) => eprintln!("{root}: {observation:?}"),
            Err(refusal) => eprintln!("{root}: refused: {refusal}"),
        }
    }

    detector.clear_position(Position(7));
    Ok(())
}
