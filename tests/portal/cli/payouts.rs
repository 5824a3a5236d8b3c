//! `slashgate payouts` and `slashgate payout`.

use super::*;

#[test]
fn what_is_owed_is_listed_until_its_payout_is_recorded() {
    let portal = Setup::default().validators(40, 10_000).start();
    let workspace = Workspace::at(&portal.url);
    let formula = "=SUM(1,\"2\")";
    portal.slash(&reported_by("cosmos1watch", double_vote("v0", 0)));
    portal.advance(EPOCH);
    portal.slash(&reported_by(formula, double_vote("v1", EPOCH / ROUND)));
    assert_eq!(workspace.run("payouts").exits(0).out, "0 is owed to 0 reporters.\n");
    portal.advance(DAY);
    let csv = "reporter,owed,label\n\"'=SUM(1,\"\"2\"\")\",200,\ncosmos1watch,200,\n";
    assert_eq!(workspace.run("payouts --csv").exits(0).out, csv);

    let pay = |name: &str, amount: u32| {
        workspace.run(&format!("payout {name} --amount {amount} --reference tx --key observer.key"))
    };
    pay("cosmos1watch", 201).exits(1).says("not_owed");
    pay("cosmos1watch", 150).exits(0);
    pay(formula, 200).exits(0);
    assert_eq!(
        workspace.run("payouts").exits(0).out,
        "50 is owed to 1 reporter.\n\nREPORTER      OWED\ncosmos1watch  50\n"
    );
    assert_eq!(workspace.run("payouts --json").json(), portal.get("/reporters/cosmos1watch"));
}
