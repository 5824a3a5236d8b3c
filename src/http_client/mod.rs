//! The HTTP client behind every call that the portal or the command line makes.

mod builder;
mod response;

pub(crate) use self::builder::builder;
pub(crate) use self::response::{causes, describe, read_body, retry_after};
