use proptest::prelude::*;
use serde_json::{Value, json};
use tendermint_proto::Protobuf;
use tendermint_proto::v0_38::types as raw;

use super::evidence::EVIDENCE_TYPE;
use super::*;
use crate::crypto::to_base64 as base64;
use crate::formats::FaultCode as Code;
use crate::formats::fixtures::*;
use crate::types::Digest;
use crate::types::Position;

fn signed(ballot: Ballot) -> Vote {
    ballot.sign(CHAIN, &key("v0"), 0).unwrap()
}

fn any_time() -> impl Strategy<Value = Time> {
    let seconds = prop_oneof![Just(0), Just(-62_135_596_800), Just(253_402_300_799), -1_000_000..4_000_000_000i64];
    (seconds, prop_oneof![Just(0), 0..1_000_000_000u32]).prop_map(|(s, nanos)| Time::from_unix(s, nanos).unwrap())
}

fn any_block() -> impl Strategy<Value = Option<BlockId>> {
    // Few hashes, so that the order of two votes often falls to their totals, which compare as varints.
    prop::option::weighted(0.8, (0..2u8, 1..600u32, any::<[u8; 32]>())).prop_map(|block| {
        block.map(|(hash, parts_total, parts)| BlockId {
            hash: Digest::of([hash]),
            parts_total,
            parts_hash: Digest(parts),
        })
    })
}

fn any_ballot() -> impl Strategy<Value = Ballot> {
    let round = prop_oneof![Just(0), 1..=i32::MAX as u32];
    (prop::sample::select(VoteType::ALL), 1..=i64::MAX as u64, round, any_block(), any_time()).prop_map(
        |(vote_type, height, round, block_id, timestamp)| Ballot { vote_type, height, round, block_id, timestamp },
    )
}

/// The vote as the `tendermint` crate reads our JSON.
fn theirs(vote: &Vote) -> tendermint::Vote {
    // Its reader for 0.38 does not take extensions in base64, so they go round the JSON.
    let mut read: tendermint_proto::v0_34::types::Vote = serde_json::from_str(&vote.to_json()).unwrap();
    // It reads the Unix epoch as no time at all.
    read.timestamp.get_or_insert_default();
    let [extension, signature, ..] = vote.extensions.as_deref().cloned().unwrap_or_default();
    let extension_signature = tendermint::Signature::new(signature).unwrap();
    tendermint::Vote { extension, extension_signature, ..read.try_into().unwrap() }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn sign_bytes_agree_with_the_tendermint_crate(ballot in any_ballot(), chain_id in "[a-z0-9-]{1,50}") {
        let mut expected = Vec::new();
        theirs(&signed(ballot)).to_signable_bytes(chain_id.parse().unwrap(), &mut expected).unwrap();
        prop_assert_eq!(ballot.sign_bytes(&chain_id), expected);
    }

    #[test]
    fn hashes_agree_with_the_tendermint_crate(
        a in any_ballot(), block_id in any_block(), time in any_time(), index in 0..200u32, power in 0..1i64 << 59,
        extension in prop::collection::vec(any::<u8>(), 1..200),
    ) {
        prop_assume!(a.block_id != block_id);
        let mut b = Ballot { block_id, ..a }.sign(CHAIN, &key("v0"), index).unwrap();
        b.extensions = Some([extension, vec![7; 64], Vec::new(), Vec::new()].into());
        let ours = Evidence::new(signed(a), b, 2 * power, power, time);

        // That crate's own evidence type leaves out a nil block id, which a node writes, and mixes up the two powers.
        let nil = raw::BlockId { hash: Vec::new(), part_set_header: Some(raw::PartSetHeader::default()) };
        let [vote_a, vote_b] = ours.votes().each_ref().map(|vote| {
            let vote = raw::Vote::from(theirs(vote));
            raw::Vote { block_id: vote.block_id.or(Some(nil.clone())), ..vote }
        });
        let order = |vote: &raw::Vote| {
            let id = vote.block_id.clone().unwrap();
            [id.hash, prost::Message::encode_to_vec(&id.part_set_header.unwrap())].concat()
        };
        prop_assert!(order(&vote_a) < order(&vote_b));
        let expected = raw::DuplicateVoteEvidence {
            vote_a: Some(vote_a),
            vote_b: Some(vote_b),
            total_voting_power: 2 * power,
            validator_power: power,
            timestamp: Some(time.to_string().parse::<tendermint::Time>().unwrap().into()),
        };
        prop_assert_eq!(ours.hash(), Digest::of(prost::Message::encode_to_vec(&expected)));
        prop_assert_eq!(parse_and_verify(&value(&ours.to_json())).unwrap().hash(), ours.hash());
        prop_assert_eq!(Evidence::from_json(&ours.to_json()).unwrap(), ours);
    }

    #[test]
    fn a_vote_reads_back_from_json_and_from_protobuf(ballot in any_ballot()) {
        let vote = signed(ballot);
        prop_assert_eq!(&Vote::from_json(&vote.to_json()).unwrap(), &vote);
        prop_assert_eq!(&Vote::from_protobuf(&vote.to_protobuf()).unwrap(), &vote);
        let decoded = <tendermint::Vote as Protobuf<raw::Vote>>::decode_vec(&vote.to_protobuf()).unwrap();
        prop_assert_eq!(decoded, theirs(&vote));
    }
}

