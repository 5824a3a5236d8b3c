use std::collections::BTreeSet;

use slashgate::{
    Amount, Digest, Fault, FaultCode, Format, InvalidValue, Malformed, Name, Offence, Position, PublicKey, SecretKey,
    Timestamp, ValidatorId,
};

use super::{assert_keywords, assert_spelt, message_of};

#[test]
fn numbers_names_and_times() {
    let mut amount = Amount::default() + Amount(7) - Amount(2);
    amount += Amount(3);
    amount -= Amount(1);
    assert_spelt(&[amount, amount].into_iter().sum::<Amount>(), "14");
    assert_spelt(&Position::default().max(Position(9)), "9");
    assert_eq!((amount.max(Amount(1)).0, Position(9).0), (7, 9));

    let digest = Digest::of("");
    assert_spelt(&digest.max(Digest([0; 32])), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
    assert_eq!(digest.0[0], 0xe3);

    let time = Timestamp::from_millis(1500);
    assert_spelt(&time.max(Timestamp::from_millis(0)), "1970-01-01T00:00:01.500Z");
    assert_eq!(time.as_millis(), 1500);

    let name: Name = "watch 1".parse().unwrap();
    let id: ValidatorId = "v0".parse().unwrap();
    assert_spelt(&name, name.as_str());
    assert_spelt(&id, id.as_str());
    assert!(BTreeSet::from([name]).contains("watch 1") && BTreeSet::from([id]).contains("v0"));
}

#[test]
fn keywords() {
    assert_keywords!(Format: Colibri = "colibri", CometBft = "cometbft", Native = "native", Report = "report");
    assert_keywords!(Offence:
        Equivocation = "equivocation", BadStateRoot = "bad_state_root", BadAnchor = "bad_anchor",
        InvalidVertex = "invalid_vertex", BadDecryptionShare = "bad_decryption_share", DkgFailure = "dkg_failure",
        ShareWithholding = "share_withholding", Downtime = "downtime", BadBatch = "bad_batch",
    );
    assert!(Offence::BadAnchor.is_safety() && !Offence::Downtime.is_safety());
    assert_keywords!(FaultCode:
        Malformed = "malformed", TooLarge = "too_large", UnsupportedFormat = "unsupported_format",
        NoEvidence = "no_evidence", SeveralItems = "several_items", WrongChain = "wrong_chain",
        UnknownValidator = "unknown_validator", SigAInvalid = "sig_a_invalid", SigBInvalid = "sig_b_invalid",
        SameTuple = "same_tuple", DifferentRoundOrLevel = "different_round_or_level", SenderMismatch = "sender_mismatch",
        RoundMismatch = "round_mismatch", EvidenceHashMismatch = "evidence_hash_mismatch", NoQuorum = "no_quorum",
        NoOffence = "no_offence", BadSignature = "bad_signature",
    );
}

#[test]
fn errors() {
    let invalid: InvalidValue = "x".parse::<Amount>().unwrap_err();
    assert_eq!(message_of(&Malformed::from(invalid.clone())), message_of(&invalid));
    let fault = Fault { code: FaultCode::Malformed, detail: "no".to_owned() };
    assert_eq!((Fault::from(Malformed::new("no")), message_of(&fault)), (fault, "no".into()));
}

#[test]
fn keys() {
    let made = [SecretKey::ed25519([1; 32]), SecretKey::secp256k1([1; 32]).unwrap()];
    let generated = [SecretKey::generate_ed25519(), SecretKey::generate_secp256k1()];
    for (secret, is_ed25519) in made.into_iter().chain(generated).zip([true, false, true, false]) {
        let public: PublicKey = secret.reveal().parse::<SecretKey>().unwrap().public();
        let signature: [u8; 64] = secret.clone().sign(b"text");
        assert!(public.verify(b"text", &signature) && !format!("{secret:?}").contains(&secret.reveal()));
        let bytes: Option<[u8; 32]> = public.ed25519_bytes();
        assert_eq!([public.is_ed25519(), bytes.is_some(), public.verify_strict(b"text", &signature)], [is_ed25519; 3]);
        assert_spelt(&public, &secret.public().to_string());
    }
}
