use base64::Engine as _;
use curve25519_dalek::constants::EIGHT_TORSION;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::{EdwardsPoint, Scalar};
use sha2::{Digest as _, Sha512};

use super::*;
use crate::formats::fixtures::key;

const MESSAGE: &[u8] = b"message";

fn ed25519(bytes: [u8; 32]) -> Result<PublicKey, crate::InvalidValue> {
    format!("ed25519:{}", const_hex::encode(bytes)).parse()
}

/// The field element 2^255 - 19 + `y`, which is `y` spelled the long way.
fn unreduced(y: u8) -> [u8; 32] {
    let mut bytes = [0xff; 32];
    (bytes[0], bytes[31]) = (0xed + y, 0x7f);
    bytes
}

/// A signature of `MESSAGE` by the secret 7, whose `R` is `r` and whose nonce is taken to be `nonce`.
fn crafted(r: [u8; 32], nonce: Scalar) -> (PublicKey, Vec<u8>) {
    let secret = Scalar::from(7u8);
    let public = EdwardsPoint::mul_base(&secret).compress().0;
    let k = Scalar::from_hash(Sha512::new().chain_update(r).chain_update(public).chain_update(MESSAGE));
    (ed25519(public).unwrap(), [r, (nonce + k * secret).to_bytes()].concat())
}

#[test]
fn ed25519_matches_the_first_vector_of_rfc_8032() {
    let secret = "ed25519-secret:9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60\r\n";
    let key: SecretKey = secret.parse().unwrap();
    assert_eq!(key.public().to_string(), "ed25519:d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a");
    assert!(const_hex::encode(key.sign(b"")).starts_with("e5564300c360ac729086e2cc806e828a"));
}

#[test]
fn every_spelling_of_a_key_is_one_key() {
    for public in [key("v0").public(), key("secp").public()] {
        let text = public.to_string();
        let (scheme, hex) = text.split_once(':').unwrap();
        let base64 = base64::engine::general_purpose::STANDARD.encode(from_hex(hex).unwrap());
        for spelling in [hex.into(), format!("0x{}", hex.to_uppercase()), base64.replace('=', ""), base64] {
            assert_eq!(format!("{scheme}:{spelling}").parse(), Ok(public.clone()));
        }
    }
}

#[test]
fn weak_and_ambiguous_keys_are_refused() {
    for point in EIGHT_TORSION {
        assert!(ed25519(point.compress().0).unwrap_err().to_string().contains("weak"));
    }
    let is_sound = |bytes: &[u8; 32]| CompressedEdwardsY(*bytes).decompress().is_some_and(|p| !p.is_small_order());
    let long_way = (0..19).map(unreduced).find(is_sound).unwrap();
    assert!(ed25519(long_way).unwrap_err().to_string().contains("canonical"));

    let compact = key("secp").public().to_string().replace(":02", ":05").replace(":03", ":05");
    let doubled = key("v0").public().to_string().replace(':', ":0x0x");
    for text in [&compact, &doubled, "ed25519:abcd", "rsa:abcd", "", &format!("secp256k1:02{}", "ff".repeat(32))] {
        assert!(text.parse::<PublicKey>().is_err(), "{text}");
    }
}

#[test]
fn a_secret_reads_back_and_never_shows_by_accident() {
    for key in [SecretKey::generate_ed25519(), SecretKey::generate_secp256k1()] {
        let text = key.reveal();
        assert_eq!(text.parse::<SecretKey>().unwrap().public(), key.public());
        let as_public = text.parse::<PublicKey>().unwrap_err().to_string();
        let mistyped = format!("{text}0").parse::<SecretKey>().unwrap_err().to_string();
        let digits = &text.split_once(':').unwrap().1[..16];
        assert!([format!("{key:?}"), as_public, mistyped].iter().all(|shown| !shown.contains(digits)));
    }
    assert!(SecretKey::secp256k1([0; 32]).is_err());
}

#[test]
fn a_signature_holds_for_its_own_key_message_and_length_only() {
    for signer in [key("v0"), key("secp")] {
        let public = signer.public();
        let signature = signer.sign(MESSAGE);
        assert!(public.verify(MESSAGE, &signature));
        assert_eq!(public.verify_strict(MESSAGE, &signature), public.is_ed25519());
        assert!(!public.verify(b"other", &signature));
        assert!(!public.verify(MESSAGE, &signature[..63]));
        assert!(!key("v1").public().verify(MESSAGE, &signature));
    }
}

#[test]
fn ecdsa_takes_either_s() {
    let low = k256::ecdsa::Signature::from_slice(&key("secp").sign(MESSAGE)).unwrap();
    let high = k256::ecdsa::Signature::from_scalars(low.r().to_bytes(), (-*low.s()).to_bytes()).unwrap();
    assert_ne!(low, high);
    assert!(key("secp").public().verify(MESSAGE, &high.to_bytes()));
}

