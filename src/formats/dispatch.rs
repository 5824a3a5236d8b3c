//! The code that the list of formats expands to. It holds every `match` on a format.

/// Declares each format's module, the [`Format`](super::Format) enum, and an enum each for a message and a proof in any
/// format. Enums keep a message free of any allocation that its own format does not make.
macro_rules! declare_formats {
    ($($name:ident = $word:tt in $folder:ident: $doc:literal,)+) => {
        $(pub mod $folder;)+

        use self::common::{FormatMessage, FormatProof, Keyring};
        use crate::crypto::{Json, Malformed};

        crate::types::keywords! {
            /// The shape in which evidence arrives.
            #[non_exhaustive]
            pub enum Format {
                $(#[doc = $doc] $name = $word,)+
                /// An observer's signed `report` action. A network file does not list it.
                Report = "report",
            }
        }

        impl Format {
            /// The formats that a network can take, each with its implementation. That is all but `Report`.
            pub(crate) fn implemented() -> impl Iterator<Item = (Self, &'static dyn EvidenceFormat)> + Clone {
                [$((Self::$name, &$folder::$name as &dyn EvidenceFormat)),+].into_iter()
            }

            /// `None` for `Report`, which has no messages and no proofs.
            pub(crate) fn implementation(self) -> Option<&'static dyn EvidenceFormat> {
                match self {
                    $(Self::$name => Some(&$folder::$name),)+
                    Self::Report => None,
                }
            }

            /// Whether evidence in this format is bound to one chain id. A report is, like every signed action.
            pub(crate) fn signs_chain_id(self) -> bool {
                self.implementation().is_none_or(EvidenceFormat::signs_chain_id)
            }
        }

        fn no_documents() -> Malformed {
            Malformed::new("a report is a signed action, and has no votes or proofs; post it to /actions")
        }

        #[derive(Clone, Debug, PartialEq, Eq)]
        enum AnyMessage {
            $($name(<$folder::$name as EvidenceFormat>::Message),)+
        }

        impl AnyMessage {
            fn read(format: Format, json: &Json<'_>) -> Result<Option<Self>, Malformed> {
                match format {
                    $(Format::$name => Ok($folder::$name::read_message(json)?.map(Self::$name)),)+
                    Format::Report => Err(no_documents()),
                }
            }

            /// `None` if the bytes are damaged.
            fn from_stored(tag: u8, bytes: &[u8]) -> Option<Self> {
                match tag {
                    $($folder::$name::TAG => $folder::$name::read_stored(bytes).map(Self::$name),)+
                    _ => None,
                }
            }

            fn tag(&self) -> u8 {
                match self {
                    $(Self::$name(_) => $folder::$name::TAG,)+
                }
            }

            fn format(&self) -> Format {
                match self {
                    $(Self::$name(_) => Format::$name,)+
                }
            }

            fn get(&self) -> &dyn FormatMessage {
                match self {
                    $(Self::$name(message) => message,)+
                }
            }
        }

        #[derive(Clone, Debug)]
        enum AnyProof {
            $($name(Box<<$folder::$name as EvidenceFormat>::Proof>),)+
        }

        impl AnyProof {
            fn read(format: Format, json: &Json<'_>) -> Result<Self, Malformed> {
                match format {
                    $(Format::$name => Ok(Self::$name($folder::$name::read_proof(json)?.into())),)+
                    Format::Report => Err(no_documents()),
                }
            }

            /// `None` if the messages are in two formats, or of a kind that never conflicts.
            fn of_conflict(first: AnyMessage, second: AnyMessage) -> Option<Self> {
                match (first, second) {
                    $((AnyMessage::$name(first), AnyMessage::$name(second)) => {
                        Some(Self::$name($folder::$name::proof_of(first, second)?.into()))
                    })+
                    _ => None,
                }
            }

            fn trimmed(&self) -> Option<Self> {
                match self {
                    $(Self::$name(proof) => Some(Self::$name(proof.trimmed()?.into())),)+
                }
            }

            fn as_signed(&self, keyring: &Keyring) -> Option<Self> {
                match self {
                    $(Self::$name(proof) => Some(Self::$name(proof.as_signed(keyring)?.into())),)+
                }
            }

            fn format(&self) -> Format {
                match self {
                    $(Self::$name(_) => Format::$name,)+
                }
            }

            fn get(&self) -> &dyn FormatProof {
                match self {
                    $(Self::$name(proof) => &**proof,)+
                }
            }
        }
    };
}
pub(super) use declare_formats;
