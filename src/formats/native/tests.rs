use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::{RistrettoPoint, Scalar};
use serde_json::json;
use sha2::Sha512;

use super::*;
use crate::formats::FaultCode as Code;
use crate::formats::fixtures::*;
use crate::types::{Digest, Position};

fn vote(view: u64, phase: Phase, block: &str) -> Content {
    Content::Vote { view, phase, block_hash: Digest::of(block) }
}

fn vertex(parents: &[u8], batches: &[u8], anchor: &str) -> Content {
    let hashes = |bytes: &[u8]| bytes.iter().map(|&byte| Digest([byte; 32])).collect();
    Content::Vertex { parents: hashes(parents), batches: hashes(batches), anchor: Digest::of(anchor) }
}

fn root(root: &str) -> Content {
    Content::StateRoot { root: Digest::of(root) }
}

fn share(prestate: u8, result: &str) -> Content {
    Content::Share {
        consensus_id: Digest([1; 32]),
        prestate_hash: Digest([prestate; 32]),
        result_id: Digest::of(result),
    }
}

fn decryption(secret: u8, ciphertext: u8) -> DecryptionShare {
    let point = RistrettoPoint::mul_base(&Scalar::from(ciphertext)).compress().0;
    ShareSecret::from_bytes([secret; 32]).decrypt(point).unwrap()
}

fn by_v0(offence: &str, contents: &[Content]) -> serde_json::Value {
    let statements: Vec<_> = contents.iter().map(|content| statement("v0", content.clone())).collect();
    native_proof(offence, &statements.iter().collect::<Vec<_>>())
}

#[test]
fn signed_bytes_and_hash_are_the_canonical_json() {
    let a = statement("v0", proposal(1, "a"));
    let b = statement("v0", proposal(1, "b"));
    let unsigned = json!({"block_hash": Digest::of("a"), "chain_id": CHAIN, "kind": "proposal", "position": 7,
                          "signer": "v0", "view": 1});
    assert_eq!(a.signed_bytes(), format!("slashgate-statement-v1\n{unsigned}").as_bytes());

    let sorted = native_proof("equivocation", &if a.to_json() < b.to_json() { [&a, &b] } else { [&b, &a] });
    for order in [[&a, &b], [&b, &a]] {
        let proof = with(&native_proof("equivocation", &order), "/reporter", "watch-1");
        assert_eq!(Evidence::from_json(&proof.to_string()).unwrap().to_json(), proof.to_string());
        let found = parse_and_verify(&proof).unwrap();
        assert_eq!(found.hash(), Digest::of(sorted.to_string()));
        assert!(!found.json().contains("watch-1"));
    }
}

#[test]
fn each_kind_of_conflict_is_proven_in_its_slot_with_either_kind_of_key() {
    let share_slot = format!("share/{}/{}", Digest([1; 32]), Digest([2; 32]));
    for (offence, a, b, slot) in [
        ("equivocation", vote(10, Phase::Prepare, "a"), vote(10, Phase::Prepare, "b"), "vote/10/prepare"),
        ("equivocation", proposal(1, "a"), proposal(1, "b"), "proposal/1"),
        ("equivocation", share(2, "a"), share(2, "b"), &share_slot),
        ("equivocation", vertex(&[1], &[], "a"), vertex(&[1], &[], "b"), "vertex"),
        ("equivocation", vertex(&[1, 2], &[], "a"), vertex(&[1], &[2], "a"), "vertex"),
        ("bad_state_root", root("a"), root("b"), "state_root"),
    ] {
        for signer in ["v0", "secp"] {
            let found = parse_and_verify(&native_proof(
                offence,
                &[&statement(signer, a.clone()), &statement(signer, b.clone())],
            ));
            let found = found.unwrap();
            assert_eq!((found.offence().as_str(), found.validator().as_str(), found.slot()), (offence, signer, slot));
        }
    }
}

