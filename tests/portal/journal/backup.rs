//! Export and import.

use std::fs;
use std::io::Write;

use flate2::write::GzEncoder;

use super::*;

#[track_caller]
fn export(portal: &Portal, flags: &[&str]) -> String {
    let output = run(&portal.folder, &[&["export", "-", "--database", &portal.database], flags].concat());
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The error is the command's message.
fn import(portal: &Portal, file: impl AsRef<[u8]>, flags: &[&str]) -> Result<(), String> {
    fs::write(portal.folder.path().join("journal"), file).unwrap();
    let output = run(&portal.folder, &[&["import", "journal", "--database", &portal.database], flags].concat());
    match output.status.code() {
        Some(0) => Ok(()),
        Some(1) => Err(String::from_utf8(output.stderr).unwrap()),
        _ => panic!("{output:?}"),
    }
}

fn gzipped(text: &str) -> Vec<u8> {
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(text.as_bytes()).unwrap();
    gzip.finish().unwrap()
}

fn on_sqlite(setup: Setup) -> Portal {
    let mut portal = Portal::stopped(setup);
    portal.database = format!("sqlite://{}", portal.folder.path().join("portal.db").display());
    portal
}

fn answers(portal: &Portal) -> Vec<String> {
    let lists = ["/log/key", "/log/checkpoint", "/status", "/validators", "/reporters", "/actions", "/events"];
    let cases = portal.walk("/evidence").into_iter().map(|it| format!("/evidence/{}", it["hash"].as_str().unwrap()));
    lists.map(String::from).into_iter().chain(cases).map(|path| text(portal, &path)).collect()
}

/// When the tests run on PostgreSQL, this goes from there to SQLite and back.
#[test]
fn an_imported_journal_gives_the_same_checkpoint_answers_and_future() {
    let original = history::everything();
    edit_database(&original, "INSERT INTO notes (name, data) VALUES ('a place', '17')");
    let file = export(&original, &[]);
    assert!(file.contains(r#""a place":"17""#));
    let mut copies = [on_sqlite(original.setup.clone()), Portal::stopped(original.setup.clone())];
    let mut passed_on = file.clone();
    for copy in &mut copies {
        import(copy, &passed_on, &[]).unwrap();
        copy.restart();
        assert_eq!(answers(copy), answers(&original));
        passed_on = export(copy, &[]);
        assert_eq!(passed_on, file);
    }
    for portal in [&original, &copies[1]] {
        portal.advance(DAY);
        assert_eq!(portal.post("/evidence", &double_vote("v0", 1)).body["reason"], "duplicate");
    }
    assert_eq!(answers(&copies[1]), answers(&original));
}

#[test]
fn a_journal_of_many_batches_is_imported_whole() {
    let portal = history::unsaturated().start();
    history::flood(&portal, 0, 1100);
    portal.advance(DAY);
    let file = export(&portal, &[]);
    let copy = Portal::stopped(portal.setup.clone());
    import(&copy, &file, &[]).unwrap();
    assert!(file.lines().count() > 2200 && export(&copy, &[]) == file);
}

#[test]
fn the_way_a_file_is_saved_makes_no_difference() {
    let portal = Setup::default().start();
    // In UTF-16 and UTF-32, these letters have the byte of a newline in them.
    portal.slash(&reported_by("Ċ\u{a05}Ā🦀", double_vote("v0", 1)));
    let file = export(&portal, &[]);
    let windows = format!("\u{feff}{}\r\n", file.replace('\n', "\r\n"));
    let sorted = file.lines().map(|line| serde_json::from_str::<Value>(line).unwrap().to_string());
    let variants: [Vec<u8>; 6] = [
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        file.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        file.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        gzipped(&windows),
        sorted.collect::<Vec<_>>().join("\n\n").into(),
        windows.into(),
    ];
    for variant in variants {
        let copy = on_sqlite(Setup::default());
        import(&copy, variant, &[]).unwrap();
        assert_eq!(export(&copy, &[]), file);
    }
}

#[test]
fn a_damaged_file_is_refused_with_its_line_and_leaves_the_database_empty() {
    let portal = history::three_cases();
    let file = export(&portal, &[]);
    let copy = Portal::stopped(Setup::default());
    let lines = file.split_inclusive('\n').collect::<Vec<_>>();
    let last = file.lines().count();
    let settled = first(&portal, "case.finalized") as usize + 1;
    let without = |number: usize| [&lines[..number - 1], &lines[number..]].concat().concat();
    let changed = |number: usize, from, to| file.replace(lines[number - 1], &lines[number - 1].replacen(from, to, 1));
    for (damaged, line, words) in [
        (String::new(), 1, "empty"),
        (without(1), 1, "not how a journal starts"),
        (changed(1, "1", "2"), 1, "format version 2"),
        (without(4), 4, "it is missing"),
        (changed(settled, r#""1000""#, r#""1001""#), settled, "data.amount_slashed"),
        (changed(settled, "}", ""), settled, "not a journal entry"),
        (changed(last - 1, "00:00:00Z", "00:00:01Z"), last - 1, "data.finalizes_at"),
        (without(last - 1), last - 1, "was exported with"),
        (without(last), last - 1, "cut short"),
        (file[..file.len() - 9].into(), last, "cut short"),
        (changed(last, "00:01:00Z", "00:02:00Z"), last, "checksum"),
        (changed(2, r#""jail_seconds":86400"#, r#""jail_seconds":86401"#), last, "root"),
        (file.repeat(2), last, "not a journal entry"),
    ] {
        let refusal = import(&copy, damaged, &[]).unwrap_err();
        assert!(refusal.contains(&format!("line {line}:")) && refusal.contains(words), "{line}, {words}: {refusal}");
    }
    assert!(import(&copy, &gzipped(&file)[..900], &[]).unwrap_err().contains("line "));
    assert_eq!(run(&copy.folder, &["import", "no-such-file"]).status.code(), Some(3));
    import(&copy, &file, &[]).unwrap();
    assert!(import(&copy, &file, &[]).unwrap_err().contains("holds a journal already"));
    assert_eq!(export(&copy, &[]), file);
}

#[test]
fn an_export_is_private_and_appears_only_when_whole() {
    let portal = history::three_cases();
    let path = portal.folder.path().join("backup.jsonl.gz");
    let export_to_file = |flags: &[&str]| {
        run(&portal.folder, &[&["export", "backup.jsonl.gz", "--database", &portal.database], flags].concat())
    };
    assert!(export_to_file(&[]).status.success());
    let saved = fs::read(&path).unwrap();
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(&saved[..])).unwrap(), export(&portal, &[]));
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&path.metadata().unwrap()) & 0o777, 0o600);

    assert!(String::from_utf8_lossy(&export_to_file(&[]).stderr).contains("--force"));
    edit_database(&portal, "UPDATE journal SET leaf = replace(leaf, 'v2', 'v3')");
    assert!(String::from_utf8_lossy(&export_to_file(&["--force"]).stderr).contains("do not match its checkpoint"));
    assert_eq!(fs::read(&path).unwrap(), saved);
}

#[test]
fn without_its_secret_a_journal_goes_on_only_under_a_key_that_is_asked_for() {
    let portal = Setup::default().start();
    let file = export(&portal, &["--no-secret-key"]);
    assert!(export(&portal, &[]).contains("ed25519-secret:") && !file.contains("ed25519-secret:"));
    let [mut locked, mut rekeyed] = [(); 2].map(|()| Portal::stopped(Setup::default()));
    import(&locked, &file, &[]).unwrap();
    assert!(locked.try_restart().unwrap_err().contains("--log-key"));
    import(&rekeyed, &file, &["--new-log-key"]).unwrap();
    rekeyed.restart();
    assert_eq!(leaves(&rekeyed), leaves(&portal));
    assert_ne!(text(&rekeyed, "/log/key"), text(&portal, "/log/key"));
}

/// The file with a change to its trailer, and the checksum recomputed, as anyone could.
fn with_trailer(file: &str, change: impl FnOnce(&mut Value)) -> String {
    let (entries, last) = file.trim_end().rsplit_once('\n').unwrap();
    let mut trailer: Value = serde_json::from_str(last).unwrap();
    change(&mut trailer);
    let covered =
        json!([trailer["checkpoint"]["size"], trailer["checkpoint"]["root"], trailer["time"], trailer["notes"]]);
    trailer["checksum"] = json!(slashgate::Digest::of(covered.to_string()));
    format!("{entries}\n{trailer}\n")
}

fn trailer(file: &str) -> Value {
    serde_json::from_str(file.lines().last().unwrap()).unwrap()
}

#[test]
fn an_export_carries_the_signed_checkpoint_wherever_the_key_is_kept() {
    for portal in [Setup::default().start(), with_key_file(Setup::default())] {
        for _ in 0..2 {
            let file = export(&portal, &["--no-secret-key"]);
            assert_eq!(trailer(&file)["notes"]["log_checkpoint"], text(&portal, "/log/checkpoint"));
            portal.post("/evidence", &double_vote("v0", 1));
        }
    }
}

#[test]
fn a_journal_that_is_sound_but_not_the_signed_one_is_refused() {
    let [portal, other] = [(); 2].map(|()| Setup::default().start());
    portal.slash(&reported_by("watch-1", double_vote("v0", 1)));
    other.slash(&reported_by("thief", double_vote("v0", 1)));
    let genuine = export(&portal, &["--no-secret-key"]);
    let forged = export(&other, &["--no-secret-key"]);
    let key = text(&portal, "/log/key");
    let copy = Portal::stopped(Setup::default());

    let under_genuine_note = with_trailer(&forged, |it| it["notes"] = trailer(&genuine)["notes"].clone());
    assert!(import(&copy, under_genuine_note, &[]).unwrap_err().contains("not those of the signed checkpoint"));
    let under_genuine_key = with_trailer(&forged, |it| it["notes"]["log_key"] = key.trim().into());
    assert!(import(&copy, under_genuine_key, &[]).unwrap_err().contains("is not signed by the key"));
    assert!(import(&copy, &forged, &["--log-key", &key]).unwrap_err().contains("--log-key gives"));
    let unsigned = with_trailer(&forged, |it| drop(it["notes"].as_object_mut().unwrap().remove("log_checkpoint")));
    assert!(import(&copy, unsigned, &["--log-key", &key]).unwrap_err().contains("no signed checkpoint"));
    import(&copy, &genuine, &["--log-key", &key]).unwrap();
}

#[test]
fn a_database_of_format_version_1_is_exported_unmigrated_and_imported_unsigned() {
    let old = of_format_1();
    let file = export(&old, &[]);
    assert_eq!(run_sql(&old.database, "UPDATE _sqlx_migrations SET success = success"), 1);
    assert_eq!(trailer(&file)["notes"]["log_checkpoint"], Value::Null);

    let mut copy = Portal::stopped(old.setup.clone());
    import(&copy, &file, &[]).unwrap();
    fs::write(copy.folder.path().join("log.key"), key("log").reveal()).unwrap();
    copy.restart();
    assert!(leaves(&copy).iter().eq(file.lines().skip(1).filter(|line| line.starts_with(r#"{"seq""#))));
}

#[test]
#[cfg(unix)]
fn a_database_in_a_read_only_folder_is_exported_with_what_is_still_in_its_wal() {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::CommandExt;

    const NOBODY: u32 = 65_534;
    let set_mode = |path: &Path, mode| fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    let mut portal = on_sqlite(Setup::default());
    portal.restart();
    portal.slash(&double_vote("v0", 1));
    let expected = export(&portal, &[]);
    portal.kill();

    // Root may write anywhere, so another user exports, with a program that it can reach.
    let programs = tempfile::tempdir().unwrap();
    let program = programs.path().join("slashgate");
    let built = env!("CARGO_BIN_EXE_slashgate");
    fs::hard_link(built, &program).or_else(|_| fs::copy(built, &program).map(drop)).unwrap();
    set_mode(programs.path(), 0o755);
    for files in [&["portal.db", "portal.db-wal", "portal.db-shm"][..], &["portal.db", "portal.db-wal"], &["portal.db"]]
    {
        if files.len() == 1 {
            run_sql(&portal.database, "PRAGMA wal_checkpoint(TRUNCATE)");
        }
        let backup = tempfile::Builder::new().prefix("a 100% #backup").tempdir().unwrap();
        for file in files {
            fs::copy(portal.folder.path().join(file), backup.path().join(file)).unwrap();
            set_mode(&backup.path().join(file), 0o444);
        }
        set_mode(backup.path(), 0o555);
        let mut command = std::process::Command::new(&program);
        if rustix::process::geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        let output = command.env_clear().current_dir(&backup).args(["export", "-"]).output().unwrap();
        set_mode(backup.path(), 0o755);
        assert!(output.stdout == expected.as_bytes(), "{files:?}: {}", String::from_utf8_lossy(&output.stderr));
    }
}
