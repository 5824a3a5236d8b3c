//! The chat services, and the message that each takes.

use reqwest::Url;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::outbound::endpoint::Endpoint;
use crate::outbound::retry::Undelivered;
use crate::types::InvalidValue;
use crate::worker::Target;

/// Discord has the lowest limit, 2,000 UTF-16 units. This leaves 500 for the link.
const MAX_TEXT_UNITS: usize = 1500;

/// Discord's flag for a message whose links get no preview.
const SUPPRESS_EMBEDS: u32 = 1 << 2;

/// One message for people.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Notice {
    pub text: String,
    pub link: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
enum Service {
    Slack,
    Discord,
    Telegram { chat_id: String },
    Other,
}

/// A channel that the operator named.
pub(crate) struct Chat {
    pub target: Target,
    endpoint: Endpoint,
    service: Service,
}

impl Chat {
    /// The chats at these URLs, numbered from 1.
    pub fn all(urls: &[String]) -> Result<Vec<Self>, InvalidValue> {
        let chat = |(target, endpoint): (Target, Endpoint)| match Service::at(&endpoint.url) {
            Ok(service) => Ok(Self { target, endpoint, service }),
            Err(remedy) => Err(InvalidValue(format!("the URL of {target} is not valid: {remedy}"))),
        };
        Endpoint::all("notify", urls)?.into_iter().map(chat).collect()
    }

    pub fn service_name(&self) -> &'static str {
        match self.service {
            Service::Slack => "Slack",
            Service::Discord => "Discord",
            Service::Telegram { .. } => "Telegram",
            Service::Other => "plain JSON",
        }
    }

    pub(super) async fn send(&self, notice: &Notice) -> Result<(), Undelivered> {
        self.endpoint
            .deliver(self.endpoint.client.post(self.endpoint.url.clone()).json(&self.service.message(notice)))
            .await
    }
}

impl Service {
    fn at(url: &Url) -> Result<Self, &'static str> {
        let host = url.host_str().unwrap_or_default().trim_end_matches('.');
        let is_under =
            |domain: &str| host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'));
        let path = url.path().trim_end_matches('/');
        if is_under("slack.com") || is_under("slack-gov.com") {
            Ok(Self::Slack)
        } else if is_under("discord.com") || is_under("discordapp.com") {
            let has_foreign_format = path.ends_with("/slack") || path.ends_with("/github");
            if has_foreign_format { Err("leave /slack or /github off a Discord webhook") } else { Ok(Self::Discord) }
        } else if host == "api.telegram.org" {
            let chat_id = url.query_pairs().find(|(name, id)| name == "chat_id" && !id.is_empty());
            match chat_id.filter(|_| path.to_ascii_lowercase().ends_with("/sendmessage")) {
                Some((_, id)) => Ok(Self::Telegram { chat_id: id.into_owned() }),
                None => Err("write it like https://api.telegram.org/botTOKEN/sendMessage?chat_id=CHAT"),
            }
        } else {
            Ok(Self::Other)
        }
    }

    fn message(&self, notice: &Notice) -> Value {
        let text = neutralize_markup(&notice.text);
        let text = clipped(if *self == Self::Discord { escape_markdown(&text) } else { text });
        let text = match &notice.link {
            Some(link) => format!("{text}\n{link}"),
            None => text,
        };
        match self {
            Self::Slack => json!({"text": text.replace('&', "&amp;"), "unfurl_links": false}),
            Self::Discord => json!({"content": text, "allowed_mentions": {"parse": []}, "flags": SUPPRESS_EMBEDS}),
            Self::Telegram { chat_id } => {
                json!({"chat_id": chat_id, "text": text, "link_preview_options": {"is_disabled": true}})
            }
            Self::Other => json!({"text": text}),
        }
    }
}

/// A notice quotes reasons and names, and an unknown service may read any markup. So the characters that make a
/// mention or a disguised link are replaced by ones that look alike, and those that break or reorder a line by spaces.
fn neutralize_markup(text: &str) -> String {
    let replace = |c: char| match c {
        '@' => '＠',
        '<' => '‹',
        '>' => '›',
        '[' => '(',
        ']' => ')',
        '`' => '\'',
        '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => ' ',
        _ if c.is_control() => ' ',
        _ => c,
    };
    text.chars().map(replace).collect()
}

fn escape_markdown(text: &str) -> String {
    text.chars().flat_map(|c| r"\*_~|".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

fn clipped(text: String) -> String {
    let mut units = 0;
    let end = text.char_indices().find(|(_, c)| {
        units += c.len_utf16();
        units > MAX_TEXT_UNITS
    });
    end.map(|(end, _)| format!("{}…", &text[..end])).unwrap_or(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn telegram() -> Service {
        Service::Telegram { chat_id: "-100".into() }
    }

    #[test]
    fn the_service_is_told_by_the_host() {
        for (url, service) in [
            ("https://hooks.slack.com/services/T0/B0/x", Some(Service::Slack)),
            ("https://Discord.com/api/webhooks/1/x?thread_id=2", Some(Service::Discord)),
            ("https://ptb.discordapp.com/api/v10/webhooks/1/x", Some(Service::Discord)),
            ("https://api.telegram.org/bot1:x/sendMessage?chat_id=-100", Some(telegram())),
            ("https://chat.example/hooks.slack.com/discord.com", Some(Service::Other)),
            ("https://notdiscord.com/api/webhooks/1/x", Some(Service::Other)),
            ("https://discord.com/api/webhooks/1/x/slack", None),
            ("https://api.telegram.org/bot1:x/sendMessage", None),
            ("https://api.telegram.org/bot1:x?chat_id=-100", None),
        ] {
            assert_eq!(Service::at(&url.parse().unwrap()).ok(), service, "{url}");
        }
    }

    #[test]
    fn each_service_gets_its_own_message_in_which_nobody_is_mentioned() {
        let text = "@everyone <!here> & [a_b](c)\nd".into();
        let notice = Notice { text, link: Some("https://portal.example/bad_anchor".into()) };
        let plain = "＠everyone ‹!here› & (a_b)(c) d\nhttps://portal.example/bad_anchor";
        assert_eq!(Service::Other.message(&notice), json!({"text": plain}));
        assert_eq!(Service::Slack.message(&notice)["text"], plain.replace('&', "&amp;"));
        let message = telegram().message(&notice);
        assert_eq!([&message["chat_id"], &message["text"]], ["-100", plain]);
        let message = Service::Discord.message(&notice);
        assert_eq!(message["content"], plain.replace("a_b", r"a\_b"));
        assert_eq!(message["allowed_mentions"], json!({"parse": []}));
    }

    #[test]
    fn a_long_text_is_cut_and_keeps_its_link() {
        let notice = Notice { text: "_😀".repeat(2000), link: Some("https://portal.example/ui".into()) };
        let message = Service::Discord.message(&notice);
        let content = message["content"].as_str().unwrap();
        assert!(content.encode_utf16().count() < 2000 && content.ends_with("…\nhttps://portal.example/ui"));
    }
}
