//! `#[output]`.

use crate::assert_within;
use iode::{Crossing, ErrorKind, Ivp, Signal, Solution, implicit_ode, solve_many};
use std::f64::consts::PI;

/// `y = y0 exp(-k t)`.
#[implicit_ode]
fn decay(t: f64, y: f64, #[param] k: f64) -> f64 {
    #[output]
    let power = k * y * y;
    #[output]
    let excess: f64 = (y - 0.5).max(0.0);
    #[output]
    let blip = if (1.0..1.000_001).contains(&t) { 1e6 } else { 0.0 };
    #[output]
    let carrier = y * (200.0 * t).sin();
    -k * y
}

fn decaying(k: f64) -> Ivp<'static, Decay> {
    Ivp::new(Decay { k }, (0.0, 3.0), 1.0).rtol(1e-9).atol(1e-12)
}

/// A circuit, whose current is known only by way of the slope.
#[implicit_ode]
fn circuit(t: f64, [v, heat]: [f64; 2], [dv, _]: [f64; 2], #[param] c: f64) -> [bool; 2] {
    #[output]
    let current = -c * dv;
    [current == v, heat == v * current]
}

fn discharging(c: f64) -> Ivp<'static, Circuit> {
    Ivp::new(Circuit { c }, (0.0, 2.0), [1.0, 0.0]).rtol(1e-10).atol(1e-12)
}

#[test]
fn the_dense_output_misses_no_corner_pulse_or_wave() {
    assert_eq!(decay(0.0, 3.0, 2.0), -6.0);
    let backward = Ivp::new(Decay { k: 2.0 }, (3.0, 0.0), (-6.0_f64).exp()).rtol(1e-9).atol(1e-14);
    let swept = solve_many([decaying(2.0), decaying(1.0)]).swap_remove(0);
    for solution in [decaying(2.0).solve(), backward.solve(), swept].map(Result::unwrap) {
        assert!(solution.output_names().eq(["power", "excess", "blip", "carrier"]));
        let output = |name| solution.output(name).unwrap();
        let (power, excess, carrier) = (output("power"), output("excess"), output("carrier"));
        assert!(power.times() == solution.times() && power.names().eq(["power"]));
        for t in (0..=300).map(|k| f64::from(k) / 100.0) {
            let y = solution.at(t).unwrap();
            assert_within(power.at(t).unwrap(), 2.0 * y * y, 1e-10);
            assert_within(excess.at(t).unwrap(), (y - 0.5).max(0.0), 1e-10);
            assert_within(carrier.at(t).unwrap(), y * (200.0 * t).sin(), 1e-10);
        }
        assert_within(power.slope_at(0.0).unwrap(), -8.0, 1e-6);
        assert_within(excess.integral(0.0, 3.0).unwrap(), 0.25 * (1.0 - 2.0_f64.ln()), 1e-8);
        assert_within(output("blip").integral(0.0, 3.0).unwrap(), 1.0, 1e-8);
        assert_within(output("blip").peak().unwrap().1, 1e6, 1e-14);
        assert_within(carrier.peak().unwrap().0, 100.0_f64.atan() / 200.0, 1e-8);
    }
}

#[test]
fn they_have_sensitivities_where_the_solution_has() {
    let asked = || decaying(2.0).with_sensitivities();
    for solution in [asked().solve(), asked().save_at([0.7, 2.0]).solve()].map(Result::unwrap) {
        let (power, fall) = (solution.output("power").unwrap(), (-2.8_f64).exp());
        let (by_k, by_start) = (power.dy_dp(0.7).unwrap(), power.dy_dy0(0.7).unwrap());
        assert_eq!([by_k.shape(), by_start.shape()], [(1, 1); 2]);
        assert_within(by_k[0], (1.0 - 2.8) * fall, 1e-7);
        assert_within(by_start[0], 4.0 * fall, 1e-7);
    }
    let none = decaying(2.0).with_dy_dp_of([""; 0]).solve().unwrap();
    assert_eq!(none.output("power").unwrap().dy_dp(0.7).unwrap().shape(), (1, 0));
    let power = decaying(2.0).solve().unwrap().output("power").unwrap();
    assert_eq!(power.dy_dp(0.7).unwrap_err().kind(), ErrorKind::NotStored);
}

