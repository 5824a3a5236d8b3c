//! The real rules on the real store: one long transaction on a temporary SQLite file.

use std::sync::LazyLock;

use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::runtime::{Builder, Runtime};

use super::fixtures::*;
use crate::formats::Proof;
use crate::rules::books::registry_cache::RegistryCache;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::action::{ActionRecord, SignedAction};
use crate::rules::records::case::{Case, CaseKey, Slash};
use crate::rules::records::genesis::{Genesis, GenesisEntry};
use crate::rules::records::journal::Leaf;
use crate::rules::records::reputation::ScoreChange;
use crate::rules::records::validator::Validator;
use crate::rules::records::version::RulesVersion;
use crate::rules::refusal::split_refusal;
use crate::rules::transitions::admission::{self, Admitted, Submission};
use crate::rules::transitions::time;
use crate::rules::{Books, Code, Refusal, actions};
use crate::store::{Access, DatabaseUrl, Session, Store};
use crate::types::Digest;

static RUNTIME: LazyLock<Runtime> =
    LazyLock::new(|| Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap());

pub struct Harness {
    pub genesis: Genesis,
    /// None only between two transactions.
    session: Option<Session>,
    store: Store,
    keys: RegistryCache,
    nonce: u64,
    _folder: TempDir,
}

impl Harness {
    /// Opens the books of the usual [`network`], with these settings changed.
    pub fn with(settings: Value) -> Self {
        Self::under(RulesVersion::LATEST, settings)
    }

    /// Like [`Self::with`], under a given version of the rules. An old version holds until [`Self::reopen`].
    pub fn under(rules_version: RulesVersion, settings: Value) -> Self {
        let _context = RUNTIME.enter();
        let folder = tempfile::tempdir().unwrap();
        let url = DatabaseUrl::Sqlite(folder.path().join("books.db"));
        let store = RUNTIME.block_on(Store::open(&url, Access::Write)).unwrap();
        let genesis = Genesis::from_value(&network(settings)).unwrap();
        let mut session =
            store.write_or_create(&GenesisEntry { sandbox: false, network: genesis.clone(), rules_version }).unwrap();
        let keys = RegistryCache::load(&mut session.books()).unwrap();
        Self { genesis, session: Some(session), store, keys, nonce: 0, _folder: folder }
    }

    pub fn new() -> Self {
        Self::with(json!({}))
    }

