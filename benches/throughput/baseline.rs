//! What the portal is measured against: bare signature checks, and a bare route.

use std::hint::black_box;
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::serve::ListenerExt;
use ed25519_dalek::{Signer, SigningKey, Verifier};

/// When set, this program serves the variable's text as its one route, in place of running the benchmark.
pub const BARE_ROUTE: &str = "SLASHGATE_BENCH_BARE_ROUTE";

/// *V*: ed25519-dalek's `verify` a second on all cores, over messages of a vote's size.
pub fn verifications_per_second() -> f64 {
    let key = SigningKey::from_bytes(&[7; 32]);
    let signed: Vec<_> = (0..=255).map(|byte| [byte; 256]).map(|message| (message, key.sign(&message))).collect();
    let key = key.verifying_key();
    let started = Instant::now();
    let counts = rayon::broadcast(|_| {
        let in_time = signed.iter().cycle().take_while(|_| started.elapsed() < Duration::from_secs(1));
        in_time.filter(|(message, signature)| key.verify(black_box(message), signature).is_ok()).count()
    });
    counts.iter().sum::<usize>() as f64 / started.elapsed().as_secs_f64()
}

#[tokio::main]
pub async fn serve_constant(constant: String) -> anyhow::Result<()> {
    let constant = Bytes::from(constant);
    let router = axum::Router::new().route("/", axum::routing::get(async move || constant));
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener.tap_io(|stream| drop(stream.set_nodelay(true))), router).await?)
}
