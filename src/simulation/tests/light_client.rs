//! Headers, sets and commits, held against the `tendermint` crates.

use std::time::Duration;

use proptest::prelude::*;
use tendermint::block::signed_header::SignedHeader;
use tendermint::validator::{Info, Set};
use tendermint_light_client_verifier::options::Options;
use tendermint_light_client_verifier::types::{TrustThreshold, TrustedBlockState, UntrustedBlockState};
use tendermint_light_client_verifier::{ProdVerifier, Verdict, Verifier as _};

use super::*;
use crate::formats::cometbft::{CompactCommit, ConsensusKey, Header, KeyKind, Time, Trusted};
use crate::formats::fixtures::seeded;
use crate::types::Digest;

const NAMES: [&str; 8] = ["a", "b", "c", "d", "e", "f", "secp-g", "secp-h"];

/// `None` if the `tendermint` crate refuses to read it.
fn theirs(served: &Value) -> Option<(SignedHeader, Set)> {
    let validators: Vec<Info> = serde_json::from_str(&served["validators"].to_string()).ok()?;
    Some((serde_json::from_str(&served["signed_header"].to_string()).ok()?, Set::without_proposer(validators)))
}

fn they_accept(trusted: &LightBlock, block: &Value) -> bool {
    let (SignedHeader { header, .. }, trusted_set) = theirs(&served(trusted)).unwrap();
    let Some((signed_header, validators)) = theirs(block) else { return false };
    let trusted = TrustedBlockState {
        chain_id: &header.chain_id,
        header_time: header.time,
        height: header.height,
        next_validators: &trusted_set,
        next_validators_hash: header.next_validators_hash,
    };
    let untrusted =
        UntrustedBlockState { signed_header: &signed_header, validators: &validators, next_validators: None };
    let day = Duration::from_secs(86_400);
    let options = Options { trust_threshold: TrustThreshold::ONE_THIRD, trusting_period: day, clock_drift: day };
    ProdVerifier::default().verify_update_header(untrusted, trusted, &options, header.time) == Verdict::Success
}

/// Verifies the step to the next height as a follower does.
fn follow(previous: &LightBlock, block: &LightBlock) -> Result<(), VerifyError> {
    block.header.check_adjacent(&previous.header)?;
    block.verify_commit()
}

/// Verifies a step as an auditor does: from the text that a journal holds.
fn audit(trusted: &LightBlock, block: &LightBlock) -> Result<(), VerifyError> {
    let changes = block.validators.changes_since(&trusted.validators);
    let entry = json!([block.header, changes, block.compact_commit()?]);
    let (header, changes, commit): (Header, Vec<Member>, CompactCommit) = serde_json::from_value(entry).unwrap();
    let validators = trusted.validators.with_changes(&changes).unwrap();
    Trusted { header: &trusted.header, validators: &trusted.validators }.verify(&header, &validators, &commit)
}

fn any_plan() -> impl Strategy<Value = Plan> {
    let names = |most| prop::collection::vec(prop::sample::select(&NAMES[..]).prop_map(String::from), 0..=most);
    // The first validator never leaves, so the set is never empty.
    let power = (prop::sample::select(&NAMES[1..]).prop_map(String::from), prop_oneof![0..4u64, 1..1u64 << 50]);
    (1..100_000u64, 0..3u32, prop::collection::vec(power, 0..4), names(2), names(1)).prop_map(
        |(after_millis, round, powers, absent, nil)| Plan {
            after_millis,
            round,
            powers,
            absent,
            nil,
            ..Plan::default()
        },
    )
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn hashes_and_verdicts_agree_with_the_tendermint_crates(plans in prop::collection::vec(any_plan(), 6)) {
        let mut chain = start(&NAMES.map(|name| (name, 2)));
        for plan in plans {
            let height = chain.mine(plan);
            let block = &chain.block(height).light;
            let answer = served(block);
            prop_assert_eq!(&light_block(&answer), block);
            prop_assert_eq!(&serde_json::from_value::<LightBlock>(json!(block)).unwrap(), block);

            let (signed_header, validators) = theirs(&answer).unwrap();
            prop_assert_eq!(tendermint::Hash::Sha256(block.header.hash().0), signed_header.header.hash());
            prop_assert_eq!(tendermint::Hash::Sha256(block.validators.hash().0), validators.hash());

            let previous = &chain.block(height - 1).light;
            let verdict = follow(previous, block);
            prop_assert_eq!(verdict.is_ok(), they_accept(previous, &answer), "{:?}", verdict);
            prop_assert_eq!(audit(previous, block), verdict);
            // Only the signatures that make the two thirds count towards a skip, so they may accept more.
            let root = &chain.block(1).light;
            prop_assert!(audit(root, block).is_err() || they_accept(root, &answer));
        }
    }
}

