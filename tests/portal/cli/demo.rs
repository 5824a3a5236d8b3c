//! `slashgate demo`

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Stdio};

use super::*;

pub struct Demo {
    process: Child,
    pub url: String,
    lines: Vec<String>,
}

impl Demo {
    pub fn start(workspace: &Workspace) -> Self {
        Self::of(workspace.command("demo --listen 127.0.0.1:0"))
    }

    pub fn of(mut command: Command) -> Self {
        let process = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let mut demo = Self { process, url: String::new(), lines: Vec::new() };
        let lines = BufReader::new(demo.process.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        demo.lines = lines.take_while(|line| !line.starts_with("Ctrl-C")).collect();
        demo.url = demo.lines[0].strip_prefix("listening on ").unwrap().into();
        demo
    }

    /// The stand-in node of `demo --chain`.
    pub fn node_url(&self) -> &str {
        self.lines.iter().find_map(|line| line.split_once("node is at ")?.1.split_once(". ")).unwrap().0
    }

    fn get(&self, path: &str) -> Value {
        request("GET", &format!("{}{path}", self.url), &[], &[]).unwrap().body
    }

    fn post_proof(&self, workspace: &Workspace, file: &str) -> u16 {
        request("POST", &format!("{}/evidence", self.url), &[], workspace.read(file).as_bytes()).unwrap().status
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
fn the_demo_has_cases_in_every_state_and_format() {
    let workspace = Workspace::offline();
    let demo = Demo::start(&workspace);
    let cases = demo.get("/evidence?limit=100");
    let seen = |pointer: &str| -> BTreeSet<_> {
        cases["items"].as_array().unwrap().iter().filter_map(|case| Some(case.pointer(pointer)?.to_string())).collect()
    };
    assert_eq!(["/state", "/format", "/offence", "/slash/keep_bps"].map(|it| seen(it).len()), [4, 4, 6, 2]);
    assert!(seen("/epoch").len() > 5);
}

#[test]
fn the_demo_has_an_incident_with_a_reply() {
    let workspace = Workspace::offline();
    let demo = Demo::start(&workspace);
    let cases = demo.get("/evidence?limit=100")["items"].take();
    let in_incident = |case: &&Value| case["epoch"] == 10 && case["state"] == "slashed_frozen";
    let incident: Vec<_> = cases.as_array().unwrap().iter().filter(in_incident).collect();
    let replies: usize = incident.iter().filter_map(|case| case["replies"].as_array()).map(Vec::len).sum();
    assert_eq!((incident.len(), replies), (40, 1));
}

#[test]
fn the_chain_demo_follows_its_own_node_and_passes_an_audit() {
    let workspace = Workspace::offline();
    let demo = Demo::of(workspace.command("demo --chain --listen 127.0.0.1:0"));
    let height = || demo.get("/chain")["height"].as_str().map_or(0, |height| height.parse().unwrap());
    eventually("the portal has caught up", || height() > 120);
    assert_eq!(demo.get("/validators")["items"].as_array().unwrap().len(), 8);
    workspace.run(&format!("audit {}", demo.url)).exits(0);
}

#[cfg(unix)]
#[test]
fn the_printed_lines_slash_a_validator_and_pay_its_reporter() {
    let workspace = Workspace::offline();
    let mut command = workspace.command("demo --listen 127.0.0.1:0 --dir");
    command.arg("it's 100%41 odd?");
    let demo = Demo::of(command);
    let commands = demo.lines.iter().filter(|line| line.starts_with("  "));
    let printed: Vec<_> =
        commands.map(|line| walkthroughs::shell(workspace.folder.path(), "", line).exits(0).out).collect();
    let [verdict, reputation, queue, approval, _, reporter] = &printed[..] else { panic!("{printed:?}") };
    let json = |text| serde_json::from_str::<Value>(text).unwrap();
    let slash = &json(verdict)["evidence"]["slash"];
    assert_eq!((amount(&slash["stake_base"]), amount(&slash["amount"])), (10_000, 1000));
    assert_eq!((&json(reputation)["settled_score"], &json(reputation)["score"]), (&json!(10_000), &json!(2000)));
    assert!(queue.contains("1 of 2") && approval.contains("is executed"), "{queue}{approval}");
    assert_eq!(json(reporter)["paid_reward"], "200");
}

#[cfg(unix)]
#[test]
fn the_dashboards_commands_run_as_they_are_copied() {
    let workspace = Workspace::offline();
    let demo = Demo::start(&workspace);
    let get = |path: &str| request("GET", &format!("{}{path}", demo.url), &[], &[]).unwrap();
    assert_eq!(demo.post_proof(&workspace, "slashgate-demo/proof.json"), 201);
    let hash = get("/evidence?limit=1").body["items"][0]["hash"].as_str().unwrap().to_owned();
    let copy = |command: &str, member: &str| {
        let page = get(&format!("/ui/cases/{hash}")).text;
        let line = page.split("<code>").find(|text| text.starts_with(command)).unwrap().split('<').next().unwrap();
        let line = line.replace("&#34;", "\"").replace("member.key", member);
        walkthroughs::shell(&workspace.path("slashgate-demo"), "", &line).exits(0);
    };
    for (command, amount) in [("slashgate reduce", "500"), ("slashgate void", "0")] {
        copy(command, "member-1.key");
        copy("slashgate approve", "member-2.key");
        assert_eq!(get(&format!("/evidence/{hash}")).body["slash"]["amount"], amount);
    }
}

#[test]
fn a_second_run_starts_afresh_and_keeps_what_the_user_added() {
    let workspace = Workspace::offline();
    for _ in 0..2 {
        assert_eq!(Demo::start(&workspace).post_proof(&workspace, "slashgate-demo/proof.json"), 201);
        let _ = fs::File::create_new(workspace.path("slashgate-demo/notes.txt"));
    }
    workspace.write("slashgate-demo/notes.txt", "mine");
    workspace.write("slashgate-demo/network.toml", "edited");
    assert_eq!(Demo::start(&workspace).post_proof(&workspace, "slashgate-demo/2/proof.json"), 201);
    assert_eq!(
        [workspace.read("slashgate-demo/notes.txt"), workspace.read("slashgate-demo/network.toml")],
        ["mine", "edited"]
    );
}

#[test]
fn files_of_the_same_name_that_no_demo_wrote_are_left_alone() {
    let workspace = Workspace::offline();
    let demo = Demo::of(workspace.command("demo --listen 127.0.0.1:0 --dir ."));
    assert_eq!(workspace.read("observer.key"), key("observer").reveal());
    assert_eq!(demo.post_proof(&workspace, "2/proof.json"), 201);
}

#[test]
fn two_demos_run_side_by_side_while_the_usual_port_is_taken() {
    // If this fails, something else has the port, which serves as well.
    let _taken = TcpListener::bind("127.0.0.1:8080");
    let workspace = Workspace::offline();
    let [first, second] = [(); 2].map(|()| Demo::of(workspace.command("demo")));
    assert_eq!(first.post_proof(&workspace, "slashgate-demo/proof.json"), 201);
    assert_eq!(second.post_proof(&workspace, "slashgate-demo/2/proof.json"), 201);
    let address = first.url.trim_start_matches("http://");
    workspace.run(&format!("demo --listen {address}")).exits(1).says("choose another with --listen");
}
