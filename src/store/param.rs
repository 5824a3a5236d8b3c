//! The parameters of a statement.

/// A parameter. Even a null has a type, since PostgreSQL keeps the types with a prepared statement.
#[derive(Clone)]
pub(super) enum Param {
    Int(Option<i64>),
    Text(Option<String>),
    Blob(Option<Vec<u8>>),
}

pub(super) trait IntoParam {
    const NULL: Param;

    fn into_param(self) -> Param;
}

impl<T: IntoParam> IntoParam for Option<T> {
    const NULL: Param = T::NULL;

    fn into_param(self) -> Param {
        self.map_or(T::NULL, T::into_param)
    }
}

/// Says how values of a type are stored: `stored_as!(Int: u64, |n| …)`.
macro_rules! stored_as {
    ($variant:ident: $type:ty, $convert:expr) => {
        impl $crate::store::param::IntoParam for $type {
            const NULL: $crate::store::param::Param = $crate::store::param::Param::$variant(None);

            fn into_param(self) -> $crate::store::param::Param {
                let convert: fn(Self) -> _ = $convert;
                $crate::store::param::Param::$variant(Some(convert(self)))
            }
        }
    };
}
pub(super) use stored_as;

// No stored count reaches 2^63, so a larger bound from a request means "all".
stored_as!(Int: u64, |number| i64::try_from(number).unwrap_or(i64::MAX));
stored_as!(Int: usize, |number| i64::try_from(number).unwrap_or(i64::MAX));
stored_as!(Text: String, |text| text);
stored_as!(Text: &str, str::to_owned);
stored_as!(Blob: Vec<u8>, |bytes| bytes);

macro_rules! params {
    ($($value:expr),* $(,)?) => { [$($crate::store::param::IntoParam::into_param($value)),*] };
}
pub(super) use params;