    pub fn books(&mut self) -> Books<'_> {
        self.session.as_mut().unwrap().books()
    }

    /// Commits, and goes on with nothing in memory, as after a restart.
    pub fn reopen(&mut self) {
        let _context = RUNTIME.enter();
        self.session.take().unwrap().commit().unwrap();
        self.session = Some(self.store.write(None).unwrap());
    }

    /// Lets time pass until so many milliseconds after genesis.
    pub fn go_to(&mut self, millis: i64) {
        time::advance(&mut self.books(), at(millis)).unwrap();
    }

    pub fn submission(&mut self, document: &Value) -> Submission {
        let books = &mut self.session.as_mut().unwrap().books();
        if !self.keys.is_current(books) {
            self.keys = self.keys.updated(books).unwrap();
        }
        let proof = Proof::parse(&document.to_string(), &self.genesis.formats).unwrap();
        let checked = proof.verify(&self.keys.registry).map_err(Refusal::from);
        Submission { hash: proof.hash(), reporter: proof.reporter().cloned(), checked }
    }

    pub fn submit(&mut self, document: &Value) -> Result<Admitted, Refusal> {
        let submission = self.submission(document);
        split_refusal(admission::admit(&mut self.books(), &submission)).unwrap()
    }

    /// Submits a proof that must open a case.
    #[track_caller]
    pub fn open(&mut self, document: &Value) -> Case {
        let admitted = self.submit(document).unwrap();
        assert!(!admitted.is_duplicate, "{admitted:?}");
        admitted.case
    }

    /// Opens a case for a double vote, and gives its hash.
    #[track_caller]
    pub fn accuse(&mut self, id: &str, round: u64) -> Digest {
        self.open(&double_vote(id, round)).hash
    }

    pub fn send(&mut self, request: &SignedAction) -> Result<ActionRecord, Refusal> {
        split_refusal(actions::submit(&mut self.books(), request)).unwrap()
    }

    /// A new action, signed by the keys that it needs on the usual network.
    pub fn request(&mut self, kind: &str, fields: Value) -> SignedAction {
        let signers = match kind {
            "register" | "deposit" | "mark" | "report" | "set_stakes" | "payout" => vec!["o0"],
            "unbond" | "withdraw" | "unjail" => vec![fields["validator_id"].as_str().unwrap()],
            _ => vec!["g0", "g1"],
        };
        self.nonce += 1;
        sign(&body(kind, self.nonce, fields.clone()), &signers)
    }

    /// Sends an action that must run, and gives its id.
    #[track_caller]
    pub fn run(&mut self, kind: &str, fields: Value) -> Digest {
        let request = self.request(kind, fields);
        let record = self.send(&request).unwrap();
        assert!(record.executed.is_some(), "{kind} is still pending");
        record.id
    }

    #[track_caller]
    pub fn void(&mut self, hash: Digest) {
        self.run("void", json!({"evidence": [hash], "reason": "a fault"}));
    }

    #[track_caller]
    pub fn reduce(&mut self, hash: Digest, keep_bps: u32) {
        self.run("reduce", json!({"evidence": [hash], "keep_bps": keep_bps, "reason": "a mishap"}));
    }

    #[track_caller]
    pub fn refuses(&mut self, kind: &str, fields: Value, code: Code, words: &str) {
        let request = self.request(kind, fields);
        self.refuses_request(&request, code, words);
    }

    /// Asserts the code, words of the detail, and that nothing has changed.
    #[track_caller]
    pub fn refuses_request(&mut self, request: &SignedAction, code: Code, words: &str) {
        let before = self.state_affected_by(request.body().id);
        assert_refusal(&self.send(request).unwrap_err(), code, words);
        assert_eq!(self.state_affected_by(request.body().id), before);
    }

    #[track_caller]
    pub fn refuses_proof(&mut self, document: &Value, code: Code, words: &str) {
        let hash = self.submission(document).hash;
        let before = self.state_affected_by(hash);
        assert_refusal(&self.submit(document).unwrap_err(), code, words);
        assert_eq!(self.state_affected_by(hash), before);
    }

    /// All that an input with this hash or id could change.
    fn state_affected_by(&mut self, id: Digest) -> Value {
        let mut books = self.books();
        let frozen = books.find_cases(CaseSearch::Frozen { after: 0, limit: 1000 }).unwrap();
        let case = books.case(CaseKey::Hash(id)).unwrap();
        let action = books.action(id).unwrap();
        json!([*books.head(), books.network(), books.all_validators().unwrap(), frozen, case, action])
    }

    #[track_caller]
    pub fn case(&mut self, hash: Digest) -> Case {
        self.books().case(CaseKey::Hash(hash)).unwrap().unwrap()
    }

    #[track_caller]
    pub fn slash(&mut self, hash: Digest) -> Slash {
        self.case(hash).slash().unwrap().clone()
    }

    #[track_caller]
    pub fn amount(&mut self, hash: Digest) -> u128 {
        self.slash(hash).amount.0
    }

    pub fn validator(&mut self, id: &str) -> Validator {
        self.books().validator(&id.parse().unwrap()).unwrap()
    }

    /// A validator's unfrozen and frozen stake.
    pub fn balances(&mut self, id: &str) -> (u128, u128) {
        let validator = self.validator(id);
        (validator.stake.0, validator.frozen.0)
    }

    /// What cases have taken from all validators.
    pub fn taken(&mut self) -> u128 {
        let ledger = *self.books().ledger();
        (ledger.burned + ledger.treasury + ledger.rewards).0
    }

    #[track_caller]
    pub fn deposit(&mut self, id: &str, amount: u64) {
        self.run("deposit", json!({"validator_id": id, "amount": amount}));
    }

    pub fn committee(&mut self, epoch: u64) -> Vec<String> {
        self.books().committee(epoch).unwrap().members.iter().map(ToString::to_string).collect()
    }

    /// The `data` of the last journal entry of this type.
    pub fn last_event<T: DeserializeOwned>(&mut self, kind: &str) -> T {
        let entries = self.session.as_mut().unwrap().entries(0, 1000).unwrap();
        let mut leaves = entries.iter().map(|entry| Leaf::parse(&entry.leaf).unwrap());
        leaves.rfind(|leaf| leaf.kind.as_str() == kind).unwrap().data().unwrap()
    }

    /// Oldest first.
    pub fn history(&mut self, id: &str) -> Vec<ScoreChange> {
        self.reopen();
        let read = async { self.store.snapshot().await?.score_changes(&id.parse().unwrap(), None, 10_000).await };
        RUNTIME.block_on(read).unwrap().into_iter().rev().collect()
    }
}

impl Drop for Harness {
    fn drop(&mut self) {
        let _context = RUNTIME.enter();
        self.session = None;
        RUNTIME.block_on(self.store.close());
    }
}

#[track_caller]
pub fn assert_refusal(refusal: &Refusal, code: Code, words: &str) {
    assert_eq!(refusal.code, code, "{refusal}");
    assert!(refusal.detail.contains(words), "{refusal}");
}