#[test]
fn honest_statements_prove_nothing() {
    let a = vote(10, Phase::Prepare, "a");
    let against = |b| by_v0("equivocation", &[a.clone(), b]);
    let shares = [decryption(1, 1), decryption(2, 1)].map(Content::DecryptionShare);
    assert_refused(&[
        (against(a.clone()), Code::SameTuple, "statements[1]"),
        (against(vote(10, Phase::Commit, "b")), Code::DifferentRoundOrLevel, "vote/10/commit"),
        (against(vote(11, Phase::Prepare, "b")), Code::DifferentRoundOrLevel, "vote/11/prepare"),
        (against(proposal(10, "b")), Code::DifferentRoundOrLevel, "proposal/10"),
        (by_v0("equivocation", &[share(2, "a"), share(3, "b")]), Code::DifferentRoundOrLevel, "share/"),
        (by_v0("equivocation", &shares), Code::NoOffence, "do not show equivocation"),
        (by_v0("equivocation", &[root("a")]), Code::NoOffence, "it takes two"),
        (by_v0("invalid_vertex", &[vertex(&[1, 2], &[2, 1], "a")]), Code::NoOffence, "parents"),
        (by_v0("invalid_vertex", &[vertex(&[], &[], "a")]), Code::NoOffence, "parents"),
        (by_v0("bad_decryption_share", &shares[..1]), Code::NoOffence, "whose proof fails"),
        (by_v0("downtime", &[root("a")]), Code::NoOffence, "an observer must report it"),
    ]);
}

#[test]
fn one_offence_cannot_be_filed_under_a_second_name() {
    assert_refused(&[
        (by_v0("equivocation", &[root("a"), root("b")]), Code::NoOffence, "they show bad_state_root"),
        (by_v0("bad_state_root", &[proposal(1, "a"), proposal(1, "b")]), Code::NoOffence, "they show equivocation"),
        (by_v0("bad_decryption_share", &[vertex(&[2, 1], &[], "a")]), Code::NoOffence, "they show invalid_vertex"),
        (by_v0("bad_anchor", &[root("a"), root("b")]), Code::NoOffence, "vertex"),
    ]);
}

#[test]
fn each_fault_has_its_reason_and_another_chain_comes_first() {
    let good = double_proposal("v0");
    let a = statement("v0", proposal(1, "a"));
    let in_v1s_name = Statement::sign(CHAIN, &"v1".parse().unwrap(), Position(7), proposal(1, "b"), &key("v0"));
    let invalid = by_v0("invalid_vertex", &[vertex(&[2, 1], &[], "a")]);
    assert_refused(&[
        (with(&double_proposal("stranger"), "/statements/1/chain_id", "other"), Code::WrongChain, "\"test-1\""),
        (double_proposal("stranger"), Code::UnknownValidator, "signer \"stranger\""),
        (with(&good, "/statements/0/view", 2), Code::SigAInvalid, "statements[0]"),
        (with(&invalid, "/statements/0/position", 8), Code::SigAInvalid, "statements[0]"),
        (native_proof("equivocation", &[&a, &statement("v1", proposal(1, "b"))]), Code::SigBInvalid, "statements[1]"),
        (native_proof("equivocation", &[&a, &in_v1s_name]), Code::SenderMismatch, "statements[1]"),
        (with(&good, "/statements/1/phase", "commit"), Code::Malformed, "statements[1].phase: a proposal has no such"),
        (with(&good, "/statements/1/kind", "wish"), Code::Malformed, "statements[1].kind"),
        (with(&good, "/offence", "rudeness"), Code::Malformed, "offence"),
        (native_proof("equivocation", &[]), Code::Malformed, "expected two statements"),
        (native_proof("equivocation", &[&a, &a, &a]), Code::Malformed, "found 3"),
    ]);
}

#[test]
fn a_vertex_is_invalid_if_parents_do_not_ascend_or_batches_repeat() {
    for content in [vertex(&[2, 1], &[], "a"), vertex(&[1, 1], &[], "a"), vertex(&[1], &[3, 2, 3], "a")] {
        assert_eq!(parse_and_verify(&by_v0("invalid_vertex", &[content])).unwrap().slot(), "vertex");
    }
}