#[test]
fn the_address_is_the_one_that_the_tendermint_crate_gives() {
    let public = key("v0").public();
    let theirs = tendermint::PublicKey::from_raw_ed25519(&public.ed25519_bytes().unwrap()).unwrap();
    assert_eq!(address(&public).unwrap(), tendermint::account::Id::from(theirs).as_bytes());
    let public = key("secp").public();
    let theirs = tendermint::PublicKey::from_raw_secp256k1(public.bytes()).unwrap();
    assert_eq!(address(&public).unwrap(), tendermint::account::Id::from(theirs).as_bytes());
}

#[test]
fn each_fault_has_its_reason() {
    let a = cometbft_vote("v0", "a");
    let b = cometbft_ballot("b");
    let good = duplicate_vote("v0");
    let against = |b| cometbft_proof(&a, &signed(b));
    let other_chain = b.sign("other", &key("v0"), 0).unwrap();
    let v1 = const_hex::encode(address(&key("v1").public()).unwrap());
    assert_refused(&[
        (duplicate_vote("stranger"), Code::UnknownValidator, "validator_address"),
        (cometbft_proof(&other_chain, &a), Code::SigAInvalid, "vote_a"),
        (cometbft_proof(&a, &other_chain), Code::SigBInvalid, "vote_b"),
        (with(&good, "/vote_a/validator_address", v1.clone()), Code::SigAInvalid, "vote_a"),
        (with(&good, "/vote_a/timestamp", "2026-01-01T00:00:00.120000001Z"), Code::SigAInvalid, "vote_a"),
        (with(&good, "/vote_b/signature", "AAAA"), Code::SigBInvalid, "vote_b"),
        (against(Ballot { timestamp: Time::UNSET, ..*a.ballot() }), Code::SameTuple, ""),
        (against(Ballot { height: 8, ..b }), Code::DifferentRoundOrLevel, "position 8"),
        (against(Ballot { round: 1, ..b }), Code::DifferentRoundOrLevel, "precommit/1"),
        (against(Ballot { vote_type: VoteType::Prevote, ..b }), Code::DifferentRoundOrLevel, "prevote/0"),
        (with(&good, "/vote_b/validator_address", v1), Code::SenderMismatch, "vote_b"),
        (with(&good, "/vote_a/type", 32), Code::Malformed, "vote_a.type"),
        (with(&good, "/vote_a/height", "0"), Code::Malformed, "vote_a.height"),
        (with(&good, "/vote_a/round", 1u64 << 31), Code::Malformed, "vote_a.round"),
        (with(&good, "/vote_a/timestamp", "2026-01-01T00:00:00"), Code::Malformed, "vote_a.timestamp"),
        (with(&good, "/vote_a/block_id/parts/total", 1), Code::Malformed, "vote_a.block_id"),
        (with(&good, "/vote_b/block_id/parts/total", 0), Code::Malformed, "vote_b.block_id"),
        (with(&good, "/validator_power", "2"), Code::Malformed, "give only one"),
    ]);
}

#[test]
fn any_difference_of_block_id_is_a_conflict() {
    let a = cometbft_ballot("a");
    let id = a.block_id.unwrap();
    for block_id in [None, Some(BlockId { parts_total: 2, ..id }), Some(BlockId { parts_hash: id.hash, ..id })] {
        let found = parse_and_verify(&cometbft_proof(&signed(a), &signed(Ballot { block_id, ..a }))).unwrap();
        assert_eq!((found.validator().as_str(), found.position(), found.slot()), ("v0", Position(7), "precommit/0"));
    }
}

#[test]
fn every_shape_that_nodes_print_gives_the_same_hash() {
    let good = duplicate_vote("v0");
    let rest = |vote: &Value| {
        let bytes = |hex: &Value| {
            hex.as_str().filter(|hex| !hex.is_empty()).map(|hex| base64(&const_hex::decode(hex).unwrap()))
        };
        let id = &vote["block_id"];
        let parts = &vote["block_id"]["parts"];
        json!({"type": "SIGNED_MSG_TYPE_PRECOMMIT", "height": 7, "timestamp": vote["timestamp"], "extension": null,
               "block_id": {"hash": bytes(&id["hash"]), "part_set_header": {"total": parts["total"], "hash": bytes(&parts["hash"])}},
               "validator_address": bytes(&vote["validator_address"]), "signature": vote["signature"]})
    };
    for shape in [
        json!({"type": EVIDENCE_TYPE, "value": good}),
        json!({"duplicate_vote_evidence": {"vote_a": rest(&good["vote_a"]), "vote_b": rest(&good["vote_b"]),
               "total_voting_power": 10, "validator_power": 1, "timestamp": "2026-01-01T01:00:00+01:00"}}),
        with(&with(&good, "/vote_a", good["vote_b"].clone()), "/vote_b", good["vote_a"].clone()),
    ] {
        assert_eq!(parse_and_verify(&shape).unwrap().hash(), parse_and_verify(&good).unwrap().hash(), "{shape}");
    }
}

