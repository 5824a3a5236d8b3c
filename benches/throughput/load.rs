//! A load generator that does as little as it can, since it shares the cores with the portal: requests are bytes made
//! beforehand, sent over kept-alive connections from one thread.

use std::cell::{Cell, RefCell};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

/// No load runs for longer, whatever it was asked to send.
const LONGEST: Duration = Duration::from_secs(300);

pub fn post(path: &str, body: &str) -> Vec<u8> {
    format!("POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len()).into_bytes()
}

pub fn get(path: &str) -> Vec<u8> {
    format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").into_bytes()
}

/// Whether an answer's status and body are as they should be.
pub type Check<'a> = &'a dyn Fn(u16, &[u8]) -> bool;

pub struct Load<'a> {
    pub address: SocketAddr,
    pub connections: usize,
    pub requests: &'a [Vec<u8>],
    /// Go round the requests for this long. Otherwise each is sent once.
    pub repeat_for: Option<Duration>,
    /// Send no more than one request in this time.
    pub pace: Option<Duration>,
}

pub struct Run {
    pub elapsed: Duration,
    /// The time of each request, in the order of the answers.
    pub in_order: Vec<Duration>,
}

impl Run {
    /// Requests a second.
    pub fn per_second(&self) -> f64 {
        self.in_order.len() as f64 / self.elapsed.as_secs_f64()
    }

    /// The median, the 99th percentile and the longest.
    pub fn spread(&self) -> [Duration; 3] {
        let mut sorted = self.in_order.clone();
        sorted.sort();
        [50, 99, 100].map(|percent| sorted[(sorted.len() - 1) * percent / 100])
    }
}

impl Load<'_> {
    /// Fails unless every answer's status and body pass `check`.
    #[tokio::main(flavor = "current_thread")]
    pub async fn run(&self, check: Check<'_>) -> anyhow::Result<Run> {
        let sent = Cell::new(0);
        let latencies = RefCell::new(Vec::new());
        let started = Instant::now();
        let next = || {
            let index = sent.replace(sent.get() + 1);
            match self.repeat_for {
                Some(duration) => (started.elapsed() < duration).then(|| &self.requests[index % self.requests.len()]),
                None => self.requests.get(index),
            }
        };
        let connection = async |_| {
            let mut stream = TcpStream::connect(self.address).await?;
            let mut answer = Vec::with_capacity(64 << 10);
            stream.set_nodelay(true)?;
            while let Some(request) = next() {
                if let Some(pace) = self.pace {
                    tokio::time::sleep_until((started + pace * sent.get() as u32).into()).await;
                }
                let asked = Instant::now();
                stream.write_all(request).await?;
                let (status, body) = read_answer(&mut stream, &mut answer).await?;
                latencies.borrow_mut().push(asked.elapsed());
                ensure!(check(status, body), "an unexpected answer: {status} {:.400}", String::from_utf8_lossy(body));
            }
            Ok(())
        };
        let connections = futures_util::future::try_join_all((0..self.connections).map(connection));
        tokio::time::timeout(LONGEST, connections).await.context("the load did not finish")??;
        Ok(Run { elapsed: started.elapsed(), in_order: latencies.into_inner() })
    }
}

async fn read_answer<'a>(stream: &mut TcpStream, answer: &'a mut Vec<u8>) -> anyhow::Result<(u16, &'a [u8])> {
    answer.clear();
    loop {
        ensure!(stream.read_buf(answer).await? > 0, "the server closed the connection");
        let mut headers = [httparse::EMPTY_HEADER; 24];
        let mut head = httparse::Response::new(&mut headers);
        let httparse::Status::Complete(start) = head.parse(answer)? else { continue };
        let length = head.headers.iter().find(|header| header.name.eq_ignore_ascii_case("content-length"));
        let length: usize = str::from_utf8(length.context("no Content-Length")?.value)?.parse()?;
        if answer.len() >= start + length {
            return Ok((head.code.unwrap_or_default(), &answer[start..]));
        }
    }
}
