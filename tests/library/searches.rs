//! Tables that are searched by the state.

use crate::assert_within;
use iode::{Ivp, implicit_ode};

const X: [f64; 4] = [0.0, 1.0, 3.0, 7.0];
const V: [f64; 4] = [0.0, 2.0, 3.0, 4.0];

fn check(function: fn(f64, f64) -> f64, emitted: impl Fn(f64) -> [f64; 2]) {
    for (x, slope) in [(-1.0, -2.0), (0.5, -2.0), (2.0, -0.5), (5.0, -0.25), (9.0, -0.25)] {
        assert_within(emitted(x)[0], function(0.0, x), 1e-15);
        assert_within(emitted(x)[1], slope, 1e-15);
    }
    X.into_iter().for_each(|x| assert_within(emitted(x)[0], function(0.0, x), 1e-15));
}

/// Tests each way to find the interval of `x`, within a module that has the equation.
macro_rules! searches {
    ($($test:ident: |$x:ident| $interval:expr;)*) => {$(
        mod $test {
            use super::*;

            #[implicit_ode]
            pub fn drain(_t: f64, $x: f64) -> f64 {
                let i: usize = $interval;
                // The small term shows which interval a knot belongs to.
                1e-9 * i as f64 - (V[i] + (V[i + 1] - V[i]) * ($x - X[i]) / (X[i + 1] - X[i]))
            }

            #[test]
            fn finds_the_interval() {
                check(drain, |x| [Drain.f(0.0, x), Drain.f_y(0.0, x)]);
            }
        }
    )*};
}

searches! {
    partition_point: |x| X.partition_point(|&knot| knot <= x).clamp(1, 3) - 1;
    position: |x| X[1..].iter().position(|&knot| x < knot).unwrap_or(2);
    rposition: |x| X[..3].iter().rposition(|&knot| knot <= x).unwrap_or(0);
    windows: |x| X.windows(2).position(|pair| x < pair[1]).unwrap_or(2);
    find: |x| (0..X.len() - 1).find(|&i| x < X[i + 1]).unwrap_or(2);
    partial_order: |x| match X.binary_search_by(|knot| knot.partial_cmp(&x).unwrap()) {
        Ok(i) => i.min(2),
        Err(i) => i.clamp(1, 3) - 1,
    };
    total_order: |x| X.binary_search_by(|knot| knot.total_cmp(&x)).unwrap_or_else(|i| i.max(1) - 1).min(2);
    local_table: |x| [1.0, 3.0].partition_point(|&knot| knot < x);
    short_while: |x| {
        let mut i = 0;
        while i < 2 && x >= X[i + 1] {
            i += 1;
        }
        i
    };
    hundred_rounds: |x| {
        let (mut i, mut rounds) = (2, 0);
        while rounds < 100 {
            if x < 3.0 - 2.0 * f64::from(rounds / 99) {
                i = 1 - usize::from(x < 1.0);
                break;
            }
            rounds += 1;
        }
        i
    };
    long_while: |x| {
        let mut i = 0;
        while i + 2 < X.len() && x >= X[i + 1] {
            i += 1;
        }
        i
    };
    early_return: |x| {
        fn interval(x: f64) -> usize {
            for i in 0..X.len() - 2 {
                if x < X[i + 1] {
                    return i;
                }
            }
            X.len() - 2
        }
        interval(x)
    };
}

#[test]
fn the_solver_lands_on_each_step_of_a_searched_table() {
    #[implicit_ode]
    fn climb(t: f64, x: f64, #[param] stairs: &[f64], #[param] speeds: &[f64]) -> f64 {
        for (pair, speed) in stairs.windows(2).zip(speeds) {
            if x < pair[1] {
                return *speed;
            }
        }
        speeds[stairs.partition_point(|&edge| edge <= x) - 1]
    }
    // The second stair is too narrow for any step to meet it by chance.
    let climb = Climb { stairs: vec![0.0, 1.0, 1.000_001, 3.0], speeds: vec![1.0, 1e-6, 2.0, 4.0] };
    let end = Ivp::new(climb, (0.0, 4.0), 0.0).solve().unwrap().final_state();
    assert_within(end, 3.0 + 4.0 * (2.0 - 1.999_999 / 2.0), 1e-8);
}
