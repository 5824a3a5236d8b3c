//! Every public item of the first release that needs the `server` feature. `tests/library/` has the rest.
//! This must compile and pass in every later release, so it is never changed to fit the library.

use std::error::Error;
use std::net::{SocketAddr, TcpListener};
use std::process::ExitCode;

use slashgate::{
    Amount, Distribution, Offence, Portal, PortalBuilder, SlashReceipt, SlashingCallback, StartError, colibri,
};
use tokio::sync::{mpsc, oneshot};

use crate::support::{Setup, at, double_vote, json, key, new_database, request};

struct StakingLayer(mpsc::UnboundedSender<SlashReceipt>);

impl SlashingCallback for StakingLayer {
    async fn on_slash(&self, receipt: SlashReceipt) -> Result<(), Box<dyn Error + Send + Sync>> {
        Ok(self.0.send(receipt)?)
    }
}

#[test]
fn a_portal_inside_a_program() {
    let _: fn() -> ExitCode = slashgate::run_command_line;
    let folder = tempfile::tempdir().unwrap();
    let database = new_database(folder.path());
    let [network, log_key] = ["network.toml", "log.key"].map(|name| folder.path().join(name));
    let missing: Box<dyn Error + Send + Sync> =
        Box::<StartError>::new(Portal::builder(&network, &database).err().unwrap());
    assert!(missing.to_string().contains("network.toml"));

    std::fs::write(&network, Setup::default().settings(json!({"policy": {"escrow_seconds": 0}})).network_file())
        .unwrap();
    std::fs::write(&log_key, key("log").reveal()).unwrap();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let elsewhere = format!("http://{}", silent.local_addr().unwrap());
    let (receipts, mut heard) = mpsc::unbounded_channel();
    let builder: PortalBuilder = (Portal::builder(&network, &database).unwrap().listen("127.0.0.1:0"))
        .sandbox_clock(at(600).parse().unwrap())
        .log_key(log_key)
        .rate_limit(0u32)
        .webhook(&elsewhere, "whsec_AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA")
        .peer(elsewhere)
        .slashing_callback(StakingLayer(receipts));

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let portal = runtime.block_on(runtime.spawn(builder.start())).unwrap().unwrap();
    let address: SocketAddr = portal.address();
    let (stop, stopped) = oneshot::channel::<()>();
    let serving = runtime.spawn(portal.serve(async move { stopped.await.unwrap_or_default() }));
    let proof =
        colibri::Proof::from_json(&double_vote("v0", 7).to_string()).unwrap().with_submitter("watch".parse().unwrap());
    assert_eq!(
        request("POST", &format!("http://{address}/evidence"), &[], proof.to_json().as_bytes()).unwrap().status,
        201
    );

    let receipt = heard.blocking_recv().unwrap();
    assert_eq!(serde_json::from_value::<SlashReceipt>(json!(receipt)).unwrap(), plain(&receipt));
    let SlashReceipt {
        hash,
        validator_id,
        offence,
        amount_slashed,
        remaining_stake,
        epoch,
        reporter,
        distribution,
        ..
    } = receipt;
    assert_eq!((hash, validator_id.as_str(), offence, epoch), (proof.hash(), "v0", Offence::Equivocation, 0u64));
    assert_eq!((amount_slashed, remaining_stake, reporter.as_ref()), (Amount(1000), Amount(9000), proof.submitter()));
    let Distribution { burn, treasury, reporter, .. } = serde_json::from_value(json!(plain(&distribution))).unwrap();
    assert_eq!([burn, treasury, reporter], [500, 300, 200].map(Amount));
    drop((silent, stop));
    runtime.block_on(serving).unwrap();
}

/// Copies a value, which checks that it has the traits of plain data.
fn plain<T: Clone + std::fmt::Debug + Eq + Send + Sync>(value: &T) -> T {
    value.clone()
}
