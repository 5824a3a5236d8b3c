//! The list of commands in `slashgate --help`, by who runs them.

use std::fmt::Write as _;

use clap::Command;

pub(crate) const GROUPS: [(&str, &str); 8] = [
    ("Anyone", "demo show queue keygen"),
    ("Reporters", "submit verify"),
    ("Governance, on cases", "void reduce pardon pause approve revoke send"),
    (
        "Governance, on the network",
        "set-policy set-governance set-observers set-chain-id drop-marks rotate-key set-control-key trust-header",
    ),
    ("Validators", "reply unjail unbond withdraw"),
    ("Observers", "report mark register deposit set-stakes payouts payout"),
    ("Operators", "init serve notify export import"),
    ("Auditors and developers", "audit sign openapi completions"),
];

/// clap has one heading for all subcommands, so the list is part of the template.
pub(crate) fn grouped(command: Command) -> Command {
    let heading = *command.get_styles().get_header();
    let literal = *command.get_styles().get_literal();
    let width = command.get_subcommands().map(|command| command.get_name().len()).max().unwrap_or(0);
    let mut list = String::new();
    for (users, names) in GROUPS {
        let _ = writeln!(list, "{heading}{users}:{heading:#}");
        for command in names.split(' ').filter_map(|name| command.find_subcommand(name)) {
            let about = command.get_about().map(ToString::to_string).unwrap_or_default();
            let _ = writeln!(list, "  {literal}{:width$}{literal:#}  {about}", command.get_name());
        }
        list.push('\n');
    }
    command.help_template(format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n{list}{heading}Options:{heading:#}\n{{options}}{{after-help}}"
    ))
}
