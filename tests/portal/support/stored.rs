//! Portals on the databases of earlier releases.

use super::{Portal, Setup, Value, key, postgres, run_sql, slashgate};

impl Portal {
    /// Starts on a database that is made from the dump for this run's kind of database. Its journal key is derived from
    /// the name `log`.
    pub fn restored(setup: Setup, sqlite_dump: &str, postgres_dump: &str) -> Self {
        let mut portal = Self::stopped(setup.flags(&["--log-key", "log.key"]));
        std::fs::write(portal.folder.path().join("log.key"), key("log").reveal()).unwrap();
        match postgres() {
            Some(_) => run_sql(&portal.database, postgres_dump),
            None => run_sql(&format!("{}?mode=rwc", portal.database), sqlite_dump),
        };
        portal.restart();
        portal
    }

    /// Asks for each path of a JSON object, compares the answer with its value there, and returns how many it compared.
    #[track_caller]
    pub fn assert_answers(&self, answers: &str) -> usize {
        let answers: serde_json::Map<String, Value> = serde_json::from_str(answers).unwrap();
        for (path, then) in &answers {
            let now = self.call("GET", path, &[], &[]);
            assert_has(&if then.is_string() { now.text.into() } else { now.body }, then, path);
        }
        answers.len()
    }

    #[track_caller]
    pub fn assert_passes_audit(&self) {
        let audit = slashgate().args(["audit", &self.url]).current_dir(&self.folder).output().unwrap();
        assert!(audit.status.success(), "{audit:?}");
    }
}

/// A later release may add fields, but must give every old one as it was.
#[track_caller]
pub fn assert_has(now: &Value, then: &Value, place: &str) {
    match (now, then) {
        (Value::Object(_), Value::Object(fields)) => {
            fields.iter().for_each(|(name, then)| assert_has(&now[name], then, &format!("{place}.{name}")));
        }
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_has(now, then, place));
        }
        _ => assert_eq!(now, then, "{place}"),
    }
}
