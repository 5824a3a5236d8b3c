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
fn init(workspace: &Workspace, flags: &str) -> Value {
    workspace.run(&format!("init {flags}")).exits(0);
    let network = toml::from_str(&workspace.read("network.toml")).unwrap();
    fs::remove_file(workspace.path("network.toml")).unwrap();
    network
}

#[test]
fn a_portal_starts_on_the_plain_file_and_obeys_the_keys_beside_it() {
    let workspace = Workspace::offline();
    let portal = Setup { network: init(&workspace, "--validator v0=v0.key"), clock: None, ..Setup::default() }.start();
    workspace
        .run(&format!("void {} --reason r --key member.key --url {}", portal.slash(&double_vote("v0", 0)), portal.url))
        .says("is executed");
    assert_eq!(portal.get("/status")["observers"], json!([public("observer")]));
}

#[test]
fn the_commented_settings_are_the_presets_own() {
    let workspace = Workspace::offline();
    workspace.run("init --preset tombstone").exits(0);
    let text = workspace.read("network.toml");
    let settings = text.lines().filter_map(|line| line.strip_prefix("# ").filter(|it| it.contains("  # ")));
    let settings: Value = toml::from_str(&settings.collect::<Vec<_>>().join("\n")).unwrap();
    let portal = Setup { network: toml::from_str(&text).unwrap(), clock: None, ..Setup::default() }.start();
    let policy = portal.get("/status")["policy"].clone();
    assert_eq!(settings.as_object().unwrap().len(), 10);
    assert_eq!(with(policy.clone(), settings), policy);
}

#[test]
fn nothing_is_overwritten_and_a_refused_network_leaves_no_file() {
    let workspace = Workspace::offline();
    workspace.run("init --threshold 2").exits(1).says("threshold is 2");
    assert!(!workspace.path("network.toml").exists() && !workspace.path("member.key").exists());
    workspace.write("network.toml", "mine");
    workspace.run("init").exits(1).says("exists already");
    assert_eq!(workspace.read("network.toml"), "mine");
}

#[test]
fn a_genesis_in_any_of_its_shapes_gives_a_network_that_slashes() {
    let workspace = Workspace::offline();
    let moniker = "Zoë's \"node\" \\ ]]";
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
        workspace.write("genesis.json", shape.to_string());
        init(&workspace, "--from genesis.json")
    });
    assert!(networks.iter().all(|network| *network == networks[0]), "{networks:#?}");
    assert_eq!([&networks[0]["first_position"], &networks[0]["genesis_time"]], ["5", &at(0)]);

    let portal = Setup { network: networks[0].clone(), ..Setup::default() }.start();
    portal.slash(
        &workspace.run("sign proof --format cometbft --chain-id hub-1 --key v0.key --validator v0 --position 5").json(),
    );
    let validator = portal.get(&format!("/validators/{}", address("v0")));
    assert_eq!(
        json!([validator["name"], validator["frozen"], validator["in_committee"]]),
        json!([moniker, "70", true])
    );
}

#[test]
fn pages_make_one_list_that_a_block_dates() {
    let workspace = Workspace::offline();
    workspace.write("pages.json", [page(90, 3..6), page(90, 0..3), page(90, 6..7), page(90, 0..3)].join("\n"));
    let header = json!({"chain_id": "hub-1", "height": "91", "time": at(100)});
    workspace.write("block.json", json!({"result": {"block": {"header": header}}}).to_string());
    let network = init(&workspace, "--from pages.json block.json --position-ms 2000");
    assert_eq!(network["validators"].as_array().unwrap().len(), 7);
    assert_eq!([&network["chain_id"], &network["first_position"], &network["genesis_time"]], ["hub-1", "90", &at(98)]);
    workspace.run("init --from pages.json").exits(2).says("--chain-id");
}