#[test]
fn only_the_strict_rule_refuses_an_r_of_small_order() {
    let (public, signature) = crafted(EIGHT_TORSION[0].compress().0, Scalar::ZERO);
    assert!(public.verify(MESSAGE, &signature));
    assert!(!public.verify_strict(MESSAGE, &signature));
}

#[test]
fn a_batch_and_single_checks_agree_on_the_edge_cases_of_zip_215() {
    let honest = (key("v0").public(), key("v0").sign(MESSAGE).to_vec());
    let nonce = Scalar::from(9u8);
    let mut only_zip215 = vec![crafted(unreduced(1), Scalar::ZERO)];
    for torsion in &EIGHT_TORSION[1..] {
        only_zip215.push(crafted(torsion.compress().0, Scalar::ZERO));
        only_zip215.push(crafted((EdwardsPoint::mul_base(&nonce) + torsion).compress().0, nonce));
    }
    assert!(only_zip215.iter().all(|(key, signature)| !key.verify(MESSAGE, signature)));

    let mut large_s = honest.clone();
    large_s.1[63] |= 0xf0;
    let not_a_point = (0..19).map(unreduced).find(|bytes| CompressedEdwardsY(*bytes).decompress().is_none()).unwrap();
    let invalid = [
        large_s,
        crafted(not_a_point, nonce),
        (key("v1").public(), honest.1.clone()),
        (honest.0.clone(), Vec::new()),
        (key("secp").public(), key("secp").sign(b"another message").into()),
    ];

    let valid: Vec<_> = only_zip215.iter().chain([&honest]).map(|row| (row, true)).collect();
    let with_one_invalid = invalid.iter().map(|row| [&valid[..3], &[(row, false)], &valid[3..]].concat());
    for rows in with_one_invalid.chain([valid.clone(), valid[..1].into(), Vec::new()]) {
        let claims: Vec<_> = rows
            .iter()
            .map(|((key, signature), _)| SignatureClaim { key, message: MESSAGE.into(), signature })
            .collect();
        let expected: Vec<_> = rows.iter().map(|(_, holds)| *holds).collect();
        assert_eq!(verify_batch(&claims), expected);
        assert_eq!(claims.iter().map(SignatureClaim::holds).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn a_nodes_key_file_is_a_secret_key_that_no_error_quotes() {
    use base64::prelude::{BASE64_STANDARD, Engine as _};

    let file =
        |kind: &str, value: &str| format!(r#" {{"priv_key": {{"type": "tendermint/{kind}", "value": "{value}"}}}}"#);
    let ed25519 = SecretKey::ed25519([7; 32]).public();
    let pair = BASE64_STANDARD.encode([&[7; 32], ed25519.bytes()].concat());
    let scalar = BASE64_STANDARD.encode([7; 32]);
    assert_eq!(file("PrivKeyEd25519", &pair).parse::<SecretKey>().unwrap().public(), ed25519);
    let secp256k1 = SecretKey::secp256k1([7; 32]).unwrap().public();
    assert_eq!(file("PrivKeySecp256k1", &scalar).parse::<SecretKey>().unwrap().public(), secp256k1);

    for (text, words) in [
        (file("PrivKeyEd25519", &BASE64_STANDARD.encode([7; 64])), "damaged"),
        (file("PrivKeySecp256k1", &pair), "damaged"),
        (file("PrivKeyBls12_381", &scalar), "neither Ed25519 nor secp256k1"),
        (file("PrivKeyEd25519", &pair).replace("}}", ""), "not valid JSON"),
        (format!("ed25519:{pair}"), "expected a secret key"),
        (pair.clone(), "expected a secret key"),
    ] {
        let error = text.parse::<SecretKey>().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
        let errors = error + &text.parse::<PublicKey>().unwrap_err().to_string();
        assert!(!errors.contains(&scalar[..8]), "{errors}");
    }
}

#[test]
fn a_forgery_fails_alone_and_keeps_batches_small_for_a_while() {
    let secret = key("v0");
    let public = secret.public();
    let true_signature = secret.sign(MESSAGE);
    let false_signature = secret.sign(b"another message");
    let verifier = super::zip215::BatchVerifier::new();
    let check = |count: usize, forged: &[usize]| {
        let expected: Vec<_> = (0..count).map(|index| !forged.contains(&index)).collect();
        let claim = |holds: &bool| {
            let signature = if *holds { &true_signature } else { &false_signature };
            SignatureClaim { key: &public, message: MESSAGE.into(), signature }
        };
        assert_eq!(verifier.verify(&expected.iter().map(claim).collect::<Vec<_>>()), expected);
        verifier.is_cautious()
    };
    assert!(!check(200, &[]));
    assert!(check(200, &[0, 63, 64, 199]));
    assert!(check(129, &[128]));
    assert!(check(200, &[]));
    assert!(!check(8192, &[]));
}
