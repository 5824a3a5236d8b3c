//! No command repeats a secret key that is given as the wrong argument.

use base64::Engine as _;
use slashgate::Digest;

use super::*;

/// Every argument that takes a file or a key, marked `%`. Each command fails or ends by itself.
const COMMANDS: &[&str] = &[
    "serve --listen 127.0.0.1:0 --network %",
    "serve --listen 127.0.0.1:0 --network missing.toml --labels %",
    "serve --listen nowhere --labels %",
    "serve --listen nowhere --observer-key %",
    "serve --listen nowhere --database sqlite://%",
    "init --from % --out new.toml",
    "init --chain-id c --member % --observer % --validator v=% --out never/new.toml",
    "keygen --show %",
    "submit %",
    "submit % --json",
    "verify %",
    "verify proof.json --network %",
    "verify receipt.txt --log-key %",
    "sign vote --key % --validator v0",
    "sign proof --key v0.key --validator v0 --format native --chain-id c --offence bad_anchor --witness v1=%",
    "approve % --key g0.key",
    "send %",
    "unjail v3 --key %",
    "set-stakes % --position 1 --time 2026-01-01T00:00:00Z --key observer.key",
    "set-observers % --key observer.key",
    "register new % --control-key % --stake 1 --key g0.key",
    "show %",
    "void % --reason r --key g0.key",
    "import % --database sqlite://imported.db",
    "export out.jsonl --database sqlite://%",
    "audit URL --log-key %",
    "audit URL --network %",
    "audit URL --state %",
];

#[test]
fn no_command_repeats_a_secret() {
    let portal = Setup::default().start();
    let workspace = Workspace::at(&portal.url);
    let hash = portal.slash(&double_vote("v0", 0));
    workspace.write("network.toml", portal.setup.network_file());
    workspace.write("proof.json", double_vote("v0", 0).to_string());
    workspace.write("receipt.txt", portal.call("GET", &format!("/evidence/{hash}/receipt"), &[], &[]).text);

    let seed = Digest::of("misplaced");
    let ours = key("misplaced").reveal();
    let public = const_hex::decode(public("misplaced").trim_start_matches("ed25519:")).unwrap();
    let pair = base64::engine::general_purpose::STANDARD.encode([&seed.0[..], &public].concat());
    let nodes = json!({"priv_key": {"type": "tendermint/PrivKeyEd25519", "value": pair}});
    let files = [
        ("ours.key", format!("{ours}\n")),
        ("cut.key", ours[..70].into()),
        ("node.json", format!("{nodes:#}\n")),
        ("line.json", nodes.to_string()),
        ("cut.json", nodes.to_string()[..110].into()),
    ];
    for (name, content) in &files {
        workspace.write(name, content);
    }
    for given in files.iter().map(|(name, _)| *name).chain([&*ours, &nodes.to_string()]) {
        for command in COMMANDS {
            let ran = workspace.run(&command.replace('%', given).replace("URL", &portal.url));
            assert!(!ran.err.contains("unexpected argument"), "{command}: {ran:?}");
            let shown = format!("{}{}", ran.out, ran.err);
            let secrets = [&seed.to_string()[..12], &seed.to_string()[30..42], &pair[..12], &pair[24..36]];
            assert!(!secrets.iter().any(|secret| shown.contains(secret)), "{command} with {given}: {shown}");
        }
    }
    for (name, content) in files {
        assert_eq!(workspace.read(name), content);
    }
}

#[test]
fn a_key_that_is_given_as_text_reaches_no_portal() {
    let workspace = Workspace::offline();
    let line = format!("pause --until {} --reason {} --key g0.key", at(DAY), key("g0").reveal());
    workspace.run(&line).exits(2).says("argument 5 holds a secret key");
    let ran = workspace.run("show --url ftp://me:hunter2@127.0.0.1").exits(2).says("expected a URL");
    assert!(!ran.err.contains("hunter2"), "{ran:?}");
}

#[test]
fn a_key_in_the_variable_that_names_its_file_is_not_repeated() {
    let workspace = Workspace::offline();
    let secret = key("g0").reveal();
    workspace.write("network.toml", Setup::default().network_file());
    for (line, code) in [("serve --help", 0), ("serve --listen 127.0.0.1:0", 1)] {
        let ran = CommandResult::from(workspace.command(line).env("SLASHGATE_LOG_KEY", &secret).output().unwrap())
            .exits(code);
        assert!(!format!("{ran:?}").contains(&secret[20..40]), "{ran:?}");
    }
}
