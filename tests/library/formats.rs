use std::collections::HashSet;

use slashgate::{Digest, FaultCode, Name, Offence, Position, Timestamp, colibri, cometbft, native};

use super::{CHAIN, assert_keywords, key, message_of, plain};

pub fn colibri_ballot(root: &str) -> colibri::Ballot {
    colibri::Ballot {
        sender_id: String::from("v0"),
        round_id: 7u64,
        merkle_root: Digest::of(root),
        rule_version_hash: Digest::of("rules"),
        vote_type: colibri::VoteType::Accept,
        timestamp_logical: 1u64,
    }
}

pub fn colibri_proof() -> colibri::Proof {
    let [a, b] = ["a", "b"].map(|root| colibri_ballot(root).sign(&key("v0")).unwrap());
    colibri::Proof::new(a, b).unwrap()
}

pub fn cometbft_vote(block: &str) -> cometbft::Vote {
    let block_id = cometbft::BlockId { hash: Digest::of(block), parts_total: 1u32, parts_hash: Digest::of("parts") };
    let ballot = cometbft::Ballot {
        vote_type: cometbft::VoteType::Precommit,
        height: 7u64,
        round: 0u32,
        block_id: Some(plain(&block_id)),
        timestamp: Timestamp::from_millis(1500).into(),
    };
    plain(&ballot).sign(CHAIN, &key("v0"), 3).unwrap()
}

pub fn statement(signer: &str, content: native::Content) -> native::Statement {
    native::Statement::sign(CHAIN, &signer.parse().unwrap(), Position(7), content, &key(signer))
}