#[test]
fn one_of_the_slope_is_right_whatever_is_saved() {
    let times = [0.0, 0.3, 0.31, 2.0];
    let sparse = || discharging(0.5).save_at(times);
    let swept = solve_many([sparse(), sparse()]).swap_remove(0);
    for solution in [discharging(0.5).solve(), sparse().solve(), swept].map(Result::unwrap) {
        let current = solution.output("current").unwrap();
        times
            .into_iter()
            .for_each(|t| assert_within(current.at(t).unwrap(), (-2.0 * t).exp(), 1e-7));
    }
    let solution = sparse().with_sensitivities().solve().unwrap();
    let current = solution.output("current").unwrap();
    for t in times {
        assert_within(current.dy_dp(t).unwrap()[0], 4.0 * t * (-2.0 * t).exp(), 1e-6);
        assert_eq!(current.dy_dy0(t).unwrap().shape(), (1, 2));
    }
    // The polynomials that served the slopes are no dense output.
    assert!(
        solution.at(0.305).is_err() && solution.dy_dp(0.305).is_err() && current.at(0.305).is_err()
    );

    let marked = discharging(0.5).save_final().mark_when(Crossing::Falling, |_, y| y[0] - 0.5);
    let current = marked.solve().unwrap().output("current").unwrap();
    assert_within(current.events()[0].state, 0.5, 1e-7);
    assert_within(current.final_state(), (-4.0_f64).exp(), 1e-7);
}

#[test]
fn both_sides_of_a_reset_are_kept_and_so_is_a_failed_solve() {
    let refilled = || decaying(1.0).reset_when(Crossing::Falling, |_, y| y - 0.25, |_, y| *y = 1.0);
    let power = refilled().solve().unwrap().output("power").unwrap();
    let time = power.events()[0].time;
    let sides = power.times().iter().zip(power.states()).filter(|it| *it.0 == time);
    assert_eq!(Vec::from_iter(sides.map(|it| (16.0 * it.1).round())), [1.0, 16.0]);
    assert_within(power.events()[0].state, 0.0625, 1e-9);
    assert_within(power.integral(0.0, 2.0 * time).unwrap(), 0.9375, 1e-8);

    let error = refilled().max_steps(3).solve().unwrap_err();
    let so_far = error.solution().unwrap();
    assert_within(
        so_far.output("power").unwrap().final_state(),
        so_far.final_state()[0].powi(2),
        1e-15,
    );
}

#[test]
fn a_model_of_any_size_and_of_the_second_order_has_them() {
    #[implicit_ode(order = 2)]
    fn springs(
        t: f64,
        x: &[f64],
        v: &[f64],
        #[param] stiffness: &[f64],
        #[param] gain: &Signal,
    ) -> Vec<f64> {
        #[output]
        let energy: f64 =
            (0..x.len()).map(|i| 0.5 * (v[i] * v[i] + stiffness[i] * x[i] * x[i])).sum();
        #[output]
        let reading = gain.at(t) * x[0];
        x.iter().zip(stiffness).map(|(x, k)| -k * x).collect()
    }
    let gain = Signal::steps(&[0.0, PI], &[1.0, 3.0]).unwrap();
    let equation = Springs { stiffness: vec![1.0, 4.0, 9.0], gain };
    let problem = Ivp::new(equation, (0.0, 5.0), (vec![1.0, 2.0, 0.0], vec![0.0; 3])).rtol(1e-9);
    let solution = problem.with_dy_dp().solve().unwrap();
    let (energy, reading) =
        (solution.output("energy").unwrap(), solution.output("reading").unwrap());
    assert_within(energy.at(2.2).unwrap(), 8.5, 1e-7);
    let by_stiffness = energy.dy_dp(2.2).unwrap();
    by_stiffness
        .iter()
        .zip([0.5, 2.0, 0.0])
        .for_each(|(&it, exact)| assert_within(it, exact, 1e-6));
    assert_within(reading.integral(0.0, 1.5 * PI).unwrap(), -3.0, 1e-7);
    assert_within(reading.trough().unwrap().1, -3.0, 1e-7);
}