#[test]
fn any_field_that_a_node_alters_is_caught() {
    use VerifyError::*;

    let mut chain = four();
    chain.mine_many(2, Plan::default());
    let previous = &chain.block(2).light;
    let good = served(&chain.block(3).light);
    let hash = json!(const_hex::encode_upper(Digest::of("other").0));
    let stranger = served(&start(&[("stranger", 10)]).tip().light)["validators"][0].clone();
    let entry = |index: usize| good["signed_header"]["commit"]["signatures"][index].clone();
    let absent = json!({"block_id_flag": 1, "validator_address": "", "timestamp": Time::UNSET.to_string()});
    let rows = [
        ("/header/chain_id", json!("other"), WrongChain { expected: "test-1".into(), found: "other".into() }),
        ("/header/height", json!("2"), WrongHeight { trusted: 2, found: 2 }),
        ("/header/height", json!("4"), WrongHeight { trusted: 2, found: 4 }),
        ("/header/time", json!(previous.header.time.to_string()), TimeNotLater),
        ("/header/time", json!("2026-01-01T00:00:12.000000788Z"), CommitForAnotherBlock),
        ("/header/version/block", json!("12"), CommitForAnotherBlock),
        ("/header/version/app", json!("1"), CommitForAnotherBlock),
        ("/header/last_block_id/hash", hash.clone(), BrokenLink),
        ("/header/last_block_id/parts/total", json!(2), CommitForAnotherBlock),
        ("/header/last_block_id/parts/hash", hash.clone(), CommitForAnotherBlock),
        ("/header/last_commit_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/data_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/validators_hash", hash.clone(), UnannouncedValidators),
        ("/header/next_validators_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/consensus_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/app_hash", json!(""), CommitForAnotherBlock),
        ("/header/last_results_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/evidence_hash", hash.clone(), CommitForAnotherBlock),
        ("/header/proposer_address", stranger["address"].clone(), CommitForAnotherBlock),
        ("/commit/height", json!("4"), CommitForAnotherBlock),
        ("/commit/round", json!(1), BadSignature { index: 0 }),
        ("/commit/block_id/hash", hash.clone(), CommitForAnotherBlock),
        ("/commit/block_id/parts/total", json!(2), BadSignature { index: 0 }),
        ("/commit/block_id/parts/hash", hash, BadSignature { index: 0 }),
        ("/commit/signatures", json!([entry(0), entry(1), entry(2)]), CommitSize { entries: 3, validators: 4 }),
        ("/commit/signatures/0", absent, TooFewSigned { signed: 55, total: 90 }),
        ("/commit/signatures/0/block_id_flag", json!(3), TooFewSigned { signed: 55, total: 90 }),
        ("/commit/signatures/1/timestamp", json!("2026-01-01T00:00:12Z"), BadSignature { index: 1 }),
        ("/commit/signatures/2/signature", entry(1)["signature"].clone(), BadSignature { index: 2 }),
        ("/commit/signatures/2", entry(0), BadSignature { index: 2 }),
        ("/validators/3/voting_power", json!("11"), WrongValidators),
        ("/validators/3", stranger, WrongValidators),
        ("/validators/3/pub_key/type", json!("cometbft/PubKeyBls12_381"), UnhashableValidators(KeyKind::Bls12381)),
        ("/validators/3/pub_key/type", json!("future/PubKey"), UnhashableValidators(KeyKind::Unknown)),
    ];
    assert!(follow(previous, &light_block(&good)).is_ok() && they_accept(previous, &good));
    for (pointer, value, error) in rows {
        let parent = if pointer.starts_with("/validators") { "" } else { "/signed_header" };
        let mut altered = good.clone();
        *altered.pointer_mut(&format!("{parent}{pointer}")).unwrap() = value;
        assert_eq!(follow(previous, &light_block(&altered)), Err(error), "{pointer}");
        assert!(!they_accept(previous, &altered), "{pointer}");
    }
}

