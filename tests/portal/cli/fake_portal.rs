//! A loopback server that stands in for a busy or dishonest portal.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::mpsc::{Receiver, channel};

use crate::support::Value;

pub struct FakePortal {
    pub url: String,
    requests: Receiver<(String, String)>,
}

impl FakePortal {
    /// Gives these answers in turn, each with `Retry-After: 0`, and then closes its port.
    pub fn answering(answers: Vec<(u16, Value)>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (seen, requests) = channel();
        std::thread::spawn(move || {
            for ((status, answer), stream) in answers.into_iter().zip(listener.incoming()) {
                let mut stream = BufReader::new(stream.unwrap());
                let head: Vec<_> = (&mut stream).lines().map(Result::unwrap).take_while(|it| !it.is_empty()).collect();
                let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
                let mut body = String::new();
                (&mut stream).take(length.unwrap_or(0)).read_to_string(&mut body).unwrap();
                let _ = seen.send((head[0].clone(), body));
                let answer = format!("HTTP/1.1 {status} -\r\nconnection: close\r\nretry-after: 0\r\n\r\n{answer}");
                stream.get_mut().write_all(answer.as_bytes()).unwrap();
            }
        });
        Self { url, requests }
    }

    /// The bodies that were posted since the last call.
    pub fn posted(&self) -> Vec<String> {
        self.requests.try_iter().filter(|(line, _)| line.starts_with("POST")).map(|(_, body)| body).collect()
    }
}
