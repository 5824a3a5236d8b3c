//! A block's last commit and evidence, and evidence on its way back to a node.

use prost::Message as _;
use tendermint_proto::v0_38::types as raw;

use super::*;
use crate::formats::cometbft::{Block, BlockEvidence, Evidence, EvidenceCheck, Time, Vote, VoteType};
use crate::types::Digest;

fn block_with(chain: &mut Chain, evidence: &[Value]) -> Value {
    chain.mine(Plan { evidence: evidence.into(), ..Plan::default() });
    json::block(chain.tip())["block"].take()
}

fn check(block: &Value) -> Result<EvidenceCheck, VerifyError> {
    read(block, Block::read).check_contents()
}

/// A chain of two blocks, and evidence of a fork at the second that all but `c` signed.
fn attacked() -> (Chain, Value) {
    let mut chain = four();
    let mut fork = chain.clone();
    chain.mine(Plan::default());
    fork.mine(Plan::default().transaction("other").absent("c"));
    let attack = chain.light_client_attack(&fork, 2);
    (chain, attack)
}

#[test]
fn the_header_pins_the_last_commit_and_the_evidence() {
    use VerifyError::{WrongEvidence, WrongLastCommit};

    let mut chain = four();
    assert_eq!(check(&json::block(chain.tip())["block"]), Ok(EvidenceCheck::Verified));
    chain.mine(Plan::default().absent("secp-d"));
    let evidence = ["a", "b", "secp-d"].map(|name| chain.duplicate_vote(name, 1));
    let good = block_with(&mut chain, &evidence);
    assert_eq!(check(&good), Ok(EvidenceCheck::Verified));
    let signatures = &good["last_commit"]["signatures"];
    for (pointer, value, error) in [
        ("/last_commit/height", json!("1"), WrongLastCommit),
        ("/last_commit/block_id/parts/total", json!(2), WrongLastCommit),
        (
            "/last_commit/signatures",
            json!([signatures[0], signatures[1], signatures[3], signatures[3]]),
            WrongLastCommit,
        ),
        ("/last_commit/signatures/2/block_id_flag", json!(3), WrongLastCommit),
        ("/last_commit/signatures/2/validator_address", json!(address("a")), WrongLastCommit),
        ("/last_commit/signatures/2/timestamp", json!("2026-01-01T00:00:06Z"), WrongLastCommit),
        ("/last_commit/signatures/2/signature", signatures[1]["signature"].clone(), WrongLastCommit),
        ("/evidence/evidence", json!([]), WrongEvidence),
        ("/evidence/evidence", json!(evidence[..2]), WrongEvidence),
        ("/evidence/evidence", json!([evidence[1], evidence[0], evidence[2]]), WrongEvidence),
        ("/evidence/evidence/1/value/ValidatorPower", json!("1"), WrongEvidence),
    ] {
        assert_eq!(check(&with(&good, pointer, value)), Err(error), "{pointer}");
    }
}

#[test]
fn evidence_that_cannot_be_hashed_is_told_from_wrong_evidence() {
    let (mut chain, attack) = attacked();
    let unknown = json!({"type": "other/Evidence", "value": {}});
    let duplicate = chain.duplicate_vote("a", 1);

    let block = block_with(&mut chain, &[unknown.clone(), duplicate.clone()]);
    assert_eq!(check(&block), Ok(EvidenceCheck::Unhashable));
    let items = read(&block, Block::read).evidence;
    assert!(matches!(items[..], [BlockEvidence::Unreadable, BlockEvidence::DuplicateVote(_)]));

    let block = block_with(&mut chain, &[attack, duplicate]);
    assert_eq!(check(&block), Ok(EvidenceCheck::Verified));
    assert_eq!(check(&with(&block, "/evidence/evidence/0/value/CommonHeight", "1")), Ok(EvidenceCheck::Unhashable));

    let block = block_with(&mut chain, &[]);
    assert_eq!(check(&with(&block, "/evidence/evidence", json!([unknown]))), Err(VerifyError::WrongEvidence));
}