#[test]
fn a_bad_anchor_gives_its_distinct_verified_witnesses() {
    let naming = |signer, anchor| statement(signer, vertex(&[], &[], anchor));
    let accused = naming("v0", "a");
    let one = naming("v1", "b");
    let two = naming("secp", "b");
    let found = parse_and_verify(&native_proof("bad_anchor", &[&accused, &one, &two, &one])).unwrap();
    assert_eq!((found.validator().as_str(), found.slot()), ("v0", "vertex"));
    assert_eq!(found.witnesses().iter().map(|id| id.as_str()).collect::<Vec<_>>(), ["secp", "v1"]);

    let third = |statement| native_proof("bad_anchor", &[&accused, &one, &statement]);
    let later = Statement::sign(CHAIN, &"v2".parse().unwrap(), Position(8), vertex(&[], &[], "b"), &key("v2"));
    assert_refused(&[
        (native_proof("bad_anchor", &[&accused]), Code::NoQuorum, "no witness"),
        (third(naming("v0", "b")), Code::NoQuorum, "statements[2] is the accused's own"),
        (third(naming("v2", "a")), Code::NoQuorum, "the same anchor"),
        (third(naming("v2", "c")), Code::NoQuorum, "another anchor than"),
        (third(later), Code::NoQuorum, "another position"),
        (third(statement("v2", root("b"))), Code::NoQuorum, "not a vertex"),
        (third(naming("stranger", "b")), Code::NoQuorum, "\"stranger\""),
        (with(&third(two), "/statements/2/signer", "v3"), Code::SigBInvalid, "statements[2]"),
    ]);
}

#[test]
fn a_corrupted_decryption_share_is_proven_only_if_its_signer_corrupted_it() {
    let honest = decryption(1, 1);
    let other = decryption(2, 2);
    let accusing = |share| by_v0("bad_decryption_share", &[Content::DecryptionShare(share)]);
    for corrupted in [
        DecryptionShare { share: other.share, ..honest.clone() },
        DecryptionShare { share: [0xff; 32], ..honest.clone() },
        DecryptionShare { share_key: other.share_key, ..honest.clone() },
        DecryptionShare { ciphertext: other.ciphertext, ..honest.clone() },
        DecryptionShare { proof: other.proof.clone(), ..honest.clone() },
        DecryptionShare { proof: vec![0xff; 64], ..honest.clone() },
        DecryptionShare { proof: honest.proof[..63].into(), ..honest.clone() },
    ] {
        let slot = format!("decryption_share/{}", Digest(corrupted.ciphertext));
        let proof = accusing(corrupted);
        assert_eq!(parse_and_verify(&proof).unwrap().slot(), slot);
        let signature = accusing(honest.clone())["statements"][0]["signature"].clone();
        assert_refused(&[(with(&proof, "/statements/0/signature", signature), Code::SigAInvalid, "")]);
    }
}

#[test]
fn an_honest_share_follows_the_documented_transcript() {
    // The ciphertext 0 is the identity, which an attacker may choose.
    for share in [decryption(1, 0), decryption(1, 1), decryption(0, 9), decryption(255, 200)] {
        let [k, u, d] = [share.share_key, share.ciphertext, share.share]
            .map(|bytes| CompressedRistretto(bytes).decompress().unwrap());
        let [c, s] =
            [0, 32].map(|at| Scalar::from_canonical_bytes(share.proof[at..at + 32].try_into().unwrap()).unwrap());
        let points = [k, u, d, RistrettoPoint::mul_base(&s) - c * k, s * u - c * d].map(|point| point.compress().0);
        let transcript = [b"slashgate-decryption-share-v1\n", points.as_flattened()].concat();
        assert_eq!(Scalar::hash_from_bytes::<Sha512>(&transcript), c);
        assert!(share.is_correct());
    }
    assert!(ShareSecret::from_bytes([1; 32]).decrypt([0xff; 32]).is_err());
}
