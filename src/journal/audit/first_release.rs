//! The fields that the first release serves. A portal of that release must not fail an audit for lacking later ones.

use serde_json::Value;

/// By the first segment of a route, every field that its answers had.
const FIELDS: &[(&str, &str)] = &[
    (
        "actions",
        "approvals body executed_at expires_at id items key new_approvals new_threshold next signature signatures \
         state threshold time type",
    ),
    ("epochs", "committee epoch quorum starts_at"),
    (
        "evidence",
        "action aliases amount approvers assessed band burn correlation_bps distribution earlier_units epoch \
         factors fault_limit finalizes_at format from_position grace_bps hash items keep_bps maximum_bps next \
         not_enforced offence offence_time other_offenders position projected_amount proof rate_bps reason \
         received_at reporter safety_maximum_bps schedule seq slash stake_base state time timeline treasury type \
         uncapped units validator_id",
    ),
    ("reporters", "cases items next paid_reward pending_reward reporter"),
    (
        "status",
        "ban_epochs band bands burned chain_id committee_size correlation_max_bps deposited downtime_jail_bps epoch \
         epoch_seconds escrow_seconds first_mark forks formats freshness_seconds from_position frozen frozen_cases \
         governance grace_bps jail jail_seconds journal_size last_mark lead_seconds ledger max_pause_seconds \
         maximum_bps members min_stake now observers offences outage_seconds pardons paused_until permanent_strike \
         policy position position_ms preset proceeds rate_bps repeat_jail_seconds repeat_window_seconds \
         reporter_bps reports_per_epoch rewards safety_jail_permanent safety_maximum_bps sandbox saturation_cases \
         schedule staked threshold time to_position treasury treasury_bps unbonding_seconds unjail_fee validators \
         validators_per_operator withdrawn withholding_jail_rounds",
    ),
    (
        "validators",
        "ban_until_epoch banned control_key delta domain epoch event_id from_position frozen history id \
         in_committee items jail key keys name next operator permanent reason registered_at score settled_score \
         stake status strikes until validator_id withdrawable_at",
    ),
];

/// Their members are what somebody signed, or the names of offences and bands, so none of them is a later field.
const KEPT_WHOLE: [&str; 4] = ["body", "proof", "offences", "bands"];

/// Takes out of `ours` the later fields that `theirs` lacks. Those that it has are still compared.
pub(super) fn drop_later_fields(path: &str, ours: &mut Value, theirs: &Value) {
    let resource = path.split(['/', '?']).nth(1);
    if let Some((_, fields)) = FIELDS.iter().find(|(name, _)| Some(*name) == resource) {
        keep(&fields.split(' ').collect::<Vec<_>>(), ours, theirs);
    }
}

fn keep(fields: &[&str], ours: &mut Value, theirs: &Value) {
    match ours {
        Value::Object(members) => {
            members.retain(|name, _| theirs.get(name).is_some() || fields.contains(&name.as_str()));
            for (name, member) in members.iter_mut().filter(|(name, _)| !KEPT_WHOLE.contains(&name.as_str())) {
                keep(fields, member, &theirs[name]);
            }
        }
        Value::Array(items) => {
            items.iter_mut().enumerate().for_each(|(index, item)| keep(fields, item, &theirs[index]))
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_a_later_field_may_be_missing() {
        let mut ours = json!({"items": [{"state": "pending", "deadline": 1, "cases": [], "body": {"nonce": ""}}]});
        drop_later_fields("/actions?limit=1", &mut ours, &json!({"items": [{"deadline": 2, "body": {}}]}));
        assert_eq!(ours, json!({"items": [{"state": "pending", "deadline": 1, "body": {"nonce": ""}}]}));
    }
}
