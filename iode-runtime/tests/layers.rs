//! Holds the runtime's modules to their layers, which `docs/architecture.md` describes.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may use only those before it.
const LAYERS: &[&[&str]] = &[
    &["numeric", "error", "memory"],
    &["structure", "tables"],
    &["linear", "equation", "support", "recorded"],
    &["output", "settings", "system", "control"],
    &["start", "discontinuities"],
    &["methods"],
    &["sensitivity", "driver"],
    &["problems", "sweep"],
    &["plot"],
];

fn rank(module: &str) -> Option<usize> {
    LAYERS.concat().iter().position(|&listed| listed == module)
}

/// Each file but `lib.rs`, by its path within `src`, without its comments.
fn sources() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut pending, mut found) = (vec![root.clone()], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension() == Some("rs".as_ref()) && path != root.join("lib.rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
            let path = path.strip_prefix(&root).unwrap().to_owned();
            found.push((path, code.collect::<Vec<_>>().join("\n")));
        }
    }
    found
}

fn module_of(path: &Path) -> &str {
    path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs")
}

/// What the code names at the crate's root, other than modules that it may use.
fn trespasses<'a>(path: &Path, code: &'a str) -> Vec<&'a str> {
    let way_up = "super::".repeat(path.iter().count() - usize::from(path.ends_with("mod.rs")));
    let way_up = format!("\nuse {way_up}");
    let paths = code.split("crate::").skip(1).chain(code.split(&way_up).skip(1));
    let heads = paths.map(|path| path.split([':', ';', '(', ' ']).next().unwrap());
    heads.filter(|used| rank(used).is_none() || rank(used) > rank(module_of(path))).collect()
}

#[test]
fn a_module_uses_only_those_before_it() {
    let sources = sources();
    for (path, code) in &sources {
        assert!(rank(module_of(path)).is_some(), "{path:?} belongs to no layer");
        assert_eq!(trespasses(path, code), [""; 0], "{path:?} reaches above its layer");
    }
    for module in LAYERS.concat() {
        assert!(sources.iter().any(|(path, _)| module_of(path) == module), "{module} is gone");
    }
}

#[test]
fn the_solver_knows_no_state_type() {
    let solver = rank("system").unwrap()..rank("problems").unwrap();
    for (path, code) in sources() {
        let knows = ["E::State", "E::Slope", "Observer"].iter().any(|name| code.contains(name));
        assert!(!(knows && solver.contains(&rank(module_of(&path)).unwrap())), "{path:?}");
    }
}

#[test]
fn every_way_up_is_seen() {
    let code = "use crate::linear::Heap; use crate::driver::Driver; use crate::Ivp;
        use crate::{sweep};\nuse super::super::methods::Radau;\nuse super::Point;";
    let found = trespasses(Path::new("system/probe.rs"), code);
    assert_eq!(found, ["driver", "Ivp", "{sweep}", "methods"]);
}
