//! `skeleton`. All that has to be compiled goes into one package, which is built once.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use fastrand::Rng;
use toml::{Table, Value};

use crate::support::{HELLO, SHOP, finish, run};

const RANDOM_PROTOCOLS: usize = 60;
/// Stands for the user: its decisions are random, so every run that can end does.
const DECIDE: &str = "
fn decide() -> bool {
    use std::sync::atomic::{AtomicU64, Ordering};
    static CALLS: AtomicU64 = AtomicU64::new(0);
    fastrand::Rng::with_seed(CALLS.fetch_add(1, Ordering::Relaxed)).bool()
}";

#[test]
fn a_loop_is_a_loop_and_a_choice_a_match() {
    run("skeleton", SHOP).exits(0).prints("fn main()").prints(
        r#"
fn play_seller(mut serve: shop::seller::Start) -> Result<shop::seller::End, partita::Error> {
    loop {
        serve = match serve.recv().wait()? {
            shop::seller::ServeBranch::Add(_add, s) => s,
            shop::seller::ServeBranch::Pay(_pay, s) => return s.send_ship(todo!("Vec<String> for carrier")).wait(),
        };
    }
}
"#,
    );
}

#[test]
fn a_role_that_can_act_waits_only_for_a_time() {
    run("skeleton -p queue", include_str!("fixtures/buffered.rs")).exits(0).prints(
        r#"
            partita::Raced::Other((), s) => if let Some(index) = s.waiting().find(|_index| todo!("whether to send job to this worker")) {
                s.send_job(index, todo!("u32")).wait()?
            } else if let Some(index) = s.waiting().find(|_index| todo!("whether to send stop to this worker")) {
                s.send_stop(index).wait()?
            } else {
                s
            },
"#,
    );
}

