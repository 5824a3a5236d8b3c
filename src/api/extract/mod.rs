//! Reading the parts of a request. The extractors reject a bad request with a `Problem`.

mod body;
mod list_query;
mod origin;
mod params;

pub(super) use self::body::PostBody;
pub(super) use self::list_query::{ListPage, ListQuery};
pub(crate) use self::origin::origin;
pub(crate) use self::params::{InPath, InQuery, ValidatorInPath};
