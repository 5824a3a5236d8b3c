//! A reverse proxy on loopback that can change a portal's responses.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use super::*;

type Edit = Box<dyn FnMut(&str, &mut Answer) + Send>;

pub struct TamperingProxy {
    pub url: String,
    /// The portal's URL, and the function that edits each response, given its path.
    upstream: Arc<Mutex<Option<(String, Edit)>>>,
}

impl TamperingProxy {
    pub fn of(portal: &Portal) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { url: format!("http://{}", listener.local_addr().unwrap()), upstream: Arc::default() };
        proxy.serve(portal, |_, _| ());
        let upstream = proxy.upstream.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming() {
                let mut upstream = upstream.lock().unwrap();
                let Some((portal, edit)) = upstream.as_mut() else { return };
                relay(&stream.unwrap(), portal, edit);
            }
        });
        proxy
    }

    pub fn serve(&self, portal: &Portal, edit: impl FnMut(&str, &mut Answer) + Send + 'static) {
        *self.upstream.lock().unwrap() = Some((portal.url.clone(), Box::new(edit)));
    }

    /// Serves `leaves` as the journal of a portal from [`with_key_file`], under a checkpoint that is validly signed.
    pub fn forge(&self, portal: &Portal, leaves: Vec<String>) {
        let checkpoint = sign_checkpoint(portal, &leaves);
        self.serve(portal, move |path, answer| {
            if path == "/log/checkpoint" {
                answer.text.clone_from(&checkpoint);
            } else if let Some(query) = path.strip_prefix("/log/entries?from=") {
                let items = leaves.iter().enumerate().skip(query.split('&').next().unwrap().parse().unwrap());
                let items = items.map(|(index, leaf)| json!({"index": index, "leaf": STANDARD.encode(leaf)}));
                answer.text = json!({"items": items.collect::<Vec<_>>(), "next": null}).to_string();
            }
        });
    }
}

impl Drop for TamperingProxy {
    fn drop(&mut self) {
        if let Ok(mut upstream) = self.upstream.lock() {
            *upstream = None;
        }
        let _ = TcpStream::connect(self.url.trim_start_matches("http://"));
    }
}

pub fn sign_checkpoint(portal: &Portal, leaves: &[String]) -> String {
    let verifier = text(portal, "/log/key");
    let [name, id, _] = verifier.splitn(3, '+').collect::<Vec<_>>()[..] else { panic!("{verifier}") };
    let body = format!("{name}\n{}\n{}\n", leaves.len(), Tree::of(leaves).root(leaves.len() as u64));
    let signature = [const_hex::decode(id).unwrap(), key("log").sign(body.as_bytes()).into()].concat();
    format!("{body}\n— {name} {}\n", STANDARD.encode(signature))
}

fn relay(mut stream: &TcpStream, portal: &str, edit: &mut Edit) {
    let head: Vec<_> = BufReader::new(stream).lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
    let Some(path) = head.first().and_then(|line| line.split(' ').nth(1)) else { return };
    let mut answer = request("GET", &format!("{portal}{path}"), &[], &[]).unwrap();
    edit(path, &mut answer);
    let as_of_headers =
        ["slashgate-seq", "slashgate-time"].map(|name| format!("{name}: {}\r\n", answer.header(name))).concat();
    let Answer { status, text, .. } = answer;
    let head = format!("HTTP/1.1 {status} -\r\n{as_of_headers}connection: close\r\ncontent-length: {}", text.len());
    let _ = stream.write_all(format!("{head}\r\n\r\n{text}").as_bytes());
}
