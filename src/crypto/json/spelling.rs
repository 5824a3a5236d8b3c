//! Keys in the camelCase of protobuf's JSON.

use std::borrow::Cow;

use super::{Json, key_order};
use crate::crypto::Malformed;
use crate::types::excerpt;

impl Json<'_> {
    /// `voteA` as `vote_a`. A key that starts with a capital is Go's own spelling, and stays.
    pub fn snake_case(key: &str) -> Cow<'_, str> {
        if !key.starts_with(|c: char| c.is_ascii_lowercase()) || !key.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return key.into();
        }
        let mut snake = String::with_capacity(key.len() + 4);
        for c in key.chars() {
            if c.is_ascii_uppercase() {
                snake.push('_');
            }
            snake.push(c.to_ascii_lowercase());
        }
        snake.into()
    }

    /// The same value with every key in [snake case](Self::snake_case).
    pub fn snake_cased(mut self) -> Result<Self, Malformed> {
        self.respell_keys().map(|()| self)
    }

    fn respell_keys(&mut self) -> Result<(), Malformed> {
        let members = match self {
            Self::Array(items) => return items.iter_mut().try_for_each(Self::respell_keys),
            Self::Object(members) => members,
            _ => return Ok(()),
        };
        let mut is_changed = false;
        for (key, value) in members.iter_mut() {
            value.respell_keys()?;
            if let Cow::Owned(snake) = Self::snake_case(key) {
                *key = snake.into();
                is_changed = true;
            }
        }
        if is_changed {
            members.sort_unstable_by(|a, b| key_order(&a.0, &b.0));
            if let Some(pair) = members.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                let key = excerpt(&pair[0].0);
                return Err(Malformed::new(format!("the key {key} is also given in camelCase; give it once")));
            }
        }
        Ok(())
    }
}
