//! Checkpoints (c2sp.org/tlog-checkpoint) in signed notes (c2sp.org/signed-note), and the key that checks them.

use std::fmt::{self, Write as _};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::encoding::{base64, parse_hash, parse_number};
use crate::crypto::{PublicKey, SecretKey, from_base64};
use crate::store::tree::Frontier;
use crate::types::{Digest, InvalidValue, Name, excerpt, text_form};

/// The signature type of Ed25519 in a signed note.
const ED25519: u8 = 1;

/// A commitment to the first `size` entries of a journal.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checkpoint {
    pub size: u64,
    pub root: Digest,
}

impl Checkpoint {
    pub fn of(size: u64, tree: &Frontier) -> Self {
        Self { size, root: tree.root() }
    }
}

/// The public half of a journal key, with its name. The name is also the origin line of the checkpoints.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct VerifierKey {
    name: String,
    key: PublicKey,
}

impl VerifierKey {
    /// Each portal of a network has a journal of its own, so the name ends in a hash of the key.
    pub(super) fn new(chain_id: &Name, sandbox: bool, key: PublicKey) -> Self {
        let mut name = String::from(if sandbox { "slashgate-sandbox/" } else { "slashgate/" });
        for byte in chain_id.as_str().bytes() {
            if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
                name.push(byte.into());
            } else {
                let _ = write!(name, "%{byte:02X}");
            }
        }
        Self { name: format!("{name}/{:.16}", Digest::of(key.to_string())), key }
    }

    pub fn origin(&self) -> &str {
        &self.name
    }

    pub(super) fn is_public_half_of(&self, secret: &SecretKey) -> bool {
        self.key == secret.public()
    }

    fn typed_bytes(&self) -> Vec<u8> {
        std::iter::once(ED25519).chain(self.key.ed25519_bytes().into_iter().flatten()).collect()
    }

    fn id(&self) -> [u8; 4] {
        let [a, b, c, d, ..] = Digest::of_parts(&[self.name.as_bytes(), b"\n", &self.typed_bytes()]).0;
        [a, b, c, d]
    }

    pub(super) fn signed_note(&self, checkpoint: Checkpoint, secret: &SecretKey) -> String {
        let text = format!("{}\n{}\n{}\n", self.name, checkpoint.size, base64(checkpoint.root.0));
        let signature = base64([&self.id()[..], &secret.sign(text.as_bytes())].concat());
        format!("{text}\n— {} {signature}\n", self.name)
    }

    /// Verifies this key's signature on a note, and returns the checkpoint in it. Other signatures, such as a
    /// witness's, are ignored.
    pub fn verify_note(&self, note: &str) -> Result<Checkpoint, InvalidValue> {
        let Some((text, signatures)) = note.rfind("\n\n").map(|gap| note.split_at(gap + 1)) else {
            return Err(InvalidValue::expected("a checkpoint, an empty line and its signature", note));
        };
        let ours = signatures.lines().find_map(|line| {
            let (name, signature) = line.strip_prefix("— ")?.split_once(' ')?;
            Some(from_base64(signature).filter(|_| name == self.name)?.strip_prefix(&self.id())?.to_vec())
        });
        let mut lines = text.lines();
        let [origin, size, root] = std::array::from_fn(|_| lines.next().unwrap_or_default());
        let Some(signature) = ours.filter(|_| origin == self.name) else {
            return Err(InvalidValue(format!(
                "the checkpoint, which names the journal {}, is not signed by the key {self}",
                excerpt(origin)
            )));
        };
        if !self.key.verify_strict(text.as_bytes(), &signature) {
            return Err(InvalidValue("the checkpoint's signature does not verify".into()));
        }
        Ok(Checkpoint { size: parse_number(size)?, root: parse_hash(root)? })
    }
}

impl fmt::Display for VerifierKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}+{}+{}", self.name, const_hex::encode(self.id()), base64(self.typed_bytes()))
    }
}

impl FromStr for VerifierKey {
    type Err = InvalidValue;

    /// An error never repeats the text, which may be a secret key given by mistake.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let parse = || {
            let (name, rest) = text.trim().split_once('+')?;
            let (id, bytes) = rest.split_once('+')?;
            let key = format!("ed25519:{}", const_hex::encode(from_base64(bytes)?.strip_prefix(&[ED25519])?));
            let parsed = Self { name: name.into(), key: key.parse().ok()? };
            // The portal's own names are printable ASCII. Requiring that makes any parsed name safe to print.
            let is_name = (1..2000).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_graphic());
            (is_name && const_hex::encode(parsed.id()).eq_ignore_ascii_case(id)).then_some(parsed)
        };
        parse()
            .ok_or_else(|| InvalidValue("expected a journal's key, NAME+ID+KEY, just as GET /log/key gives it".into()))
    }
}

text_form!(VerifierKey, "A journal's name, key id and key.", "^[^+ ]+\\+[0-9a-f]{8}\\+.+$", "NAME+0badc0de+KEY");
