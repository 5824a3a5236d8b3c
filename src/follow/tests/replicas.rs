//! Several processes on one database, and a database that is restored from an export.

use super::portal::new_database;
use super::*;
use crate::journal::backup::{self, KeyChoice};
use crate::store::{Access, Store};

#[tokio::test(flavor = "multi_thread")]
#[ignore = "it needs SLASHGATE_TEST_POSTGRES"]
async fn one_replica_follows_and_another_takes_over_where_it_stopped() {
    let mut chain = chain_of_four(5);
    let mocks = [MockNode::of(&chain).await, MockNode::of(&chain).await];
    let setup = Setup::new(&chain, &[&mocks[0]]).await;
    let first = setup.start().await;
    first.reach(5).await;
    let second = Setup { nodes: vec![mocks[1].url.clone()], ..setup.clone() }.start().await;
    let reader = Setup { nodes: Vec::new(), ..setup }.start().await;
    chain.mine_many(3, Plan::default().absent("v1").evidence(chain.duplicate_vote("v0", 2)));
    mocks.iter().for_each(|mock| mock.serve(&chain));
    second.reach(8).await;
    assert_eq!(reader.get("/chain").await["height"], "8");
    assert_eq!(mocks[1].calls("status"), 0);

    first.stop().await;
    chain.mine_many(3, Plan::default());
    mocks[1].serve(&chain);
    second.reach(11).await;
    assert_eq!((second.uptime("v1").await, second.accused().await), ([10, 3, 0], ids(["v0"])));
    assert_eq!(mocks[1].calls("validators"), 0, "it started from the stored block");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restored_export_goes_on_from_its_last_journalled_header() {
    let mut chain = chain_of_four(3);
    chain.mine_many(6, Plan::default().power("v0", 20_000));
    let mock = MockNode::of(&chain).await;
    let portal = Setup::new(&chain, &[&mock]).await.start().await;
    portal.reach(9).await;
    let setup = portal.stop().await;
    let mut export = Vec::new();
    let store = Store::open(&setup.database.parse().unwrap(), Access::Read).await.unwrap();
    backup::export(&store, &mut export, false, |_, _| ()).await.unwrap();
    let database = new_database(&setup.folder).await;
    let target = database.parse().unwrap();
    let import = move || backup::import(&export[..], &target, &KeyChoice { expected: None, is_kept: true }, |_| ());
    tokio::task::spawn_blocking(import).await.unwrap().unwrap();

    chain.mine_many(2, Plan::default().power("v0", 30_000));
    mock.serve(&chain);
    let portal = Setup { database, ..setup }.start().await;
    portal.reach(11).await;
    assert_eq!(portal.get(&format!("/validators/{}", address("v0"))).await["power"], "30000");
    assert_eq!(portal.uptime("v0").await, [6, 0, 0]);
}
