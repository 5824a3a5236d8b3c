//! `slashgate init`

use std::ops::Range;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::*;

fn base64_key(name: &str) -> String {
    BASE64_STANDARD.encode(key(name).public().ed25519_bytes().unwrap())
}

fn address(name: &str) -> String {
    const_hex::encode_upper(slashgate::cometbft::address(&key(name).public()).unwrap())
}

fn listed(name: &str) -> Value {
    json!({"address": address(name), "pub_key": {"type": "tendermint/PubKeyEd25519", "value": base64_key(name)}})
}

fn genesis(more: Value) -> Value {
    with(json!({"chain_id": "hub-1", "genesis_time": "2026-01-01T00:00:00.000000001Z", "initial_height": "5"}), more)
}

/// Part of a list of seven.
fn page(height: u64, range: Range<usize>) -> String {
    let validators: Vec<_> = range.map(|n| with(listed(&format!("v{n}")), json!({"voting_power": "700"}))).collect();
    json!({"result": {"block_height": height.to_string(), "validators": validators, "total": "7"}}).to_string()
}

/// Runs `init`, and gives the file that it wrote.
#[track_caller]
fn init(desk: &Desk, flags: &str) -> Value {
    desk.run(&format!("init {flags}")).exits(0);
    let network = toml::from_str(&desk.read("network.toml")).unwrap();
    fs::remove_file(desk.path("network.toml")).unwrap();
    network
}

#[test]
fn a_portal_starts_on_the_plain_file_and_obeys_the_keys_beside_it() {
    let desk = Desk::offline();
    let portal = Setup { network: init(&desk, "--validator v0=v0.key"), clock: None, ..Setup::default() }.start();
    desk.run(&format!("void {} --reason r --key member.key --url {}", portal.slash(&double_vote("v0", 0)), portal.url))
        .says("is executed");
    assert_eq!(portal.get("/status")["observers"], json!([public("observer")]));
}

#[test]
fn the_commented_settings_are_the_presets_own() {
    let desk = Desk::offline();
    desk.run("init --preset tombstone").exits(0);
    let text = desk.read("network.toml");
    let settings = text.lines().filter_map(|line| line.strip_prefix("# ").filter(|it| it.contains("  # ")));
    let settings: Value = toml::from_str(&settings.collect::<Vec<_>>().join("\n")).unwrap();
    let portal = Setup { network: toml::from_str(&text).unwrap(), clock: None, ..Setup::default() }.start();
    let policy = portal.get("/status")["policy"].clone();
    assert_eq!(settings.as_object().unwrap().len(), 8);
    assert_eq!(with(policy.clone(), settings), policy);
}

#[test]
fn nothing_is_overwritten_and_a_refused_network_leaves_no_file() {
    let desk = Desk::offline();
    desk.run("init --threshold 2").exits(1).says("threshold is 2");
    assert!(!desk.path("network.toml").exists() && !desk.path("member.key").exists());
    desk.write("network.toml", "mine");
    desk.run("init").exits(1).says("exists already");
    assert_eq!(desk.read("network.toml"), "mine");
}

#[test]
fn a_genesis_in_any_of_its_shapes_gives_a_network_that_slashes() {
    let (desk, moniker) = (Desk::offline(), "Zoë's \"node\" \\ ]]");
    let validators =
        json!({"validators": [with(listed("v0"), json!({"power": "700", "name": format!("{moniker}\n")}))]});
    let message = json!({
        "pubkey": {"@type": "/cosmos.crypto.ed25519.PubKey", "key": base64_key("v0")},
        "description": {"moniker": moniker}, "value": {"denom": "stake", "amount": "700"},
    });
    let shapes = [
        genesis(with(validators.clone(), json!({"app_state": "anything"}))),
        json!({"jsonrpc": "2.0", "result": {"genesis": genesis(validators.clone())}}),
        genesis(json!({"initial_height": 5, "consensus": validators})),
        genesis(json!({"validators": [], "app_state": {"genutil": {"gen_txs": [{"body": {"messages": [message]}}]}}})),
    ];
    let networks = shapes.map(|shape| {
        desk.write("genesis.json", shape.to_string());
        init(&desk, "--from genesis.json")
    });
    assert!(networks.iter().all(|network| *network == networks[0]), "{networks:#?}");
    assert_eq!([&networks[0]["first_position"], &networks[0]["genesis_time"]], ["5", &at(0)]);

    let portal = Setup { network: networks[0].clone(), ..Setup::default() }.start();
    portal.slash(
        &desk.run("sign proof --format cometbft --chain-id hub-1 --key v0.key --validator v0 --position 5").json(),
    );
    let validator = portal.get(&format!("/validators/{}", address("v0")));
    assert_eq!(
        json!([validator["name"], validator["frozen"], validator["in_committee"]]),
        json!([moniker, "70", true])
    );
}

#[test]
fn pages_make_one_list_that_a_block_dates() {
    let desk = Desk::offline();
    desk.write("pages.json", [page(90, 3..6), page(90, 0..3), page(90, 6..7), page(90, 0..3)].join("\n"));
    let header = json!({"chain_id": "hub-1", "height": "91", "time": at(100)});
    desk.write("block.json", json!({"result": {"block": {"header": header}}}).to_string());
    let network = init(&desk, "--from pages.json block.json --position-ms 2000");
    assert_eq!(network["validators"].as_array().unwrap().len(), 7);
    assert_eq!([&network["chain_id"], &network["first_position"], &network["genesis_time"]], ["hub-1", "90", &at(98)]);
    desk.run("init --from pages.json").exits(2).says("--chain-id");
}

#[test]
fn a_missing_page_is_named() {
    let desk = Desk::offline();
    for (name, range) in [("p1", 0..3), ("p2", 3..6), ("p3", 6..7), ("a", 0..3), ("b", 3..6)] {
        desk.write(name, page(90, range));
    }
    desk.write("later", page(91, 6..7));
    for (files, words) in [
        ("p1 p3", "4 of 7 validators: page 2 of 3 is missing; fetch /validators?height=90&per_page=3&page=N"),
        ("p2 p3", "page 1 of 3 is missing"),
        ("a b", "page 3 of 3 is missing"),
        ("a", "pages 2, 3 of 3 are missing"),
        ("p1 p1 p3", "page 2 of 3 is missing"),
        ("p1 p2 later", "p1 is of height 90 and later of height 91"),
    ] {
        desk.run(&format!("init --chain-id hub-1 --from {files}")).exits(1).says(words);
    }
}

#[test]
fn an_unsupported_key_or_a_wrong_address_is_named() {
    let desk = Desk::offline();
    let from = |other: Value| {
        let validators = [listed("v0"), with(listed("v1"), other)].map(|it| with(it, json!({"power": "1"})));
        desk.write("genesis.json", genesis(json!({"validators": validators})).to_string());
        desk.run("init --from genesis.json").exits(1)
    };
    from(json!({"address": address("v2")})).says(&format!("its key has another address, {}", address("v1")));
    from(json!({"name": "odd", "pub_key": {"type": "cometbft/PubKeyBls12_381", "value": "AAAA"}}))
        .says(r#"validator "odd" has a key of type "cometbft/PubKeyBls12_381""#);
    assert_eq!(init(&desk, "--from genesis.json --skip-unsupported")["validators"].as_array().unwrap().len(), 1);
}
