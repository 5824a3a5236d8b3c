//! What people and their tools put around JSON, or send in its place.

use std::ops::Range;

use crate::crypto::{Malformed, Reader, Syntax};
use crate::types::excerpt;

const FENCE: &str = "```";

/// The longest path of a file.
const MAX_PATH_BYTES: usize = 4096;

/// The error message for a form upload.
pub(crate) const MULTIPART: &str =
    "this is a multipart form, as curl -F sends; send the JSON itself as the body: curl --data-binary @FILE";

/// The parts of a text that should be JSON: what follows the headers of `curl -i`, or stands in Markdown's fences.
pub(super) fn json_parts(text: &str) -> Vec<Range<usize>> {
    let mut rest = text.trim_ascii_start();
    while rest.starts_with("HTTP/")
        && let Some(body) = after_headers(rest)
    {
        rest = body.trim_ascii_start();
    }
    let start = text.len() - rest.len();
    let mut parts = if starts_json(rest) { Vec::new() } else { fenced(text, start) };
    if parts.is_empty() {
        parts.push(start..text.len());
    }
    parts
}

/// The JSON of a text that holds one document.
pub(crate) fn json_document(text: &str) -> Result<&str, Malformed> {
    let [part] = &json_parts(text)[..] else {
        return Err(Malformed::new("the text has several Markdown code blocks; send one document"));
    };
    let json = &text[part.clone()];
    not_json(json).map_or(Ok(json), Err)
}

/// A syntax error in `part` of the text, or a better account of it if that part is no JSON at all.
pub(super) fn explain(syntax: Syntax, text: &str, part: Range<usize>) -> Malformed {
    not_json(&text[part]).unwrap_or_else(|| syntax.locate(text))
}

fn starts_json(text: &str) -> bool {
    text.trim_start_matches(|c: char| c.is_ascii_whitespace() || c == '\u{feff}').starts_with(['{', '['])
}

fn after_headers(answer: &str) -> Option<&str> {
    let mut rest = answer;
    loop {
        let (line, after) = rest.split_once('\n')?;
        if line.trim_ascii().is_empty() {
            return Some(after);
        }
        rest = after;
    }
}

/// The code blocks from `start` on that hold JSON.
fn fenced(text: &str, mut start: usize) -> Vec<Range<usize>> {
    let mut blocks = Vec::new();
    // A fence after a brace may be text inside a JSON string.
    let is_markdown = text[start..].split(FENCE).next().is_some_and(|prose| !prose.contains("{\""));
    while is_markdown && let Some(opening) = text[start..].find(FENCE) {
        let code = text[start + opening..].trim_start_matches(|c: char| c == '`' || c.is_ascii_alphanumeric());
        // `curl -d` drops line ends, and the closing fence then starts no line.
        let length = code.find("\n```").or_else(|| code.rfind(FENCE)).unwrap_or(code.len());
        let code_start = text.len() - code.len();
        if starts_json(&code[..length]) {
            blocks.push(code_start..code_start + length);
        }
        start = text.len() - code[length..].trim_start_matches(['\n', '`']).len();
    }
    blocks
}

/// Says what a text is, if it is plainly not JSON. The text may be a key file, so only an HTML page's title is quoted.
pub(super) fn not_json(text: &str) -> Option<Malformed> {
    let text = text.trim_ascii();
    if text.is_empty() || starts_json(text) {
        return None;
    }
    let problem = if text.starts_with('<') {
        let title = page_title(text).map(|title| format!(" titled {}", excerpt(title))).unwrap_or_default();
        &format!("this is an HTML page{title}, not JSON; a server or proxy answered with an error, so fetch it again")
    } else if text.starts_with("--") && text.to_ascii_lowercase().contains("content-disposition") {
        MULTIPART
    } else if text.starts_with("HTTP/") {
        "this starts with HTTP headers, as curl -i prints them; fetch it again without -i"
    } else if text.starts_with(['`', '~']) && !text.starts_with("~/") {
        "this is Markdown with no JSON between fences of three backticks; send only the JSON"
    } else if text.starts_with("'{") || text.starts_with("'[") {
        "the shell has left its single quotes around the JSON; save it to a file, and send that"
    } else if text.starts_with("%7B") || text.contains("=%7B") {
        "this is a URL-encoded form; send the JSON itself as the body: curl --data-binary @FILE"
    } else if text.contains("-secret:") {
        "this is a secret key, not JSON; give the right file, and send the key to nobody"
    } else if text.starts_with('@') && is_file_name(text) {
        "this is @ and a file's name, not the file; curl reads the file with --data-binary, and not with --data-raw"
    } else if is_file_name(text) {
        "this is not JSON; if it is a file's name, put @ before it: curl --data-binary @FILE"
    } else {
        return None;
    };
    Some(Malformed::new(problem))
}

fn page_title(page: &str) -> Option<&str> {
    let start = page[..page.floor_char_boundary(16 << 10)].to_ascii_lowercase().find("<title>")? + "<title>".len();
    page[start..].split('<').next().map(str::trim)
}

fn is_file_name(text: &str) -> bool {
    let mut reader = Reader::new(text);
    text.len() <= MAX_PATH_BYTES && !text.contains(['\n', '{', '"']) && !(reader.skip().is_ok() && reader.end().is_ok())
}
