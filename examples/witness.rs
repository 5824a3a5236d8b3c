//! Collects witness shares up to a threshold of 3 in 4, while one witness signs two results.

use slashgate::detect::{Instance, Outcome, Registry, WitnessTracker};
use slashgate::native::Statement;
use slashgate::{Digest, Format, Position, SecretKey, ValidatorId};

const CHAIN: &str = "demo-1";

fn main() -> anyhow::Result<()> {
    let mut witnesses: Vec<(ValidatorId, SecretKey)> = Vec::new();
    for number in 0..4 {
        witnesses.push((format!("witness-{number}").parse()?, SecretKey::generate_ed25519()));
    }
    let keys = witnesses.iter().map(|(id, key)| (id.clone(), vec![(Position(0), key.public())]));
    let registry = Registry::new(vec![Format::Native], vec![(Position(0), CHAIN.into())], keys);

    let instance =
        Instance { position: Position(7), consensus_id: Digest::of("instance"), prestate_hash: Digest::of("before") };
    let mut tracker = WitnessTracker::new(registry, instance, 3.try_into()?);

    for (witness, result) in [(0, "left"), (0, "right"), (1, "left"), (2, "right"), (3, "left")] {
        let (id, key) = &witnesses[witness];
        let share = Statement::sign(CHAIN, id, instance.position, instance.share(Digest::of(result)), key);
        eprintln!("{id} for {result}: {:?}", tracker.add(share)?);
    }

    let (summary, proofs) = match tracker.finish() {
        Outcome::Committed { shares, proofs } => (format!("committed {}", shares.result_id()), proofs),
        Outcome::Conflicted { tally, proofs } => (format!("split between {} results", tally.len()), proofs),
        Outcome::TimedOut { proofs } => ("timed out".into(), proofs),
    };
    eprintln!("{summary}");
    for conflict in proofs {
        println!("{}", conflict.proof.to_json());
    }
    Ok(())
}