#[test]
fn colibri_votes_and_messages() {
    use colibri::{LamportCounter, Message, MessageType, ViewChangeReason, Vote, VoteType};
    assert_keywords!(VoteType: Accept = "ACCEPT", Reject = "REJECT", Abstain = "ABSTAIN");
    assert_keywords!(MessageType: Commit = "COMMIT", Reveal = "REVEAL", ViewChange = "VIEW_CHANGE");
    assert_keywords!(ViewChangeReason:
        Timeout = "timeout", EquivocationObserved = "equivocation_observed", MalformedProposal = "malformed_proposal",
    );
    let secret = key("v0");
    let vote = colibri_ballot("a").sign_with(r#"{"note": 1}"#, &secret).unwrap();
    assert_eq!(Vote::from_json(&vote.to_json()), Ok(plain(&vote)));
    assert_eq!(plain(vote.ballot()), colibri_ballot("a"));
    assert_ne!(vote.hash(), colibri_ballot("a").sign(&secret).unwrap().hash());
    assert!(vote.verify(&secret.public()) && vote.signed_bytes().starts_with(b"{"));
    match vote.ballot().vote_type {
        VoteType::Accept => {}
        VoteType::Reject | VoteType::Abstain => panic!("the vote has changed its type"),
    }

    let fields = r#"{"sender_id": "v0"}"#;
    let commit = Message::commit(fields, &secret).unwrap();
    let reveal = Message::reveal(vote.clone(), fields, &secret).unwrap();
    let change = Message::view_change(ViewChangeReason::Timeout, fields, &secret).unwrap();
    assert_eq!(Message::from_json(&reveal.to_json()), Ok(plain(&reveal)));
    assert_eq!((reveal.vote(), change.reason()), (Some(&vote), Some(ViewChangeReason::Timeout)));
    assert!(
        commit.msg_type() == MessageType::Commit && commit.verify(&secret.public()) && commit.hash() != change.hash()
    );

    let mut counter = LamportCounter::new();
    assert_eq!(plain(&counter), LamportCounter::default());
    counter.observe(41);
    assert!(counter.tick() > 41 && counter.current() > 41);
}

#[test]
fn colibri_proofs_and_the_pure_slash() {
    use colibri::{HistoryEvent, Proof, ReputationRow, SlashOutcome, WrongRow, slash};
    let name: Name = "watch".parse().unwrap();
    let proof = colibri_proof().with_submitter(name.clone()).with_epoch(3);
    assert_eq!(Proof::from_json(&proof.to_json()).unwrap().hash(), plain(&proof).hash());
    assert_eq!((proof.attacker(), proof.round_id(), proof.submitter()), ("v0", 7, Some(&name)));
    let [first, _]: &[colibri::Vote; 2] = proof.votes();
    assert_eq!((first.ballot(), proof.verify(&key("v0").public())), (&colibri_ballot("a"), Ok(())));

    let domain = String::from("arbitration");
    let row = ReputationRow {
        validator_id: "v0".parse().unwrap(),
        domain: domain.clone(),
        score: 10_000u32,
        ban_until_epoch: None,
    };
    let reason = "band:critical|EQUIVOCATION_PROVEN".into();
    let written = HistoryEvent { epoch: 3u64, domain, delta: -8000i32, reason, event_id: proof.hash() };
    let judge = |signer, row: &ReputationRow, history: &[HistoryEvent], applied: &[Digest]| {
        slash(&proof, &key(signer).public(), 3, row, history, &HashSet::from_iter(applied.iter().copied()))
    };
    let Ok(SlashOutcome::Applied { row: next, event }) = judge("v0", &row, &[], &[]) else { panic!("not applied") };
    assert_eq!((next.score, next.ban_until_epoch, plain(&event)), (2000, Some(103), written));
    assert!(matches!(judge("v0", &row, &[], &[proof.hash()]).clone(), Ok(SlashOutcome::Duplicate)));
    assert!(matches!(judge("v0", &row, &[event], &[]), Ok(SlashOutcome::LambdaDoubleJeopardy)));
    assert!(
        matches!(judge("v1", &row, &[], &[]), Ok(SlashOutcome::InvalidProof(it)) if it.code == FaultCode::SigAInvalid)
    );
    let wrong: WrongRow = judge("v0", &ReputationRow { score: 10_001, ..plain(&row) }, &[], &[]).unwrap_err();
    assert!(message_of(&wrong).contains("10001"));
}

#[test]
fn cometbft_votes_and_evidence() {
    use cometbft::{Evidence, Time, Vote, VoteType};
    assert_keywords!(VoteType: Prevote = "prevote", Precommit = "precommit");
    let time = Time::from_unix(1, 500_000_000).unwrap();
    assert_eq!((time.to_unix(), time.to_string().parse()), ((1, 500_000_000), Ok(time)));
    assert!(HashSet::from([time]).contains(&time.max(Time::from_unix(0, 0).unwrap())));

    let public = key("v0").public();
    let vote = cometbft_vote("a");
    assert_eq!(Vote::from_json(&vote.to_json()), Ok(plain(&vote)));
    assert_eq!((Some(vote.validator_address()), vote.ballot().timestamp), (cometbft::address(&public), time));
    assert!(vote.verify(CHAIN, &public) && vote.ballot().sign_bytes(CHAIN).ends_with(CHAIN.as_bytes()));

    let evidence = Evidence::new(vote.clone(), cometbft_vote("b"), 40i64, 10i64, time);
    assert_eq!(Evidence::from_json(&evidence.to_json()).unwrap().hash(), plain(&evidence).hash());
    assert!(evidence.votes().contains(&vote));
}

#[test]
fn native_statements_and_evidence() {
    use native::{Content, DecryptionShare, Evidence, Phase, ShareSecret, Statement};
    assert_keywords!(Phase: Prepare = "prepare", Commit = "commit");
    let secret = ShareSecret::from_bytes([1; 32]);
    let DecryptionShare { share_key, ciphertext, share, proof } =
        secret.clone().decrypt(ShareSecret::from_bytes([2; 32]).share_key()).unwrap();
    let share = DecryptionShare { share_key, ciphertext, share, proof };
    assert!(
        share.is_correct() && share.share_key == secret.share_key() && format!("{secret:?}").contains("ShareSecret")
    );

    let hash = Digest::of("a");
    let contents = [
        Content::Vote { view: 0u64, phase: Phase::Commit, block_hash: hash },
        Content::Proposal { view: 0u64, block_hash: hash },
        Content::Share { consensus_id: hash, prestate_hash: hash, result_id: hash },
        Content::Vertex { parents: vec![hash], batches: Vec::new(), anchor: hash },
        Content::StateRoot { root: hash },
        Content::DecryptionShare(plain(&share)),
    ];
    let kinds = ["vote", "proposal", "share", "vertex", "state_root", "decryption_share"];
    assert_eq!((contents.each_ref().map(Content::kind), contents[4].conflict()), (kinds, Some(Offence::BadStateRoot)));
    for content in contents {
        let signed = statement("v0", plain(&content));
        assert_eq!(Statement::from_json(&signed.to_json()), Ok(plain(&signed)));
        assert_eq!(
            (signed.chain_id(), signed.signer(), signed.position(), signed.content()),
            (CHAIN, "v0", Position(7), &content)
        );
        assert!(signed.verify(&key("v0").public()) && !signed.signed_bytes().is_empty());
    }

    let roots = ["a", "b"].map(|root| statement("v0", Content::StateRoot { root: Digest::of(root) }));
    let name: Name = "watch".parse().unwrap();
    let evidence = Evidence::new(Offence::BadStateRoot, roots.to_vec()).unwrap().with_reporter(name.clone());
    assert_eq!(Evidence::from_json(&evidence.to_json()).unwrap().hash(), plain(&evidence).hash());
    assert_eq!(
        (evidence.offence(), evidence.statements().len(), evidence.reporter()),
        (Offence::BadStateRoot, 2, Some(&name))
    );
}
