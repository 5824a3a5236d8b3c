//! The journal as a log that an outsider can verify.

use std::path::Path;

use crate::engine::Engine;
use crate::rules::Failure;

/// The key that signs checkpoints.
pub(crate) struct LogKey;

impl LogKey {
    pub async fn load(_engine: &Engine, _file: Option<&Path>) -> Result<Self, Failure> {
        Ok(Self)
    }
}
