//! Reads heyoka's runs, solves the same problems, and prints the times at equal achieved error.

use iode::methods::{Automatic, Dop853, Method, Taylor};
use iode::{Equation, Ivp, implicit_ode};
use std::hint::black_box;
use std::time::Instant;

const ERRORS: [f64; 5] = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12];

#[implicit_ode]
fn kepler(_t: f64, [x, y, u, v]: [f64; 4]) -> [f64; 4] {
    let square = x * x + y * y;
    let pull = -1.0 / (square * square.sqrt());
    [u, v, pull * x, pull * y]
}

#[implicit_ode]
fn henon_heiles(_t: f64, [x, y, u, v]: [f64; 4]) -> [f64; 4] {
    [u, v, -x - 2.0 * x * y, y * y - x * x - y]
}

#[implicit_ode]
fn pendulum(_t: f64, [x, u]: [f64; 2]) -> [f64; 2] {
    [u, -x.sin()]
}

#[implicit_ode]
fn rigid(_t: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [b * c, -a * c, -0.51 * a * b]
}

#[implicit_ode]
fn van_der_pol(_t: f64, [x, u]: [f64; 2]) -> [f64; 2] {
    [u, (1.0 - x * x) * u - x]
}

/// The seconds and the error at each tolerance, from the loosest on.
type Runs = Vec<[f64; 2]>;

/// The least of many short timings.
fn seconds(work: impl Fn()) -> f64 {
    let (mut least, mut total, mut rounds) = (f64::INFINITY, 0.0, 0);
    while rounds < 5 || total < 0.01 {
        let start = Instant::now();
        work();
        let taken = start.elapsed().as_secs_f64();
        (least, total, rounds) = (least.min(taken), total + taken, rounds + 1);
    }
    least
}

/// The fastest run that reaches the error, and not by luck: the next tighter one does too.
fn time_for(runs: &Runs, error: f64) -> Option<f64> {
    let reaches = |k: &usize| runs[*k..].iter().take(2).all(|run| run[1] <= error);
    (0..runs.len()).filter(reaches).map(|k| runs[k][0]).reduce(f64::min)
}

struct Problem<E, const N: usize> {
    equation: E,
    start: [f64; N],
    end: f64,
}

impl<E: Equation<State = [f64; N]> + Copy, const N: usize> Problem<E, N> {
    /// The tolerances are as far apart as heyoka's.
    fn runs(&self, method: impl Method, exact: &[f64]) -> Runs {
        let run = |tolerance: f64| {
            let ivp = || Ivp::new(self.equation, (0.0, self.end), black_box(self.start));
            let ivp = || ivp().rtol(tolerance).atol(tolerance).save_final();
            let solve = || ivp().solve_with(method.clone()).unwrap().final_state();
            let errors = solve().into_iter().zip(exact).map(|(y, exact)| (y - exact).abs());
            [seconds(|| _ = black_box(solve())), errors.fold(0.0, f64::max)]
        };
        (0..15).rev().map(|k| run(1e-15 * (2.0 * f64::from(k)).exp())).collect()
    }

    /// Prints its rows, and gives the ratios of heyoka's best time to that of each of ours.
    fn race(&self, name: &str, peer: &str) -> Vec<[f64; 3]> {
        let lines = |kind: &str| -> Vec<Vec<f64>> {
            let head = format!("{name} {kind} ");
            let numbers = |rest: &str| rest.split(' ').map(|it| it.parse().unwrap()).collect();
            peer.lines().filter_map(|line| line.strip_prefix(&head)).map(numbers).collect()
        };
        let theirs = |kind| lines(kind).iter().map(|run| [run[0], run[1]]).collect();
        let exact = lines("exact").pop().expect("heyoka's runs are on the standard input");
        let entries = [
            theirs("default"),
            theirs("fast_math"),
            self.runs(Automatic::default(), &exact),
            self.runs(Taylor::default(), &exact),
            self.runs(Dop853::default(), &exact),
        ];
        let row = |error: f64| {
            let times = entries.each_ref().map(|runs| time_for(runs, error));
            let cells =
                times.map(|time| time.map_or("–".into(), |it| format!("{:.1}", 1e6 * it)));
            println!("| {name} | {error:e} | {} |", cells.join(" | "));
            let best = times[..2].iter().flatten().copied().reduce(f64::min)?;
            Some([2, 3, 4].map(|k| best / times[k].unwrap_or(f64::NAN)))
        };
        ERRORS.into_iter().filter_map(row).collect()
    }
}

fn main() {
    let peer = &std::io::read_to_string(std::io::stdin()).unwrap();
    println!("| µs | error | heyoka | with `fast_math` | `.solve()` | `Taylor` | `Dop853` |");
    println!("|---|{}", "--:|".repeat(6));
    let ratios = [
        Problem { equation: Kepler, start: [0.5, 0.0, 0.0, 1.75], end: 100.0 }.race("kepler", peer),
        Problem { equation: HenonHeiles, start: [0.0, 0.1, 0.35, 0.0], end: 300.0 }
            .race("henon-heiles", peer),
        Problem { equation: Pendulum, start: [2.0, 0.0], end: 100.0 }.race("pendulum", peer),
        Problem { equation: Rigid, start: [0.0, 1.0, 1.0], end: 200.0 }.race("rigid", peer),
        Problem { equation: VanDerPol, start: [2.0, 0.0], end: 100.0 }.race("van-der-pol", peer),
    ]
    .concat();

    println!("\n| times as fast as heyoka's best | geometric mean | least | cells missed |");
    println!("|---|--:|--:|--:|");
    for (k, name) in ["`.solve()`", "`Taylor`", "`Dop853`"].into_iter().enumerate() {
        let own: Vec<f64> = ratios.iter().map(|row| row[k]).filter(|it| !it.is_nan()).collect();
        let mean = (own.iter().map(|it| it.ln()).sum::<f64>() / own.len() as f64).exp();
        let least = own.iter().copied().fold(f64::INFINITY, f64::min);
        println!("| {name} | {mean:.2} | {least:.2} | {} |", ratios.len() - own.len());
    }

    let orbits = Ivp::new(Kepler, (0.0, 1e5 * std::f64::consts::TAU), [0.5, 0.0, 0.0, 3f64.sqrt()]);
    let energy = |[x, y, u, v]: [f64; 4]| 0.5 * (u * u + v * v) - 1.0 / x.hypot(y);
    let solution =
        orbits.rtol(1e-15).atol(1e-15).save_final().solve_with(Taylor::default()).unwrap();
    let drift = energy(solution.final_state()) / -0.5 - 1.0;
    println!(
        "\nAfter 100,000 Kepler orbits the energy is off by {drift:.1e} of itself: {}",
        solution.stats()
    );
}