#[test]
fn a_light_client_attack_hashes_as_the_tendermint_crate_encodes_it() {
    let (chain, attack) = attacked();
    let value = &attack["value"];
    let block = &value["ConflictingBlock"];
    let validator = |json: &Value| {
        raw::Validator::from(serde_json::from_str::<tendermint::validator::Info>(&json.to_string()).unwrap())
    };
    let validators = |list: &Value| list.as_array().unwrap().iter().map(validator).collect();
    let signed_header: tendermint::block::signed_header::SignedHeader =
        serde_json::from_str(&block["signed_header"].to_string()).unwrap();
    let expected = raw::LightClientAttackEvidence {
        conflicting_block: Some(raw::LightBlock {
            signed_header: Some(signed_header.into()),
            validator_set: Some(raw::ValidatorSet {
                validators: validators(&block["validator_set"]["validators"]),
                proposer: Some(validator(&block["validator_set"]["proposer"])),
                total_voting_power: 0,
            }),
        }),
        common_height: 2,
        byzantine_validators: validators(&value["ByzantineValidators"]),
        total_voting_power: 90,
        timestamp: Some(chain.tip().light.header.time.to_string().parse::<tendermint::Time>().unwrap().into()),
    };
    let hash = BlockEvidence::hash_list(&[read(&attack, |json| Ok(BlockEvidence::read(json)))]);
    assert_eq!(hash, Some(Digest::of_parts(&[&[0], &expected.encode_to_vec()])));
}

#[test]
fn an_attacker_cannot_hide_behind_the_address_in_its_commit() {
    let (chain, attack) = attacked();
    let pointer = "/value/ConflictingBlock/signed_header/commit/signatures/0/validator_address";
    let item = read(&with(&attack, pointer, address("c")), |json| Ok(BlockEvidence::read(json)));
    let BlockEvidence::LightClientAttack(attack) = item else { panic!("{item:?}") };
    assert_eq!(attack.votes().len(), 3);
    for (vote, name) in attack.votes().iter().zip(["a", "b", "secp-d"]) {
        assert_eq!(const_hex::encode_upper(vote.validator_address()), address(name));
        assert!(vote.verify(chain.id(), &key(name).public()));
    }
}

#[test]
fn a_node_takes_evidence_only_with_the_true_powers_and_time() {
    let node = Node::new(four());
    let chain = node.chain().clone();
    let [a, b] = [Some(block_id("a")), None].map(|block| chain.vote("b", 1, VoteType::Precommit, block));
    let misnumbered = Vote::new(*a.ballot(), a.validator_address(), 3, a.signature().into()).unwrap();
    let found = Evidence::new(misnumbered, b, 0, 0, Time::UNSET);
    let send = |json: &Value| node.answer("broadcast_evidence", &json!({"evidence": json}));
    assert!(send(&serde_json::from_str(&found.to_broadcast_json()).unwrap()).is_err());

    let LightBlock { header, validators, .. } = &chain.tip().light;
    let completed = found.as_node_makes_it(header, validators).unwrap();
    let sent: Value = serde_json::from_str(&completed.to_broadcast_json()).unwrap();
    for (names, expected) in [
        (["TotalVotingPower", "total_voting_power"], "90"),
        (["ValidatorPower", "validator_power"], "25"),
        (["Timestamp", "timestamp"], "2026-01-01T00:00:00Z"),
    ] {
        assert_eq!(names.map(|name| &sent["value"][name]), [expected; 2]);
    }
    send(&sent).unwrap();
    node.mine(Plan::default());
    let block = read(&node.answer("block", &json!({})).unwrap()["block"], Block::read);
    assert_eq!(block.evidence, [BlockEvidence::DuplicateVote(completed.into())]);
    assert_eq!(found.as_node_makes_it(header, start(&[("other", 1)]).validators(1)), None);
}