#[test]
fn noise_gaps_and_poles_end_in_an_answer_or_an_error() {
    #[implicit_ode]
    fn awkward(t: f64, [a, b]: [f64; 2]) -> [f64; 2] {
        #[output]
        let drift = a + b - 1.0;
        #[output]
        let root = (a - 0.5).sqrt();
        #[output]
        let cusp = b.powf(-0.5);
        #[output]
        let wild = if t > 1.5 { (1e9 * t).sin() } else { 0.0 };
        if t > 1.5 {
            return [0.0; 2];
        }
        #[output]
        let early = a;
        [-a, a]
    }
    let solution =
        Ivp::new(Awkward, (0.0, 2.0), [1.0, 0.0]).rtol(1e-9).atol(1e-14).solve().unwrap();
    let output = |name| solution.output(name).unwrap();
    assert!(output("drift").peak().unwrap().1 < 1e-13);
    assert_within(output("root").at(0.69).unwrap(), ((-0.69_f64).exp() - 0.5).sqrt(), 1e-7);
    assert!(output("root").at(0.7).unwrap().is_nan() && output("early").at(1.6).unwrap().is_nan());
    assert_within(output("early").trough().unwrap().1, (-1.5_f64).exp(), 1e-8);
    let area = 2.0 * (1.0 - (-1.0_f64).exp()).sqrt().atanh();
    assert_within(output("cusp").integral(0.0, 1.0).unwrap(), area, 1e-6);
    assert!(solution.output("wild").unwrap_err().to_string().contains("`wild` varies too wildly"));
    assert!(solution.figure().components(["root", "cusp"]).to_svg().is_ok());

    let error = solution.output("a").unwrap_err().to_string();
    assert!(
        error.ends_with("no output `a`; choose from `drift`, `root`, `cusp`, `wild`, `early`"),
        "{error}"
    );
    let read: Solution<[f64; 2]> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    assert!(read.output("cusp").unwrap().states()[0].is_nan());
}

#[test]
fn a_pole_or_an_edge_in_an_output_does_not_stop_the_solve() {
    #[implicit_ode]
    fn draining(t: f64, [a, b]: [f64; 2]) -> [f64; 2] {
        #[output]
        let beyond = (a - 1.0).sqrt() + 1.0 / (a - 0.5);
        #[output]
        let trace = b.powf(0.7);
        [-a, -1e-13]
    }
    let solution = Ivp::new(Draining, (0.0, 2.0), [1.0, 0.0]).atol(1e-12).solve().unwrap();
    assert!(solution.output("beyond").unwrap().final_state().is_nan());
    assert_eq!(solution.output("trace").unwrap().integral(0.0, 2.0).unwrap(), 0.0);
}

#[test]
fn they_appear_by_name_in_files_and_pictures() {
    let solution = discharging(0.5).save_at([0.0, 1.0]).solve().unwrap();
    let mut csv = Vec::new();
    solution.write_csv(&mut csv).unwrap();
    assert!(String::from_utf8(csv).unwrap().starts_with("t,v,heat,current\n0,1,1,1\n1,0.1353"));
    assert!(solution.to_string().contains("; current = 0.0183156\n"), "{solution}");
    assert!(solution.figure().to_svg().unwrap().contains("current"));

    let read: Solution<[f64; 2]> =
        serde_json::from_str(&serde_json::to_string(&solution).unwrap()).unwrap();
    let [before, after] = [&solution, &read].map(|it| it.output("current").unwrap());
    assert_eq!((before.states(), before.final_state()), (after.states(), after.final_state()));

    // The curve of an output is the same whether it is drawn from the solution or by itself.
    let solution = decaying(2.0).solve().unwrap();
    let picture = solution.figure().components(["carrier"]).to_svg().unwrap();
    assert!(picture == solution.output("carrier").unwrap().figure().to_svg().unwrap());
    assert!(picture.matches(',').count() > 200);
    assert!(solution.figure().phase("y", "power").to_svg().unwrap().contains("power"));
}
