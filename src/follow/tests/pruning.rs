//! The stored uptime is bounded in size.

use std::collections::HashMap;

use super::*;
use crate::store::chain::{Attendance, SPAN_HEIGHTS, UptimeSpan};
use crate::store::{Access, Store};
use crate::types::ValidatorId;

fn signed_throughout(number: u64) -> UptimeSpan {
    let first = number * SPAN_HEIGHTS;
    let mut span = UptimeSpan::around(first);
    (first..first + SPAN_HEIGHTS).for_each(|height| span.note(Attendance { height, is_missed: false }));
    span
}

#[tokio::test(flavor = "multi_thread")]
async fn each_validator_keeps_two_windows_however_long_ago_it_left() {
    let setup = Setup::new(&chain_of_four(1), &[]).await.start().await.stop().await;
    let store = Store::open(&setup.database.parse().unwrap(), Access::Write).await.unwrap();
    let [staying, gone]: [ValidatorId; 2] = ["staying", "gone"].map(|id| id.parse().unwrap());
    tokio::task::block_in_place(|| {
        let mut session = store.write(None).unwrap();
        for (id, spans) in [(&staying, 0..30), (&gone, 0..2)] {
            for number in spans {
                session.put_uptime_spans(&HashMap::from([(id.clone(), signed_throughout(number))])).unwrap();
            }
        }
        session.prune_uptime().unwrap();
        session.commit().unwrap();
    });
    let kept = store.snapshot().await.unwrap().all_uptime_spans().await.unwrap();
    let first_height = |id| kept[id][0].attendance().next().unwrap().height;
    assert_eq!((kept[&staying].len(), first_height(&staying)), (20, 10 * SPAN_HEIGHTS));
    assert_eq!((kept[&gone].len(), first_height(&gone)), (2, 0));
}
