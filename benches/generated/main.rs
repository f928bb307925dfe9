//! Counts the generated models that come out wrong, panic, fail or crawl.
//!
//! ```sh
//! cargo run --release --manifest-path benches/generated/Cargo.toml -- ARGUMENTS
//! ```
//!
//! | arguments | what it does |
//! |---|---|
//! | none | 500 draws of each model |
//! | `COUNT [NAME..]` | that many of each, or of these models and families; with names it says what each bad draw did |
//! | `replay NAME SEED [plain]` | one draw with its parameters, and with `plain` in units of 1 |
//!
//! `IODE_MODELS=tanks,knee` and `IODE_WAYS=solve` build those alone.

#[path = "../../tests/common/mod.rs"]
mod common;
#[path = "../../tests/generated/mod.rs"]
mod generated;

use generated::draw::Verdict;
use generated::models::{Model, models};
use std::process::ExitCode;

const BAD: [Verdict; 4] = [Verdict::Wrong, Verdict::Panics, Verdict::Fails, Verdict::Crawls];
/// How many seeds are listed for each verdict of a model.
const SHOWN: usize = 4;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let is_known = |name: &&str| models().iter().any(|it| [it.family, it.name].contains(name));
    let is_sound = match arguments[..] {
        [] => Some(count(500, &[])),
        ["replay", name, seed, ref plain @ ..] if matches!(plain, [] | ["plain"]) => {
            let model = models().into_iter().find(|model| model.name == name);
            model.zip(seed.parse().ok()).map(|(model, seed)| {
                let (verdict, notes) = model.draw(seed, !plain.is_empty());
                println!("{verdict:?}\n{notes}");
                verdict == Verdict::Right
            })
        }
        [draws, ref names @ ..] => draws
            .parse()
            .ok()
            .filter(|_| names.iter().all(is_known))
            .map(|draws| count(draws, names)),
    };
    let Some(is_sound) = is_sound else {
        let names: Vec<_> = models().iter().map(|model| model.name).collect();
        eprintln!("give `COUNT [NAME..]` or `replay NAME SEED [plain]`; the models are {names:?}");
        return ExitCode::from(2);
    };
    ExitCode::from(u8::from(!is_sound))
}

/// Prints the table, and tells whether none was wrong and none panicked.
fn count(draws: u64, names: &[&str]) -> bool {
    let is_named =
        |it: &Model| names.is_empty() || names.contains(&it.family) || names.contains(&it.name);
    let models: Vec<Model> = models().into_iter().filter(is_named).collect();
    let row = |name: &str, draws: u64, [wrong, panic, fail, crawl]: [usize; 4], seeds: &str| {
        println!(
            "| {name:<18} | {draws:>5} | {wrong:>5} | {panic:>5} | {fail:>5} | {crawl:>5} |{seeds} |"
        );
    };
    println!(
        "| model              | draws | wrong | panic |  fail | crawl | seeds |\n|---|--:|--:|--:|--:|--:|---|"
    );
    let (mut total, mut details) = ([0; 4], String::new());
    for family in models.chunk_by(|a, b| a.family == b.family) {
        let mut sums = [0; 4];
        for model in family {
            let findings: Vec<_> = (0..draws).map(|seed| (seed, model.draw(seed, false))).collect();
            let (mut counts, mut seeds) = ([0; 4], String::new());
            for (k, bad) in BAD.into_iter().enumerate() {
                let found = || findings.iter().filter(|(_, (verdict, _))| *verdict == bad);
                for (place, (seed, (_, notes))) in found().take(SHOWN).enumerate() {
                    seeds +=
                        &if place == 0 { format!(" {bad:?} {seed}") } else { format!(" {seed}") };
                    details +=
                        &format!("\n{} {seed}: {}", model.name, notes.lines().next().unwrap_or(""));
                }
                counts[k] = found().count();
                (sums[k], total[k]) = (sums[k] + counts[k], total[k] + counts[k]);
            }
            row(model.name, draws, counts, &seeds);
        }
        row(&format!("**{}**", family[0].family), draws * family.len() as u64, sums, "");
    }
    row("**all**", draws * models.len() as u64, total, "");
    if !names.is_empty() {
        println!("{details}");
    }
    total[..2] == [0, 0]
}
