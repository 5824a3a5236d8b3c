//! `slashgate keygen`, and key files.

use slashgate::SecretKey;

use super::*;

#[test]
fn a_new_key_is_private_and_its_public_half_is_printed() {
    let workspace = Workspace::offline();
    for (flags, scheme) in [("a.key", "ed25519:"), ("b.key --secp256k1", "secp256k1:")] {
        let printed = workspace.run(&format!("keygen {flags}")).exits(0).out;
        let file = &flags[..5];
        assert_eq!(printed, format!("{}\n", workspace.read(file).parse::<SecretKey>().unwrap().public()));
        assert!(printed.starts_with(scheme));
        assert_eq!(workspace.run(&format!("keygen --show {file} --json")).json()["key"], printed.trim());
        #[cfg(unix)]
        assert_eq!(std::os::unix::fs::MetadataExt::mode(&workspace.path(file).metadata().unwrap()) & 0o777, 0o600);
    }
}

#[test]
fn a_key_is_never_overwritten() {
    let workspace = Workspace::offline();
    workspace.run("keygen new.key g0.key").exits(1).says("g0.key exists already");
    assert_eq!(workspace.read("g0.key"), key("g0").reveal());
    assert!(!workspace.path("new.key").exists());
}

#[test]
fn a_key_file_that_windows_saved_is_the_same_key() {
    let workspace = Workspace::offline();
    let text = format!("\u{feff}{}\r\n", key("g0").reveal());
    workspace.write("wide.key", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(workspace.run("keygen --show wide.key").exits(0).out.trim(), public("g0"));
}
