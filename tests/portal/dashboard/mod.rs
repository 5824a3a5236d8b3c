//! The dashboard's pages as text. What needs a browser is in `tests/browser`.

mod actions;
mod amounts;
mod cases;
mod feed;
mod incidents;
mod labels;
mod lists;
mod network;
mod overview;
mod safety;

use crate::support::*;

/// A page that must load.
#[track_caller]
fn open(portal: &Portal, path: &str) -> Page {
    let answer = portal.call("GET", path, &[], &[]);
    assert_eq!(answer.status, 200, "{path}: {}", answer.text);
    Page(answer.text)
}

#[track_caller]
fn open_case(portal: &Portal, hash: &str) -> Page {
    open(portal, &format!("/ui/cases/{hash}"))
}

struct Page(String);

impl Page {
    /// What a reader sees, with single spaces.
    fn text(&self) -> String {
        let is_inline = |tag: &str| ["a", "bdi", "code", "time"].contains(&tag.trim_start_matches('/'));
        let mut text = String::new();
        for (tag, words) in self.0.split('<').filter_map(|piece| piece.split_once('>')) {
            text += if is_inline(tag.split(' ').next().unwrap()) { "" } else { " " };
            text += words;
        }
        unescaped(&text.split_whitespace().collect::<Vec<_>>().join(" "))
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.text().contains(words), "{words:?} is not in: {}", self.text());
        self
    }

    #[track_caller]
    fn omits(&self, words: &str) -> &Self {
        assert!(!self.text().contains(words), "{words:?} is in: {}", self.text());
        self
    }

    /// The element with this id, up to the end of its section.
    fn section(&self, id: &str) -> Self {
        let (_, rest) = self.0.split_once(&format!(" id=\"{id}\"")).unwrap();
        Self(format!("<{}", rest.split_once("</section>").unwrap().0))
    }

    /// What follows `start` in each link's address, in the page's order.
    fn links(&self, start: &str) -> Vec<String> {
        let start = format!("href=\"{start}");
        self.0.split(&start).skip(1).map(|rest| unescaped(rest.split_once('"').unwrap().0)).collect()
    }

    fn next(&self) -> Option<String> {
        Some(unescaped(self.0.split_once("rel=\"next\" href=\"")?.1.split_once('"')?.0))
    }
}

fn unescaped(html: &str) -> String {
    let entities = [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&")];
    entities.iter().fold(html.to_owned(), |text, (entity, character)| text.replace(entity, character))
}

/// The links that start with a prefix, on every page of a list.
fn walk(portal: &Portal, path: &str, start: &str) -> Vec<String> {
    let pages = std::iter::successors(Some(open(portal, path)), |page| Some(open(portal, &page.next()?)));
    pages.flat_map(|page| page.links(start)).collect()
}

/// Returns the id of an action that one member has approved.
#[track_caller]
fn propose(portal: &Portal, kind: &str, fields: Value) -> String {
    let answer = portal.act(&["g0"], kind, fields);
    assert_eq!(answer.status, 202, "{}", answer.text);
    answer.body["id"].as_str().unwrap().into()
}

/// Returns the hash of the case that an observer's report opens.
#[track_caller]
fn report(portal: &Portal, offence: &str, validator: &str, [from, to]: [u64; 2], active: u32) -> String {
    let fields = json!({
        "offence": offence, "validator_id": validator, "from_position": from, "to_position": to, "active_count": active,
    });
    portal.act(&["observer"], "report", fields).executed()
}

/// Returns the hashes of the cases that these proofs open.
fn submit_all(portal: &Portal, proofs: impl Iterator<Item = Value>) -> Vec<String> {
    let answer = portal.post("/evidence/batch", &proofs.collect());
    answer.body["results"].as_array().unwrap().iter().map(|it| it["hash"].as_str().unwrap().into()).collect()
}
