//! `slashgate submit`

use std::io::Write;

use super::fake_portal::FakePortal;
use super::*;

fn lines(proofs: &[Value]) -> String {
    proofs.iter().map(|proof| format!("{proof}\n")).collect()
}

#[test]
fn each_proof_gets_its_own_outcome_and_a_bad_one_spoils_no_other() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let forged = proof(&vote_by("v0", "v2", 0, "a"), &vote("v2", 0, "b"));
    let first =
        lines(&[reported_by("own", double_vote("v0", 0)), forged]) + "{\"cut\n" + &lines(&[double_vote("v0", 0)]);
    workspace.write("first.jsonl", first);
    workspace.write("empty.json", r#"{"result": {"block": {"evidence": {"evidence": []}}}}"#);
    workspace.write("second.json", format!("{:#}", double_vote("v1", 0)));
    let ran =
        workspace.run("submit first.jsonl empty.json second.json --json").exits(1).says("empty.json holds no evidence");
    let brief = |it: &Value| json!([it["file"], it["index"], it.get("code").unwrap_or(&it["reason"])]);
    let expected = json!([
        ["first.jsonl", 0, null],
        ["first.jsonl", 1, "sig_a_invalid"],
        ["first.jsonl", 2, "malformed"],
        ["first.jsonl", 3, "duplicate"],
        ["second.json", 0, null],
    ]);
    assert_eq!(ran.json_lines().iter().map(brief).collect::<Value>(), expected);
    assert_eq!(portal.get("/reporters/own")["cases"], 1);
    workspace.run("submit first.jsonl").exits(1).says("4 proofs: 0 slashed, 0 recorded, 2 duplicates, 2 refused");
    workspace.run("submit empty.json").exits(1).says("no_evidence");
}

#[test]
fn a_dry_run_and_a_missing_file_store_nothing() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    workspace.write("proofs.jsonl", lines(&[double_vote("v0", 0), double_vote("v1", 0)]));
    workspace.run("submit proofs.jsonl --dry-run").exits(0).says("proofs.jsonl, proof 2: would be slashed");
    workspace.run("submit proofs.jsonl missing.json").exits(3);
    assert_eq!(portal.walk("/evidence"), [] as [Value; 0]);
}

#[test]
fn standard_input_may_be_gzipped_utf16() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let text = format!("\u{feff}{}", double_vote("v0", 0));
    packed.write_all(&text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    workspace.write("proof.gz", packed.finish().unwrap());
    let input = fs::File::open(workspace.path("proof.gz")).unwrap();
    let line =
        CommandResult::from(workspace.command("submit --reporter me&you --json").stdin(input).output().unwrap()).json();
    assert_eq!(portal.case(line["hash"].as_str().unwrap())["reporter"], "me&you");
}

#[test]
fn a_file_beyond_both_bulk_limits_is_sent_in_parts() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let padded = |round| format!("{{{}{},", " ".repeat(3 << 20), &double_vote("v0", round).to_string()[1..]);
    let large: String = (0..11).map(padded).collect();
    let many = "{},".repeat(50_000);
    workspace.write("all.json", format!("[{large}{many}{}]", double_vote("v1", 0)));
    let ran = workspace.run("submit all.json");
    assert_eq!(ran.out.lines().last(), Some("50012 proofs: 12 slashed, 0 recorded, 0 duplicates, 50000 refused"));
    assert_eq!(portal.walk("/evidence").len(), 12);
}

#[test]
fn what_a_busy_portal_did_not_take_is_sent_again() {
    let proofs = [double_vote("v0", 0), double_vote("v1", 0)];
    let taken = json!({"status": 201, "applied": true, "reason": null, "hash": "ab".repeat(32)});
    let busy = |status, code| json!({"status": status, "code": code, "detail": "later"});
    let status = (200, Setup::default().start().get("/status"));
    let portal = FakePortal::answering(vec![
        status.clone(),
        (429, busy(429, "rate_limited")),
        (503, busy(503, "overloaded")),
        (200, json!({"results": [taken, busy(503, "overloaded")]})),
        (200, json!({"results": [taken]})),
    ]);
    let workspace = Workspace::at(&portal.url);
    workspace.write("proofs.jsonl", lines(&proofs));
    workspace.run("submit proofs.jsonl").exits(0).says("2 slashed");
    assert_eq!(portal.posted(), [lines(&proofs), lines(&proofs), lines(&proofs), lines(&proofs[1..])]);

    let hopeless = FakePortal::answering([vec![status], vec![(503, busy(503, "overloaded")); 9]].concat());
    workspace.run(&format!("submit proofs.jsonl --url {}", hopeless.url)).exits(3).says("is busy");
    assert_eq!(hopeless.posted().len(), 8);
}

#[test]
fn a_reporters_cooldown_is_reported_and_not_waited_for() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    workspace.write("false.jsonl", lines(&vec![proof(&vote("v0", 0, "a"), &vote("v0", 0, "a")); 5]));
    workspace.write("true.json", double_vote("v0", 0).to_string());
    workspace.run("submit false.jsonl --reporter me").exits(1).says("5 refused");
    workspace.run("submit true.json --reporter me").exits(1).says("refused, reporter_cooldown");
}
