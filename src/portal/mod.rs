//! A whole portal, for the `serve` command and for programs that embed one.

mod builder;
mod running;

pub(crate) use self::builder::{
    DEFAULT_IDLE_SECONDS, DEFAULT_LISTEN, DEFAULT_MAX_CONNECTIONS, DEFAULT_RATE_LIMIT, read_network_file,
};
pub use self::builder::{PortalBuilder, StartError};
pub use self::running::Portal;