#[test]
fn a_try_keeps_the_other_options_open_and_a_status_picks_the_member() {
    run("skeleton", include_str!("fixtures/streams.rs"))
        .exits(0)
        .prints(r#"match s.send_last_or_recv(todo!("u8")).wait()? {"#)
        .prints("busy.ready().wait()?;")
        .prints("partita::Tried::Full(_unsent, s) => s,")
        .prints("let Some(index) = s.members(jobs::boss::Status::Idle).find(");
}

#[test]
fn main_leaves_a_generic_protocol_to_the_user() {
    run("skeleton -p transfer", include_str!("fixtures/generic.rs"))
        .exits(0)
        .prints("fn play_sink<T: Default + Send + 'static, const N: usize>(s: transfer::sink::Start<T, N>)")
        .prints("let (_value, _item_2, s)")
        .prints("call `run_transfer::<T, N>()` with arguments of your own")
        .prints("fn main() -> Result<(), partita::Error> {\n    Ok(())\n}");
}

#[test]
fn a_long_dialogue_stays_flat_and_has_each_step_once() {
    for step in [
        "{ x . NEXT, y . b -> a: z . NEXT }",
        "{ x . NEXT, quit . b -> a: bye }",
        "{ x . NEXT, again . THIS }",
    ] {
        let equation = |n: usize| {
            format!(
                "G{n} = a -> b: {};\n",
                step.replace("NEXT", &format!("G{}", n + 1)).replace("THIS", &format!("G{n}"))
            )
        };
        let source = format!(
            "global! {{ mod g; {} G300 = a -> b: last; }}",
            (0..300).map(equation).collect::<String>()
        );
        let skeleton = run("skeleton", source).exits(0).out;
        assert_eq!(skeleton.matches(".send_x(").count(), 300);
        assert!(!skeleton.contains("enum State") && !skeleton.contains(&" ".repeat(20)), "{step}");
    }
}

#[test]
fn only_a_loop_with_two_ways_in_needs_an_enum() {
    let skeleton =
        |equations| run("skeleton", format!("global! {{ mod g; {equations} }}")).exits(0).out;
    let nested = skeleton(
        "G = a -> b: hi . Outer;
        Outer = a -> b: { open . Inner, quit };
        Inner = b -> a: { more . a -> b: ok . Inner, close . Outer };",
    );
    assert!(!nested.contains("enum State"), "{nested}");
    assert_eq!(nested.matches("loop {").count(), 4);
    let two_ways_in =
        skeleton("G = a -> b: { x . X, y . Y }; X = a -> b: p . Y; Y = b -> a: q . X;");
    assert_eq!(two_ways_in.matches("enum State").count(), 2);
}

#[test]
fn what_the_file_already_has_is_not_repeated() {
    let skeleton = run("skeleton", format!("{HELLO} fn play_a() {{}} fn main() {{}}"))
        .exits(0)
        .prints("fn play_a_2(")
        .prints("call `run_hello()`")
        .out;
    assert!(!skeleton.contains("fn main"));
    run("skeleton", format!("mod inner {{ {HELLO} }}")).exits(0).reports("belongs beside it");
    assert_eq!(run("skeleton", SHOP.replace("ignore seller, carrier;", "")).exits(1).out, "");
}

#[test]
fn skeletons_compile_and_run_once_filled_in() {
    let package = Package::new();
    let examples =
        fs::read_dir(repository().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    let mut programs = Vec::new();
    for example in
        examples.filter(|path| path.extension().is_some_and(|extension| extension == "rs"))
    {
        let source = fs::read_to_string(&example).unwrap();
        let name = format!("example_{}", example.file_stem().unwrap().display());
        programs.push((name, with_skeleton("skeleton", &source)));
    }
    assert!(programs.len() >= 6);

    let imported = run("import", include_str!("fixtures/auction.scr")).exits(0).out;
    let by_hand = format!("{SHOP}{imported}{}", include_str!("fixtures/awkward.rs"));
    let blocking = with_skeleton("skeleton", &(by_hand.clone() + &random_protocols()));
    for shape in ["enum State", "break s", "break '", "continue '", ": {\n", ": loop"] {
        assert!(
            blocking.split_once("\nfn play_").unwrap().1.contains(shape),
            "no skeleton has `{shape}`"
        );
    }
    for (name, program) in
        [("blocking", blocking), ("async", with_skeleton("skeleton --async", &by_hand))]
    {
        programs.push((
            format!("filled_{name}"),
            format!("#![deny(warnings)]\n{}{DECIDE}", filled_in(&program)),
        ));
        programs.push((name.to_owned(), format!("#![deny(warnings)]\n{program}")));
    }

    let buffered = concat!(
        include_str!("fixtures/buffered.rs"),
        include_str!("fixtures/streams.rs"),
        include_str!("fixtures/generic.rs")
    );
    for (name, command, wait) in
        [("buffered", "skeleton", ""), ("buffered_async", "skeleton --async", ".await")]
    {
        let generic_calls =
            ["transfer::<String, 2>", "tangle::<u8>", "spread::<u8>", "relay::<u8, u8, u8>"]
                .map(|runner| format!("    run_{runner}(){wait}?;\n"));
        let main = "main() -> Result<(), partita::Error> {\n";
        let program = with_skeleton(command, buffered)
            .replace(main, &(main.to_owned() + &generic_calls.concat()));
        programs.push((
            format!("filled_{name}"),
            format!("#![deny(warnings)]\n{}{DECIDE}", filled_in(&program)),
        ));
        programs.push((name.to_owned(), format!("#![deny(warnings)]\n{program}")));
    }

    for (name, command) in [("calls", "skeleton"), ("part", "skeleton -p request")] {
        let program = with_skeleton(command, include_str!("fixtures/parts.rs"));
        programs.push((
            name.to_owned(),
            format!("#![deny(warnings)]\n#![allow(dead_code)]\n{program}"),
        ));
    }

    package.build(&programs);
    package.run("filled_buffered").exits(0);
    package.run("filled_buffered_async").exits(0);
    package.run("filled_blocking").exits(0);
    package.run("filled_async").exits(0);
    package.run("blocking").exits(101).reports("not yet implemented");
}

fn with_skeleton(arguments: &str, source: &str) -> String {
    source.to_owned() + &run(arguments, source).exits(0).prints("fn play_").out
}

/// rustc does not check moves in dead code, so only this shows that the states are passed on rightly.
fn filled_in(skeleton: &str) -> String {
    let lines = skeleton.lines().filter(|line| !line.starts_with("#[allow(unreachable_code"));
    let text = lines.collect::<Vec<_>>().join("\n");
    let mut parts = text.split("todo!(\"");
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |filled, part| {
        let value = if part.starts_with("whether") { "decide()" } else { "Default::default()" };
        filled + value + part.split_once("\")").unwrap().1
    })
}

/// Machines of any shape. The first branch of each state leads onwards, so the end is always in reach.
pub fn random_protocols() -> String {
    let mut random = Rng::with_seed(3);
    let mut source = String::new();
    for protocol in 0..RANDOM_PROTOCOLS {
        let states = random.u32(2..9);
        source += &format!("partita::global! {{ mod random{protocol};\n");
        for state in 0..states {
            let direction = if random.bool() { "a -> b" } else { "b -> a" };
            let branches = (0..random.u32(1..4)).map(|branch| {
                let next = if branch == 0 { state + 1 } else { random.u32(..=states) };
                format!(
                    "l{state}x{branch}{} . G{next}",
                    ["", "(u8)", "(u8, String)"][random.usize(..3)]
                )
            });
            source += &format!(
                "G{state} = {direction}: {{ {} }};\n",
                branches.collect::<Vec<_>>().join(", ")
            );
        }
        source += &format!("G{states} = end; }}\n");
    }
    source
}

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Lives under `target/`, so that its dependencies are built only once.
struct Package(PathBuf);

impl Package {
    fn new() -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("skeletons");
        let _ = fs::remove_dir_all(folder.join("src"));
        fs::create_dir_all(folder.join("src/bin")).unwrap();
        fs::copy(repository().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        Self(folder)
    }

    fn build(&self, programs: &[(String, String)]) {
        for (name, source) in programs {
            fs::write(self.0.join(format!("src/bin/{name}.rs")), source).unwrap();
        }
        let is_used = |name: &str| {
            programs
                .iter()
                .any(|(_, source)| source.contains(&format!("{}::", name.replace('-', "_"))))
        };
        let mut manifest: Table = "workspace = {}\nprofile.dev.debug = false\npackage = { name = 'skeletons', edition = '2024' }".parse().unwrap();
        manifest.insert("dependencies".to_owned(), dependencies(is_used).into());
        fs::write(self.0.join("Cargo.toml"), manifest.to_string()).unwrap();

        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(["build", "--offline", "--quiet", "--target-dir", "target"])
            .current_dir(&self.0);
        finish(cargo.timeout(Duration::from_secs(1200))).exits(0);
    }

    fn run(&self, name: &str) -> crate::support::Outcome {
        finish(Command::new(self.0.join("target/debug").join(name)).timeout(watchdog::DEADLINE))
    }
}

/// `partita` with all its features, and those crates of its own examples that are used.
fn dependencies(is_used: impl Fn(&str) -> bool) -> Table {
    let root: Value =
        toml::from_str(&fs::read_to_string(repository().join("Cargo.toml")).unwrap()).unwrap();
    let targets = root.get("target").and_then(Value::as_table).into_iter().flat_map(Table::values);
    let sections: Vec<_> = std::iter::once(&root).chain(targets).collect();
    let lists = ["dependencies", "dev-dependencies"]
        .into_iter()
        .flat_map(|key| sections.iter().filter_map(move |section| section.get(key)?.as_table()));
    let mut dependencies = Table::new();
    for (name, entry) in lists.flatten().filter(|(name, _)| is_used(name)) {
        let mut entry = entry
            .get("workspace")
            .map_or(entry, |_| &root["workspace"]["dependencies"][name])
            .clone();
        if let Some(fields) = entry.as_table_mut() {
            fields.remove("optional");
            if let Some(Value::String(path)) = fields.get_mut("path") {
                *path = repository().join(&path).display().to_string();
            }
        }
        dependencies.insert(name.clone(), entry);
    }
    let features = root.get("features").and_then(Value::as_table).into_iter().flat_map(Table::keys);
    let partita = [
        ("path", Value::from(repository().to_str().unwrap())),
        ("features", Vec::from_iter(features.cloned()).into()),
    ];
    dependencies.insert(
        "partita".to_owned(),
        Table::from_iter(partita.map(|(key, value)| (key.to_owned(), value))).into(),
    );
    dependencies
}
