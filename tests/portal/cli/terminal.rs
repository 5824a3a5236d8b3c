//! What all commands share: exit codes, safe output, completions.

use super::fake_portal::FakePortal;
use super::*;

#[test]
fn the_exit_code_tells_refusal_from_misuse_from_trouble() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    workspace.run("show v0").exits(0).says("10000, and 0 frozen");
    workspace.run("show nobody").exits(1).says("not_found");
    workspace.run("show --url ftp://portal").exits(2);
    workspace.run("submit missing.json").exits(3).says("cannot read missing.json");
    Workspace::offline().run("queue").exits(3).says("cannot be reached");
    for answer in [(200, json!(["something else"])), (502, json!("bad gateway"))] {
        Workspace::at(&FakePortal::answering(vec![answer]).url).run("show").exits(3).says("check the URL");
    }
}

#[test]
fn json_output_is_the_portals_own_answer() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let hash = portal.slash(&reported_by("a/b?c#d", double_vote("v0", 0)));
    let id = portal.act(&["g0"], "void", json!({"evidence": [hash], "reason": "x"})).body["id"].clone();
    let id = id.as_str().unwrap();
    for (what, path) in [
        (&*hash, format!("/evidence/{hash}")),
        (id, format!("/actions/{id}")),
        ("v0", "/validators/v0".into()),
        ("a/b?c#d", "/reporters/a%2Fb%3Fc%23d".into()),
    ] {
        assert_eq!(workspace.run(&format!("show {what} --json")).json(), portal.get(&path));
    }
    assert_eq!(workspace.run("show --json").json(), portal.get("/status"));
    let queue = workspace.run("queue --json").json();
    assert_eq!((&queue["cases"][0]["hash"], &queue["actions"][0]["id"]), (&json!(hash), &json!(id)));
}

#[test]
fn show_tells_of_a_followed_chain_and_of_uptime() {
    let mut workspace = Workspace::offline();
    let demo = super::demo::Demo::of(workspace.command("demo --chain --listen 127.0.0.1:0"));
    workspace.url = demo.url.clone();
    eventually("the chain is followed", || workspace.run("show --chain --json").json()["state"] == "following");
    workspace.run("show chain").exits(0).says("Chain: following").says("node-1      ");
    let validators = request("GET", &format!("{}/validators", demo.url), &[], &[]).unwrap().body;
    let id = validators["items"][0]["id"].as_str().unwrap();
    workspace.run(&format!("show {} --uptime", id.to_lowercase())).exits(0).says(&format!("Validator {id} signed "));
    workspace.run(&format!("show {id}")).exits(0).says("uptime      signed ");
}

#[test]
fn a_portals_text_cannot_steer_the_terminal() {
    let portal = Setup::default().start();
    let reason = "a\u{1b}[2J\rb\nc\u{9b}d\u{202e}";
    let workspace = Workspace::at(&portal.url);
    let hash = portal.slash(&double_vote("v0", 0));
    let id = portal.govern("void", json!({"evidence": [hash], "reason": reason})).executed();
    let liar = FakePortal::answering(vec![(422, json!({"code": "malformed", "detail": reason}))]);
    let shown =
        [hash.clone(), id, format!("{hash} --json")].map(|what| workspace.run(&format!("show {what}")).exits(0));
    for CommandResult { out, err, .. } in shown.into_iter().chain([Workspace::at(&liar.url).run("show").exits(1)]) {
        let text = out + &err;
        assert!(text.contains("[2J") && !text.contains(['\u{1b}', '\r', '\u{9b}', '\u{202e}']), "{text:?}");
        assert!(!text.contains("b\nc"), "{text:?}");
    }
}

#[test]
fn a_closed_pipe_is_no_error_and_loses_no_proof() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    workspace.write("proofs.json", json!([double_vote("v0", 0), double_vote("v1", 0)]).to_string());
    let endless = "sign vote --key v0.key --validator v0 --count 10000000";
    for line in ["openapi", "completions bash", "submit proofs.json", "queue", endless] {
        let ran: CommandResult = workspace.command(line).stdout(closed_pipe()).output().unwrap().into();
        assert_eq!(ran.exits(0).err, "");
    }
    assert_eq!(portal.walk("/evidence").len(), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn output_that_cannot_be_written_is_an_error() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    CommandResult::from(Workspace::offline().command("openapi").stdout(full).output().unwrap())
        .exits(3)
        .says("cannot write");
}

#[test]
fn help_groups_the_commands_by_user() {
    let help = Workspace::offline().run("--help").exits(0).out;
    let validators = help.split("\n\n").find(|group| group.starts_with("Validators:")).unwrap();
    assert!(validators.contains("\n  reply ") && !validators.contains("void"), "{help}");
}

#[test]
fn every_shell_gets_completions() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        Workspace::offline().run(&format!("completions {shell}")).exits(0).says("keep-bps");
    }
}
