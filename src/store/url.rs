//! The URL that names a database.

use std::path::PathBuf;
use std::str::FromStr;

use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;

use crate::types::InvalidValue;

/// `sqlite://PATH` or `postgres://…`.
#[derive(Clone, Debug)]
pub(crate) enum DatabaseUrl {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl FromStr for DatabaseUrl {
    type Err = InvalidValue;

    // An error never repeats the URL, which may hold a password.
    fn from_str(url: &str) -> Result<Self, InvalidValue> {
        let invalid = |error: sqlx::Error| InvalidValue(format!("the database URL is not valid: {error}"));
        match url.split_once(':') {
            Some(("sqlite", rest))
                if rest.trim_start_matches('/').starts_with(":memory:") || rest.contains("mode=memory") =>
            {
                Err(InvalidValue("a database in memory would lose what it acknowledged; give sqlite://PATH".into()))
            }
            Some(("sqlite", _)) => {
                Ok(Self::Sqlite(SqliteConnectOptions::from_str(url).map_err(invalid)?.get_filename().into()))
            }
            Some(("postgres" | "postgresql", rest)) if names_several_hosts(rest) => Err(InvalidValue(
                "the database URL names several hosts, and slashgate connects to one; give a name or a proxy that \
                 always leads to the primary"
                    .into(),
            )),
            Some(("postgres" | "postgresql", _)) => Ok(Self::Postgres(Box::new(url.parse().map_err(invalid)?))),
            _ => Err(InvalidValue("the database URL must start with sqlite:// or postgres://".into())),
        }
    }
}

/// libpq takes a list of hosts, before the path or in the query. `rest` is the URL after its scheme.
fn names_several_hosts(rest: &str) -> bool {
    let (before_query, query) = rest.split_once('?').unwrap_or((rest, ""));
    let after_user = before_query.rsplit_once('@').map_or(before_query.trim_start_matches("//"), |(_, after)| after);
    let hosts = after_user.split('/').next().unwrap_or_default();
    let parameters: Vec<(String, String)> = serde_urlencoded::from_str(query).unwrap_or_default();
    let is_list =
        |(name, value): &(String, String)| ["host", "hostaddr", "port"].contains(&name.as_str()) && value.contains(',');
    hosts.contains(',') || hosts.to_ascii_lowercase().contains("%2c") || parameters.iter().any(is_list)
}

impl std::fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
            Self::Postgres(url) => {
                write!(f, "postgres://{}:{}/{}", url.get_host(), url.get_port(), url.get_database().unwrap_or_default())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_hosts_is_named_as_such_without_the_password() {
        for url in [
            "postgres://u:hunter2@a:5432,b:5432/db?target_session_attrs=read-write",
            "postgresql://a,b/db",
            "postgres://u:hunter2@[::1]:1,[::1]:2",
            "postgres:///db?host=a%2Cb&password=hunter2",
            "postgres:///db?hostaddr=127.0.0.1,127.0.0.2",
        ] {
            let refusal = url.parse::<DatabaseUrl>().unwrap_err().0;
            assert!(refusal.contains("several hosts") && !refusal.contains("hunter2"), "{url}: {refusal}");
        }
    }

    #[test]
    fn a_comma_elsewhere_is_no_list_of_hosts() {
        for url in ["postgres://u:a,b@host/db", "postgres://host/a,b", "postgres://host/db?options=-csearch_path=a,b"] {
            assert!(url.parse::<DatabaseUrl>().is_ok(), "{url}");
        }
    }
}
