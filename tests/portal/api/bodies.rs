//! Request bodies as people save and send them.

use std::io::Write;

use crate::support::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn every_encoding_of_a_proof_gives_the_same_case() {
    let portal = Setup::default().start();
    let text = format!("{:#}\n", reported_by("wächter 🛡", double_vote("v0", 7))).replace('\n', "\r\n");
    let with_mark = format!("\u{feff}{text}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let expected = portal.call("POST", "/evidence/verify", &[], text.as_bytes()).body;
    assert_eq!(expected["evidence"]["reporter"], "wächter 🛡");
    for (body, headers) in [
        (with_mark.clone().into_bytes(), &[("content-type", "text/plain")][..]),
        (utf16(&with_mark, u16::to_le_bytes), &[]),
        (utf16(&text, u16::to_be_bytes), &[]),
        (gzip(text.as_bytes()), &[("content-encoding", "gzip")]),
        (gzip(&utf16(&with_mark, u16::to_le_bytes)), &[]),
        ([gzip(&text.as_bytes()[..99]), gzip(&text.as_bytes()[99..])].concat(), &[]),
    ] {
        assert_eq!(portal.call("POST", "/evidence/verify", headers, &body).body, expected);
    }
}

#[test]
fn a_body_that_cannot_be_read_is_refused_with_its_cause() {
    let portal = Setup::default().start();
    let packed = gzip(double_vote("v0", 0).to_string().as_bytes());
    for path in ["/evidence", "/evidence/batch", "/votes", "/actions", "/sandbox/clock"] {
        let detail = |headers, body| portal.call("POST", path, headers, body).refused(400, "malformed").to_owned();
        assert!(detail(&[], &packed[..packed.len() - 9]).contains("gzip"));
        assert!(detail(&[], b"proof.json").contains("put @ before it"));
        assert!(detail(&[], b"<html>502</html>").contains("HTML"));
        assert!(detail(&[("content-type", "multipart/form-data")], b"--x\r\n\x8b").contains("curl -F"));
        let unknown = portal.call("POST", path, &[("content-encoding", "gzip, br")], b"{}");
        assert!(unknown.refused(415, "unsupported_encoding").contains("br"));
        assert!(detail(&[], b"{\"a\": \"\xe4\"}").contains("UTF-8"));
        assert!(!detail(&[], b"").is_empty());
    }
    assert_eq!(portal.get("/status")["frozen_cases"], 0);
}

#[test]
fn an_action_is_read_out_of_a_markdown_fence() {
    let portal = Setup::default().start();
    let deposit = signed(&action("deposit", json!({"validator_id": "v0", "amount": "1"})), &["observer"]);
    portal.call("POST", "/actions", &[], format!("```json\n{deposit:#}\n```\n").as_bytes()).executed();
}

#[test]
fn no_refusal_quotes_a_secret_that_was_sent_in_the_wrong_place() {
    let portal = Setup::default().start();
    let secret = key("v0").reveal();
    let bad_key = signed(&action("set_control_key", json!({"validator_id": "v0", "key": secret})), &["g0"]);
    for answer in [
        portal.call("POST", "/evidence", &[], secret.as_bytes()),
        portal.post("/evidence", &json!(secret)),
        portal.post("/evidence", &reported_by(&secret, double_vote("v0", 0))),
        portal.post("/votes", &with(vote("v0", 0, "a"), json!({"sender_id": secret}))),
        portal.post("/actions", &bad_key),
        portal.post("/actions", &signed(&action(&secret, json!({})), &["g0"])),
        portal.post("/sandbox/clock", &json!({"advance_seconds": secret})),
        portal.call("GET", &format!("/validators/{secret}"), &[], &[]),
        portal.call("GET", &format!("/reporters/{secret}"), &[], &[]),
        portal.call("GET", &format!("/evidence?validator={secret}"), &[], &[]),
        portal.call("GET", &format!("/evidence?state={secret}"), &[], &[]),
    ] {
        assert!(!answer.text.contains(&secret[20..40]), "{}", answer.text);
    }
    assert!(!portal.log().contains(&secret[20..40]));
}

#[test]
fn the_size_limit_is_exact_and_counts_after_decompression() {
    let portal = Setup::default().start();
    let proof = double_vote("v0", 0).to_string();
    let padded = |size: usize| (proof.clone() + &" ".repeat(size - proof.len())).into_bytes();
    for (path, limit) in [("/evidence/verify", 4 << 20), ("/evidence/batch", 32 << 20)] {
        assert_eq!(portal.call("POST", path, &[], &padded(limit)).status, 200);
        portal.call("POST", path, &[], &padded(limit + 1)).refused(413, "too_large");
        portal.call("POST", path, &[], &gzip(&padded(limit + 1))).refused(413, "too_large");
    }
    portal.call("POST", "/votes", &[], "{}\n".repeat(50_001).as_bytes()).refused(413, "too_large");
}

#[test]
fn a_batch_of_several_chunks_answers_in_order() {
    let portal = Setup::default().settings(json!({"policy": {"saturation_cases": 2000}})).start();
    let line = |index: u64| match index % 3 {
        0 => double_vote("v0", index).to_string(),
        1 => "{broken".into(),
        _ => double_vote("v0", index - 2).to_string(),
    };
    let lines: Vec<_> = (0..1500).map(line).collect();
    let answer = portal.call("POST", "/evidence/batch", &[], lines.join("\n").as_bytes());
    let statuses: Vec<_> =
        answer.body["results"].as_array().unwrap().iter().map(|it| it["status"].as_u64().unwrap()).collect();
    assert_eq!(statuses, [201, 400, 200].repeat(500));
    let positions: Vec<_> = portal.walk("/evidence?limit=1000").iter().map(|case| amount(&case["position"])).collect();
    assert_eq!(positions, (0..500).rev().map(|index| 3 * index).collect::<Vec<_>>());
}