#[test]
fn a_missing_page_is_named() {
    let workspace = Workspace::offline();
    for (name, range) in [("p1", 0..3), ("p2", 3..6), ("p3", 6..7), ("a", 0..3), ("b", 3..6)] {
        workspace.write(name, page(90, range));
    }
    workspace.write("later", page(91, 6..7));
    for (files, words) in [
        ("p1 p3", "4 of 7 validators: page 2 of 3 is missing; fetch /validators?height=90&per_page=3&page=N"),
        ("p2 p3", "page 1 of 3 is missing"),
        ("a b", "page 3 of 3 is missing"),
        ("a", "pages 2, 3 of 3 are missing"),
        ("p1 p1 p3", "page 2 of 3 is missing"),
        ("p1 p2 later", "p1 is of height 90 and later of height 91"),
    ] {
        workspace.run(&format!("init --chain-id hub-1 --from {files}")).exits(1).says(words);
    }
}

#[test]
fn an_unsupported_key_or_a_wrong_address_is_named() {
    let workspace = Workspace::offline();
    let from = |other: Value| {
        let validators = [listed("v0"), with(listed("v1"), other)].map(|it| with(it, json!({"power": "1"})));
        workspace.write("genesis.json", genesis(json!({"validators": validators})).to_string());
        workspace.run("init --from genesis.json").exits(1)
    };
    from(json!({"address": address("v2")})).says(&format!("its key has another address, {}", address("v1")));
    from(json!({"name": "odd", "pub_key": {"type": "cometbft/PubKeyBls12_381", "value": "AAAA"}}))
        .says(r#"validator "odd" has a key of type "cometbft/PubKeyBls12_381""#);
    assert_eq!(init(&workspace, "--from genesis.json --skip-unsupported")["validators"].as_array().unwrap().len(), 1);
}

fn block(height: u64, time: &str, evidence: Value) -> String {
    let header = json!({"chain_id": "hub-1", "height": height.to_string(), "time": time});
    json!({"result": {"block": {"header": header, "data": {"txs": []}, "evidence": {"evidence": evidence}}}})
        .to_string()
}

fn staked(name: &str, status: &str) -> Value {
    json!({
        "consensus_pubkey": {"@type": "/cosmos.crypto.ed25519.PubKey", "key": base64_key(name)},
        "status": status, "tokens": "7000000", "description": {"moniker": format!("Node {name}")},
    })
}

fn column(network: &Value, name: &str) -> Value {
    network["validators"].as_array().unwrap().iter().map(|validator| validator[name].clone()).collect()
}

#[test]
fn the_evidence_in_the_block_that_starts_a_portal_is_enforced() {
    let workspace = Workspace::offline();
    let mut evidence =
        workspace.run("sign proof --format cometbft --chain-id hub-1 --key v0.key --validator v0 --position 88").json();
    evidence["value"]["Timestamp"] = at(0).into();
    let block = block(90, &at(8), json!([evidence]));
    workspace.write("block.json", &block);
    workspace.write("page.json", page(90, 0..7));
    let network = init(&workspace, "--from block.json page.json");
    let calendar = json!([network["first_position"], network["genesis_time"], network["position_ms"]]);
    assert_eq!(calendar, json!(["88", at(0), 4000]));
    let portal = Setup { network, ..Setup::default() }.start();
    portal.slash(&serde_json::from_str(&block).unwrap());
    assert_eq!(portal.get(&format!("/validators/{}", address("v0")))["frozen"], "70");
}

#[test]
fn the_pace_is_measured_and_a_doubtful_calendar_is_named() {
    let workspace = Workspace::offline();
    let validators = json!([with(listed("v0"), json!({"power": "700"}))]);
    workspace.write("first", genesis(json!({"initial_height": "1", "validators": validators})).to_string());
    workspace.write("exported", genesis(json!({"initial_height": "500", "validators": validators})).to_string());
    for (height, seconds) in [(1001, 5000), (2001, 7000), (2003, 7004)] {
        workspace.write(&height.to_string(), block(height, &at(seconds), Value::Null));
    }
    for (files, pace, warnings) in [
        ("first 1001", 5000, &[][..]),
        ("first 1001 2001 2003", 2000, &[]),
        ("first", 6000, &["a guess"]),
        ("exported", 6000, &["a guess", "an exported genesis"]),
        ("exported 1001", 6000, &["a guess"]),
        ("exported 2001 2003", 2000, &["over only 2"]),
        ("exported --position-ms 70 --genesis-time 2026-01-01T00:00:00Z", 70, &[]),
    ] {
        let run = workspace.run(&format!("init --from {files} --member v1.key --observer v2.key --json")).exits(0);
        fs::remove_file(workspace.path("network.toml")).unwrap();
        assert_eq!(run.err.lines().count(), warnings.len(), "{files}: {}", run.err);
        assert!(warnings.iter().all(|words| run.err.contains(words)), "{files}: {}", run.err);
        assert_eq!(run.json()["network"]["position_ms"], pace, "{files}");
    }
}

#[test]
fn the_staking_modules_list_gives_names_and_says_its_unit() {
    let workspace = Workspace::offline();
    let list = json!([staked("v0", "BOND_STATUS_BONDED"), staked("v1", "BOND_STATUS_UNBONDED")]);
    let answer = |pagination| json!({"validators": list, "pagination": pagination}).to_string();
    workspace.write("staking.json", answer(json!({"next_key": null, "total": "2"})));
    workspace.write("page.json", json!({"validators": [with(listed("v1"), json!({"voting_power": "7"}))]}).to_string());
    let network = init(&workspace, "--chain-id hub-1 --from staking.json page.json");
    assert_eq!([column(&network, "name"), column(&network, "stake")], [json!(["Node v1"]), json!(["7"])]);

    for (pagination, words) in [
        (json!({"next_key": "FA==", "total": "3"}), "2 of 3 validators"),
        (json!({"next_key": "FA==", "total": "0"}), "not the last page"),
    ] {
        workspace.write("cut.json", answer(pagination));
        workspace.run("init --chain-id hub-1 --from cut.json").exits(1).says(words);
    }
    workspace
        .run("init --chain-id hub-1 --from staking.json")
        .exits(0)
        .says("bonded tokens")
        .says("leaving out 1 validator");
    let text = workspace.read("network.toml");
    assert!(text.contains("# Each stake is bonded tokens"), "{text}");
    let network = toml::from_str(&text).unwrap();
    assert_eq!([column(&network, "name"), column(&network, "stake")], [json!(["Node v0"]), json!(["7000000"])]);
}

#[test]
fn a_full_page_with_no_total_may_be_cut() {
    let workspace = Workspace::offline();
    for (size, is_warned) in [(100, true), (99, false)] {
        let list: Vec<_> = (0..size).map(|n| with(listed(&format!("v{n}")), json!({"voting_power": "5"}))).collect();
        workspace.write("page.json", json!({"validators": list, "pagination": null}).to_string());
        let run = workspace.run(&format!("init --chain-id hub-1 --from page.json --out {size}.toml")).exits(0);
        assert_eq!(run.err.contains("may be cut"), is_warned);
    }
}

#[test]
fn a_consumer_chains_initial_set_is_read_also_from_chunks() {
    let workspace = Workspace::offline();
    let set = json!({"initial_val_set": [{"pub_key": {"ed25519": base64_key("v0")}, "power": "700"}]});
    let governor = json!({"pubkey": listed("v1")["pub_key"], "value": {"amount": "1"}});
    let genutil = json!({"gen_txs": [{"body": {"messages": [governor]}}]});
    for module in [set.clone(), json!({"params": {}, "provider": set})] {
        let text = genesis(json!({"app_state": {"ccvconsumer": module, "genutil": genutil, "note": "é"}})).to_string();
        workspace.write("genesis.json", &text);
        let network = init(&workspace, "--from genesis.json");
        assert_eq!(column(&network, "id"), json!([address("v0")]));

        // The cut falls inside a character.
        let (first, second) = text.as_bytes().split_at(text.find('é').unwrap() + 1);
        for (number, bytes) in [first, second].into_iter().enumerate() {
            let chunk = json!({"chunk": number.to_string(), "total": "2", "data": BASE64_STANDARD.encode(bytes)});
            workspace.write(&format!("c{number}"), json!({"result": chunk}).to_string());
        }
        assert_eq!(init(&workspace, "--from c1 c0"), network);
    }
    workspace.run("init --from c0").exits(1).says("chunk 1 of the genesis is missing");
}

#[test]
fn a_node_gives_a_network_to_follow_from_the_header_that_was_asked_for() {
    let workspace = Workspace::offline();
    let demo = demo::Demo::of(workspace.command("demo --chain --listen 127.0.0.1:0"));
    let node = demo.node_url();
    let answer = request("GET", &format!("{node}/commit?height=7"), &[], &[]).unwrap().body;
    let hash = answer["result"]["signed_header"]["commit"]["block_id"]["hash"].as_str().unwrap();
    for (flags, code, words) in [
        (format!("--trust-height 8 --trust-hash {hash}"), 1, "not that of --trust-hash"),
        (format!("--trust-hash {hash}"), 1, "--trust-height"),
        ("--trust-height 999999".into(), 1, "current blockchain height"),
        ("--chain-id other".into(), 2, "--chain-id"),
    ] {
        workspace.run(&format!("init --node {node} {flags}")).exits(code).says(words);
        assert!(!workspace.path("network.toml").exists());
    }
    workspace.run(&format!("init --node {node} --trust-height 7")).exits(0).says(hash).says("--preset tombstone");
    let network: Value = toml::from_str(&workspace.read("network.toml")).unwrap();
    let root = json!([network["first_position"], network["trusted_hash"], network["position_ms"]]);
    assert_eq!(root, json!(["7", hash, 1000]));
    assert_eq!(column(&network, "id").as_array().unwrap().len(), 8);

    let policy = Setup { network, clock: None, ..Setup::default() }.start().get("/status")["policy"].take();
    let downtime = &policy["offences"]["downtime"];
    let figures = json!([policy["auto_unjail"], policy["min_stake"], downtime["maximum_bps"], downtime["jail"]]);
    assert_eq!(figures, json!([true, "1", 1, false]));
}

#[test]
fn a_secret_in_a_network_file_or_in_place_of_a_list_is_never_quoted() {
    let workspace = Workspace::offline();
    workspace.run("init --validator v0=v0.key").exits(0);
    let good = workspace.read("network.toml");
    let secret = key("v0").reveal();
    let digits = secret.split_once(':').unwrap().1;
    let public = key("v0").public().to_string();
    let pair = BASE64_STANDARD.encode([const_hex::decode(digits).unwrap(), vec![7; 32]].concat());
    for text in [
        good.replace(&public, &secret),
        good.replace(&public, digits),
        good.replace(&public, &format!("ed25519:{pair}")),
        good.replace(&format!("\"{public}\""), &secret),
        good.replace("\"10000\"", &format!("\"{secret}\"")),
        good.replace("\"graduated\"", &format!("\"{secret}\"")),
        format!("\"{secret}\" = 1\n{good}"),
        json!({"priv_key": {"type": "tendermint/PrivKeyEd25519", "value": pair}}).to_string(),
        json!({"validators": [secret]}).to_string(),
    ] {
        workspace.write("wrong", &text);
        for command in ["serve --listen 127.0.0.1:0 --network wrong", "init --out other.toml --from wrong"] {
            let said = workspace.run(command).exits(1).err;
            assert!(!said.contains(&digits[..12]) && !said.contains(&pair[..12]), "{said}");
        }
    }
}
