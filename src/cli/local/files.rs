//! Reading the files that a user names, and creating new ones without overwriting any.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use anyhow::{Context, bail};
use flate2::read::MultiGzDecoder;

use super::exit::Unavailable;
use super::output::note;
use crate::crypto::{PublicKey, SecretKey};
use crate::formats::decode_text;

/// The limit on a file, also once it is unpacked, since it is held in memory.
const MAX_BYTES: u64 = 2 << 30;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// What to call the file in a message.
pub(crate) fn name(path: &Path) -> String {
    if is_stdin(path) { "standard input".into() } else { path.display().to_string() }
}

/// The text of a file, or of standard input for `-`: gzipped or not, in any encoding that [`decode_text`] knows.
pub(crate) fn read_text(path: &Path) -> anyhow::Result<String> {
    if is_stdin(path) && io::stdin().is_terminal() {
        note!("reading standard input; Ctrl-D ends it");
    }
    let read = if is_stdin(path) { read_all(io::stdin()) } else { File::open(path).and_then(read_all) };
    let mut bytes = read.map_err(|error| Unavailable(format!("cannot read {}: {error}", name(path))))?;
    if bytes.starts_with(&[0x1f, 0x8b]) {
        bytes = read_all(MultiGzDecoder::new(&bytes[..])).with_context(|| format!("cannot unpack {}", name(path)))?;
    }
    Ok(decode_text(&bytes).with_context(|| name(path))?.into_owned())
}

fn read_all(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other("it is over 2 GiB; split it"));
    }
    Ok(bytes)
}

/// Makes a file, and never replaces one.
pub(crate) fn create(path: &Path, text: &str) -> anyhow::Result<()> {
    create_with_mode(path, text, 0o666)
}

/// Makes a file that only its owner can read, and never replaces one.
pub(crate) fn create_private(path: &Path, text: &str) -> anyhow::Result<()> {
    create_with_mode(path, text, 0o600)
}

fn create_with_mode(path: &Path, text: &str, mode: u32) -> anyhow::Result<()> {
    check_free(path)?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, mode);
    #[cfg(not(unix))]
    let _ = mode;
    let written = options.write(true).create_new(true).open(path).and_then(|mut file| {
        // A partly written file is removed, since it would block the next attempt.
        file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).inspect_err(|_| drop(fs::remove_file(path)))
    });
    Ok(written.map_err(|error| Unavailable(format!("cannot write {}: {error}", path.display())))?)
}

pub(crate) fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Fails if `path` exists. A command that creates several files checks them all before it creates the first.
pub(crate) fn check_free(path: &Path) -> anyhow::Result<()> {
    if exists(path) {
        bail!("{} exists already, and is never overwritten; move it, or choose another name", path.display());
    }
    Ok(())
}

/// What a key file holds.
pub(crate) fn key_text(key: &SecretKey) -> String {
    key.reveal() + "\n"
}

pub(crate) fn read_key(path: &Path) -> anyhow::Result<SecretKey> {
    read_text(path)?
        .parse()
        .with_context(|| format!("{} is no key file of `slashgate keygen` or of a node", name(path)))
}

/// Reads an argument that is a public key, or a file with a public or a secret one.
pub(crate) fn public_key(argument: &str) -> Result<PublicKey, String> {
    let path = Path::new(argument);
    let key = if argument.contains(':') && !exists(path) {
        argument.parse()
    } else {
        let text = read_text(path).map_err(|error| format!("{error:#}; give ed25519:<hex>, or a key file"))?;
        let is_secret = text.contains("-secret:") || text.contains("priv_key");
        if is_secret { text.parse().map(|key: SecretKey| key.public()) } else { text.trim().parse() }
    };
    key.map_err(|error| error.to_string())
}
