//! The commands that start an action.

use super::*;

#[test]
fn every_action_runs_from_its_command() {
    let portal = Setup::default().validators(4, 20_000).start();
    let workspace = Workspace::at(&portal.url);
    let act = |keys: &str, line: &str| {
        let keys: String = keys.split(' ').map(|name| format!(" --key {name}.key")).collect();
        let action = workspace.run(&format!("{line}{keys} --json")).json();
        assert_eq!(action["state"], "executed", "{line}");
    };
    let govern = |line: &str| act("g0 g1", line);
    let status = |pointer: &str| portal.get("/status").pointer(pointer).unwrap().clone();
    let [first, second, third] = ["v0", "v1", "v2"].map(|id| portal.slash(&double_vote(id, 0)));
    portal.advance(HOUR);

    govern(&format!("void {first} --reason r"));
    govern(&format!("reduce {second} --keep-bps 5000 --reason r"));
    govern("pardon v2 v3 --from-position 0 --to-position 1 --reason r");
    govern("pardon --all --from-position 2 --to-position 3 --reason r");
    govern(&format!("pause --until {} --reason r", at(2 * DAY)));
    assert_eq!([&first, &third].map(|hash| portal.case(hash)["state"].clone()), ["voided", "voided"]);
    let slash = &portal.case(&second)["slash"];
    assert_eq!((&slash["keep_bps"], &slash["finalizes_at"]), (&json!(5000), &json!(at(2 * DAY))));
    assert_eq!([status("/pardons/0/validators"), status("/pardons/1/validators")], [json!(["v2", "v3"]), json!(null)]);

    act("observer", &format!("register new {} --stake 30000 --name New --control-key g2.key", public("new")));
    act("observer", "deposit new --amount 100000000000000000000");
    act("observer", "report downtime v3 --from-position 10 --to-position 19 --active-count 3");
    act("observer", &format!("mark --position 100 --position-ms 20000 --time {}", at(HOUR)));
    assert_eq!([portal.balances("new"), portal.balances("v3")], [(10u128.pow(20) + 30_000, 0), (19_900, 100)]);
    assert_eq!([status("/last_mark/position"), status("/last_mark/position_ms")], [json!("100"), json!(20_000)]);

    govern("drop-marks --from-position 1");
    govern("set-chain-id test-2 --from-position 500");
    govern(&format!("rotate-key v0 {} --from-position 500", public("next")));
    govern("set-control-key v0 g2.key");
    govern("set-policy escrow_seconds=3600 offences.downtime.rate_bps=7 offences.downtime.jail=false");
    assert_eq!([status("/last_mark/position"), status("/forks/0/chain_id")], ["0", "test-2"]);
    assert_eq!(portal.get("/validators/v0")["keys"][1]["key"], public("next"));
    let policy = ["escrow_seconds", "offences/downtime/rate_bps", "offences/downtime/jail"];
    assert_eq!(policy.map(|name| status(&format!("/policy/{name}"))), [json!(3600), json!(7), json!(false)]);

    act("g2", "unbond v0");
    portal.advance(31 * DAY);
    act("g2", "withdraw v0");
    act("v1", "unjail v1");
    assert_eq!(portal.get("/validators/v0")["status"], "withdrawn");
    assert_eq!(portal.get("/validators/v1")["jail"], json!(null));

    govern("set-observers v3.key");
    assert_eq!(status("/observers"), json!([public("v3")]));
    govern("set-observers --none");
    act("g0 g1 v3", "set-governance v3.key --threshold 1");
    assert_eq!([status("/observers"), status("/governance/members")], [json!([]), json!([public("v3")])]);
}

#[test]
fn stakes_are_set_from_a_file_and_a_header_is_trusted() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    portal.advance(HOUR);
    let stakes =
        json!([{"id": "v0", "key": public("v0"), "stake": 12_000}, {"id": "new", "key": public("new"), "stake": "7"}]);
    workspace.write("stakes.json", format!("\u{feff}{stakes}\r\n"));
    workspace.write("wrong.json", json!({"validators": [{"id": "v0", "key": public("v0"), "stake": 1.5}]}).to_string());
    workspace.write("two.json", format!("{stakes}\n{stakes}"));
    let set_stakes =
        |file| workspace.run(&format!("set-stakes {file} --position 100 --time {} --key observer.key", at(HOUR)));
    set_stakes("wrong.json").exits(1).says("validators[0].stake");
    set_stakes("two.json").exits(1).says("more text after its list");
    set_stakes("stakes.json").exits(0);
    assert_eq!(
        ["v0", "new", "v1"].map(|id| portal.get(&format!("/validators/{id}"))["power"].clone()),
        ["12000", "7", "0"]
    );
    workspace.run("show new").says("power       7");

    let line = format!("trust-header --height 200 --hash {} --key g0.key --key g1.key --json", "AB".repeat(32));
    let action = workspace.run(&line).json();
    assert_eq!([&action["state"], &action["body"]["hash"]], ["executed", &"ab".repeat(32)]);
}

#[test]
fn a_portal_on_the_real_clock_takes_actions_too() {
    let portal = Setup { clock: None, ..Setup::default() }.start();
    let action = Workspace::at(&portal.url).run("unbond v0 --key v0.key --json").json();
    assert_eq!((&action["state"], action["body"].get("sandbox")), (&json!("executed"), None));
}

#[test]
fn a_deposit_with_a_fixed_nonce_is_made_once() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let line = "deposit v0 --amount 5 --key observer.key --nonce tx-1";
    workspace.run(line).exits(2).says("--expires-at");
    for _ in 0..2 {
        workspace.run(&format!("{line} --expires-at {}", at(DAY))).exits(0);
    }
    assert_eq!(portal.balances("v0"), (10_005, 0));
}

#[test]
fn mistakes_are_named() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    workspace.run("keygen secp.key --secp256k1").exits(0);
    workspace.run("unbond v0 --key v1.key").exits(1).says("not_authorized");
    workspace.run("unbond v0 --key secp.key").exits(1).says("only Ed25519 keys sign actions");
    workspace.run("unbond v0").exits(2).says("--key");
    workspace.run("pardon --from-position 0 --to-position 1 --reason r --key g0.key").exits(2);
    workspace.run("set-policy bands=1 bands.minor=2 --key g0.key").exits(1).says("bands.minor clashes");
}
