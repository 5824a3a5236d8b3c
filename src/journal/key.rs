//! The key that signs checkpoints. A journal keeps one key for life, since auditors remember it.

use std::collections::BTreeMap;
use std::path::Path;

use super::checkpoint::{Checkpoint, VerifierKey};
use crate::crypto::SecretKey;
use crate::engine::Engine;
use crate::formats::decode_text;
use crate::rules::Failure;
use crate::store::{CHECKPOINT_NOTE, Session, Snapshot};

/// The database note that holds the [`VerifierKey`]. It is written at the first start.
pub(super) const PUBLIC_NOTE: &str = "log_key";

/// The database note that holds the secret key, unless that comes from a file.
pub(super) const SECRET_NOTE: &str = "log_secret";

#[derive(Clone)]
pub(crate) struct JournalKey {
    secret: SecretKey,
    verifier: VerifierKey,
}

impl JournalKey {
    /// Takes the key from `file`, or else from the database. This runs in the writer's transaction, so all replicas
    /// agree on one key.
    pub async fn load(engine: &Engine, file: Option<&Path>) -> Result<Self, Failure> {
        let given = file.map(read_secret).transpose()?;
        // A wrong key must not fail the writer's turn, so that error is returned inside `Ok`.
        let resolved = engine.with_session(move |session| Ok(Self::resolve(session, given)?)).await;
        let key = resolved.map_err(|refusal| Failure::new(refusal.detail))?.map_err(Failure::new)?;
        if file.is_some() {
            key.store_checkpoints(engine).await?;
        }
        Ok(key)
    }

    /// `export` cannot sign with a key that is in a file, so the database keeps a signed checkpoint for it.
    async fn store_checkpoints(&self, engine: &Engine) -> Result<(), Failure> {
        let key = self.clone();
        engine.store().sign_commits(move |size, tree| key.sign(Checkpoint::of(size, tree)));
        let key = self.clone();
        let stored = engine.with_session(move |session| {
            let checkpoint = Checkpoint::of(session.head().seq, session.tree()?);
            Ok(session.set_note(CHECKPOINT_NOTE, key.sign(checkpoint))?)
        });
        stored.await.map_err(|refusal| Failure::new(refusal.detail))
    }

    /// The key that a database's notes hold, if its secret is among them.
    pub(super) fn from_notes(notes: &BTreeMap<String, String>) -> Option<Self> {
        let key =
            Self { secret: notes.get(SECRET_NOTE)?.parse().ok()?, verifier: notes.get(PUBLIC_NOTE)?.parse().ok()? };
        key.verifier.is_public_half_of(&key.secret).then_some(key)
    }

    fn resolve(session: &mut Session, given: Option<SecretKey>) -> Result<Result<Self, String>, Failure> {
        let Some(known) = session.note(PUBLIC_NOTE)? else { return Self::create(session, given).map(Ok) };
        let verifier: VerifierKey = known.parse().map_err(Failure::new)?;
        let stored: Option<SecretKey> =
            session.note(SECRET_NOTE)?.map(|it| it.parse()).transpose().map_err(Failure::new)?;
        let remedy = match stored {
            Some(_) => "its secret is in the database, so leave out --log-key",
            None => "give the file with its secret as --log-key",
        };
        Ok(match given.or(stored) {
            Some(secret) if verifier.is_public_half_of(&secret) => Ok(Self { secret, verifier }),
            _ => Err(format!(
                "this journal is signed by the key {verifier}, and auditors would reject any other: {remedy}. If the key is \
                 lost, use slashgate export and slashgate import --new-log-key"
            )),
        })
    }

    fn create(session: &mut Session, given: Option<SecretKey>) -> Result<Self, Failure> {
        let should_store = given.is_none();
        let secret = given.unwrap_or_else(SecretKey::generate_ed25519);
        let network = session.books().network().clone();
        let verifier = VerifierKey::new(network.chain_id(), network.sandbox, secret.public());
        session.set_note(PUBLIC_NOTE, verifier.to_string())?;
        if should_store {
            session.set_note(SECRET_NOTE, secret.reveal())?;
        }
        Ok(Self { secret, verifier })
    }

    pub fn verifier(&self) -> &VerifierKey {
        &self.verifier
    }

    /// The signed checkpoint of a snapshot. Only what is committed is ever served, so no crash can fork the journal.
    pub fn checkpoint(&self, snapshot: &Snapshot) -> String {
        self.sign(Checkpoint::of(snapshot.head.seq, &snapshot.tree))
    }

    pub(super) fn sign(&self, checkpoint: Checkpoint) -> String {
        self.verifier.signed_note(checkpoint, &self.secret)
    }
}

fn read_secret(path: &Path) -> Result<SecretKey, Failure> {
    let fault = |why: &dyn std::fmt::Display| Failure::new(format!("the journal key {}: {why}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| fault(&format!("{error}; `slashgate keygen` writes one")))?;
    let secret: SecretKey = decode_text(&bytes).map_err(|why| fault(&why))?.parse().map_err(|why| fault(&why))?;
    if !secret.public().is_ed25519() {
        return Err(fault(&"checkpoints are signed with Ed25519; give a key of that kind"));
    }
    Ok(secret)
}