#[test]
fn an_unsigned_field_changes_the_hash_but_not_the_offence() {
    let good = duplicate_vote("v0");
    let first = parse_and_verify(&good).unwrap();
    for (pointer, new) in [
        ("/ValidatorPower", "2"),
        ("/Timestamp", "2001-01-01T00:00:00Z"),
        ("/vote_a/validator_index", "3"),
        ("/vote_b/extension", "AAAA"),
        ("/vote_b/non_rp_extension_signature", "AAAA"),
    ] {
        let edited = parse_and_verify(&with(&good, pointer, new)).unwrap();
        assert_ne!(edited.hash(), first.hash(), "{pointer}");
        assert_eq!(
            (edited.validator(), edited.position(), edited.slot()),
            (first.validator(), first.position(), first.slot())
        );
        assert_eq!(parse_and_verify(&value(edited.json())).unwrap().hash(), edited.hash(), "{pointer}");
    }
}

#[test]
fn an_overlong_signature_that_looks_like_hex_reads_back_as_itself() {
    let vote = Vote { signature: vec![0; 96], ..cometbft_vote("v0", "a") };
    assert_eq!(Vote::from_json(&vote.to_json()).unwrap(), vote);
}

#[test]
fn protobufs_camel_case_gives_the_same_hash() {
    let good = duplicate_vote("v0");
    let camel = |vote: &Value| {
        let id = &vote["block_id"];
        let (seconds, nanos) = vote["timestamp"].as_str().unwrap().parse::<Time>().unwrap().to_unix();
        json!({"type": 2, "height": "7", "timestamp": {"seconds": seconds.to_string(), "nanos": nanos},
               "blockId": {"hash": id["hash"], "partSetHeader": id["parts"]},
               "validatorAddress": vote["validator_address"], "signature": vote["signature"]})
    };
    let shape = json!({"duplicateVoteEvidence": {"voteA": camel(&good["vote_a"]), "voteB": camel(&good["vote_b"]),
                       "totalVotingPower": "10", "validatorPower": "1", "timestamp": good["Timestamp"]}});
    assert_eq!(Evidence::from_json(&shape.to_string()).unwrap().hash(), parse_and_verify(&good).unwrap().hash());
}

#[test]
fn a_secp256k1_vote_counts_only_with_a_low_s() {
    let secret = key("secp");
    let low = cometbft_ballot("a").sign(CHAIN, &secret, 0).unwrap();
    let (r, s) = k256::ecdsa::Signature::from_slice(&low.signature).unwrap().split_scalars();
    let high = Vote { signature: k256::ecdsa::Signature::from_scalars(r, -s).unwrap().to_vec(), ..low.clone() };
    let public = secret.public();
    assert!(public.verify(&high.ballot.sign_bytes(CHAIN), &high.signature));

    let ed25519 = key("v0").public();
    let other = cometbft_vote("v0", "a");
    let claims = [low.claim(&public, CHAIN), high.claim(&public, CHAIN), other.claim(&ed25519, CHAIN)];
    assert_eq!(crate::crypto::verify_batch(&claims), [true, false, true]);
    assert!(low.verify(CHAIN, &public) && !high.verify(CHAIN, &public));
}

#[test]
fn extensions_are_dropped_if_they_are_too_large_or_a_node_would_refuse_them() {
    let block = cometbft_ballot("a");
    let prevote = Ballot { vote_type: VoteType::Prevote, ..block };
    let nil = Ballot { block_id: None, ..block };
    for (ballot, sizes, is_kept) in [
        (block, [0, 64, 0, 0], true),
        (block, [16_320, 64, 0, 0], true),
        (block, [16_321, 64, 0, 0], false),
        (block, [8_000, 64, 8_300, 64], false),
        (block, [1, 0, 0, 0], false),
        (block, [1, 64, 1, 0], false),
        (block, [1, 65, 0, 0], false),
        (prevote, [1, 64, 0, 0], false),
        (nil, [0, 64, 0, 0], false),
    ] {
        let fit = cometbft_vote("v0", "b").with_extensions([vec![1], vec![2; 64], Vec::new(), Vec::new()]);
        let evidence = |vote| Evidence::new(vote, fit.clone(), 10, 1, Time::UNSET);
        let sent = evidence(signed(ballot).with_extensions(sizes.map(|size| vec![7; size])));
        assert_eq!(sent.without_unacceptable_extensions(), (!is_kept).then(|| evidence(signed(ballot))), "{sizes:?}");
        // What a journal holds must read back whole.
        assert_eq!(Evidence::from_json(&sent.to_json()).unwrap(), sent);
    }
}
