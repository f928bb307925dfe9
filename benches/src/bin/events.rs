//! Races `#[when]` against CVODE with root finding and restarts, and a sweep of dosed patients
//! against a loop.

#[path = "../../equations/hybrid.rs"]
mod hybrid;
#[path = "../../equations/swept.rs"]
#[allow(dead_code)]
mod swept;

use hybrid::{AT_REST, DAY, DOSE, Dosed, Neuron, RATES, THOUSAND_SPIKES};
use hybrid::{course_of_doses, last_noon, neuron, spike_train};
use iode::methods::Radau;
use iode::{Equation, Ivp, solve_many};
use yardstick::markdown::{figure, head, row};
use yardstick::{
    Hybrid, Model, Problem, Solver, cvode_with_events, loosest, race, rtols, time_each,
};

const TARGETS: [f64; 3] = [1e-4, 1e-7, 1e-10];
const YEAR: u32 = 365;
const PATIENTS: usize = 10_000;
const DAYS_IN_TRIAL: u32 = 14;
/// The errors of this many patients decide the tolerance.
const SAMPLED: usize = 16;

impl Model<2> for Dosed {
    fn f(_: f64, &[gut, plasma]: &[f64; 2]) -> [f64; 2] {
        [-RATES[0] * gut, RATES[0] * gut - RATES[1] * plasma]
    }
    fn jac(_: f64, _: &[f64; 2]) -> [[f64; 2]; 2] {
        [[-RATES[0], 0.0], [RATES[0], -RATES[1]]]
    }
}

impl Hybrid<2> for Dosed {
    const PERIOD: Option<f64> = Some(DAY);

    fn reset(y: &mut [f64; 2]) {
        y[0] += DOSE;
    }
}

impl Model<2> for Neuron {
    fn f(t: f64, y: &[f64; 2]) -> [f64; 2] {
        neuron(t, *y)
    }
    fn jac(_: f64, &[v, _]: &[f64; 2]) -> [[f64; 2]; 2] {
        [[0.08 * v + 5.0, -1.0], [0.004, -0.02]]
    }
}

impl Hybrid<2> for Neuron {
    fn root(y: &[f64; 2]) -> f64 {
        y[0] - 30.0
    }
    fn reset(y: &mut [f64; 2]) {
        *y = [-65.0, y[1] + 8.0];
    }
}

fn problem(name: &'static str, end: f64, start: [f64; 2], reference: [f64; 2]) -> Problem {
    let (y0, reference) = (start.to_vec(), reference.to_vec());
    Problem { name, span: (0.0, end), y0, z0: None, atol_over_rtol: 1.0, reference }
}

/// Its reference is a sum of Bateman's functions.
fn doses([absorption, elimination]: [f64; 2], days: u32) -> Problem {
    let left =
        |rate: f64| (0..days).map(|day| DOSE * (-rate * last_noon(day + 1)).exp()).sum::<f64>();
    let plasma = absorption / (absorption - elimination) * (left(elimination) - left(absorption));
    problem("a year of daily doses", last_noon(days), [0.0; 2], [left(absorption), plasma])
}

fn against_cvode<H>(problem: &Problem, ivp: fn(f64) -> Ivp<'static, H>)
where
    H: Hybrid<2> + Equation<State = [f64; 2]>,
{
    let ours: Solver =
        Box::new(move |rtol| Some(ivp(rtol).save_final().solve().ok()?.final_state().to_vec()));
    let mut solvers = cvode_with_events::<H, 2>(problem);
    solvers.insert(0, ("iode", ours));
    for target in TARGETS {
        let times = Vec::from_iter(race(problem, &solvers, target).into_iter().map(|it| it.1));
        let best = times[1..].iter().flatten().copied().reduce(f64::min);
        let ratio = best.zip(times[0]).map(|(peer, ours)| peer / ours);
        let figures = times.iter().map(|time| time.map(|it| 1e3 * it)).chain([ratio]).map(figure);
        row(problem.name, [format!("{target:e}")].into_iter().chain(figures));
    }
}

fn against_a_loop() {
    let rates = |i| {
        let [absorption, elimination, _] = swept::spread([RATES[0], RATES[1], 0.0], i);
        [absorption, elimination]
    };
    let patient = |i, rtol| course_of_doses(rates(i), DAYS_IN_TRIAL, rtol).save_final();
    let ends = |count, rtol, in_lanes| {
        let patients = (0..count).map(|i| patient(i, rtol));
        let results =
            if in_lanes { solve_many(patients) } else { patients.map(Ivp::solve).collect() };
        results.into_iter().map(|it| Some(it.ok()?.final_state())).collect::<Option<Vec<_>>>()
    };
    for target in TARGETS {
        let worst = |rtol| {
            let both = [ends(SAMPLED, rtol, false)?, ends(SAMPLED, rtol, true)?];
            let errors = both.iter().flat_map(|ends| ends.iter().enumerate());
            errors.map(|(i, y)| doses(rates(i), DAYS_IN_TRIAL).error(y)).reduce(f64::max)
        };
        let rtol = loosest(rtols().map(|rtol| (rtol, worst(rtol))), target).expect("it is met");
        let [looped, swept] = [false, true].map(|in_lanes| {
            Box::new(move |rtol| Some(ends(PATIENTS, rtol, in_lanes)?.concat())) as Solver
        });
        let [looped, swept] =
            time_each([&looped, &swept], rtol).map(|it| 1e6 * it / PATIENTS as f64);
        row(&format!("{target:e}"), [looped, swept, looped / swept].map(Some).map(figure));
    }
}

fn main() {
    head("ms per solve", ["error", "iode", "CVODE Adams", "CVODE BDF", "best peer over iode"]);
    against_cvode(&doses(RATES, YEAR), |rtol| course_of_doses(RATES, YEAR, rtol));
    let reference = spike_train(1e-14).save_final().solve_with(Radau::default()).unwrap();
    assert_eq!(reference.events().len(), 1000);
    let spikes = problem("1,000 spikes", THOUSAND_SPIKES, AT_REST, reference.final_state());
    against_cvode(&spikes, spike_train);

    println!(
        "\n{PATIENTS} patients with {DAYS_IN_TRIAL} daily doses each, in µs a patient on one core:\n"
    );
    head("error", ["loop of `.solve()`", "`solve_many`", "gain"]);
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    one_core.install(against_a_loop);
}