#[test]
fn exactly_two_thirds_are_too_few_and_a_cut_commit_has_no_spare_signature() {
    let mut chain = four();
    chain.mine(Plan::default().absent("c").nil("secp-d"));
    assert_eq!(chain.tip().light.verify_commit(), Err(VerifyError::TooFewSigned { signed: 60, total: 90 }));
    assert!(!they_accept(&chain.block(1).light, &served(&chain.tip().light)));

    chain.mine(Plan::default());
    let block = &chain.tip().light;
    let three = chain.sign(&block.header, &block.validators, &Plan::default().absent("secp-d"));
    assert_eq!(block.compact_commit(), LightBlock { commit: three, ..block.clone() }.compact_commit());
}

#[test]
fn a_skip_needs_over_a_third_of_the_trusted_power() {
    for (staying, expected) in [(30, Err(VerifyError::TooFewTrusted { signed: 30, total: 90 })), (31, Ok(()))] {
        let mut chain = start(&[("a", staying), ("b", 90 - staying)]);
        chain.mine_many(3, Plan::default().power("b", 0).power("new", 20));
        let root = &chain.block(1).light;
        let tip = &chain.tip().light;
        assert_eq!(audit(root, tip), expected);
        assert_eq!(Trusted { header: &root.header, validators: &root.validators }.reaches(tip), expected.is_ok());
        assert_eq!(they_accept(root, &served(tip)), expected.is_ok());
    }
}

#[test]
fn a_journalled_commit_cannot_count_a_signer_twice() {
    let block = start(&[("a", 1)]).tip().light.compact_commit().unwrap().to_string();
    // Protobuf messages merge when they are joined, and their repeated fields add up.
    let twice = json::base64(crate::crypto::from_base64(&block).unwrap().repeat(2));
    assert!(block.parse::<CompactCommit>().is_ok() && twice.parse::<CompactCommit>().is_err());
}

#[test]
fn a_set_with_weak_or_other_keys_is_followed_while_the_rest_have_over_two_thirds() {
    let chain = four();
    let mut identity = vec![0; 32];
    identity[0] = 1;
    for key in [ConsensusKey::new(KeyKind::Ed25519, identity), ConsensusKey::new(KeyKind::Bls12381, vec![7; 96])] {
        for (power, expected) in [(44, Ok(())), (45, Err(VerifyError::UnusableKeys { unusable: 45, total: 135 }))] {
            let validators = chain.validators(1).with_changes(&[Member { key: key.clone(), power }]).unwrap();
            let header = Header { validators_hash: validators.hash(), ..chain.tip().light.header.clone() };
            let commit = chain.sign(&header, &validators, &Plan::default());
            assert_eq!(LightBlock { header, commit, validators }.verify_commit(), expected, "{key}");
        }
    }
}

#[test]
fn a_set_that_no_chain_could_have_is_refused() {
    let member = |name, power| Member { key: (&key(name).public()).into(), power };
    for (members, words) in [
        (vec![], "1 to 10000 validators"),
        (vec![member("a", 1), member("a", 2)], "twice"),
        (vec![member("a", 0)], "no power"),
        (vec![member("a", u64::MAX), member("b", 2)], "total power"),
    ] {
        assert!(ValidatorSet::new(members).unwrap_err().to_string().contains(words), "{words}");
    }
}

#[test]
fn a_member_reads_the_same_in_every_spelling_whatever_address_it_states() {
    let expected = Member { key: (&key("secp").public()).into(), power: 7 };
    let bytes = json::base64(expected.key.bytes());
    for spelling in [
        json!({"address": address("other"), "pub_key": {"type": "tendermint/PubKeySecp256k1", "value": bytes}, "power": 7}),
        json!({"pub_key": {"@type": "/cosmos.crypto.secp256k1.PubKey", "key": bytes}, "voting_power": "7"}),
        json!({"pubKey": {"ed25519": null, "secp256k1": bytes}, "votingPower": "7"}),
        json!({"pub_key": null, "pub_key_type": "secp256k1", "pub_key_bytes": bytes, "voting_power": "7"}),
    ] {
        let member = read(&spelling, Member::read);
        assert_eq!((&member, member.id().as_str()), (&expected, address("secp").as_str()), "{spelling}");
    }
}
