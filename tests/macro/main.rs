//! What `#[implicit_ode]` emits, held against exact results and against dual numbers.

mod cases;
mod corpus;
mod differentiable;
mod dual;
mod forms;
mod index;
mod iterators;
mod language;
mod large;
pub mod lints;
mod matrices;
mod models;
mod names;
mod outside;
mod parts;
mod signal;
mod structs;
mod surroundings;
mod switches;

/// Within a few units in the last place.
#[track_caller]
fn assert_close(actual: f64, expected: f64) {
    assert!((actual - expected).abs() <= 2e-15 * expected.abs(), "{actual} is not {expected}");
}

/// Seeded numbers, evenly spread over `[-range, range]`.
fn samples(range: f64) -> impl FnMut() -> f64 {
    let mut state = 1_u64;
    move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        range * ((state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0)
    }
}

/// Defines a test that holds `f` against calling the function, and `f_t` and `f_y` against
/// differences of it. The body has the time and a state `[f64; 3]`.
macro_rules! agrees {
    (unrolled $name:ident, |$t:ident, $y:tt| $body:block) => {
        crate::agrees!($name, |$t, $y| $body, |explanation: &str| {
            assert!(!explanation.contains("not unrolled"), "{explanation}");
        });
    };
    ($name:ident, |$t:ident, $y:tt| $body:block $(, $further:expr)?) => {
        #[test]
        fn $name() {
            #[iode::implicit_ode]
            fn model($t: f64, $y: [f64; 3], #[param] _unused: f64) -> [f64; 3] $body
            let model_at = |t, y| model(t, y, 0.0);
            let it = Model { _unused: 0.0 };
            crate::compare(model_at, |t, y| (it.f(t, y), it.f_t(t, y), it.f_y(t, y).into()));
            $($further(Model::explain());)?
        }
    };
}
use agrees;

type Triple = [f64; 3];

fn compare(
    function: impl Fn(f64, Triple) -> Triple,
    emitted: impl Fn(f64, Triple) -> (Triple, Triple, [Triple; 3]),
) {
    const STEP: f64 = 1e-6;
    let mut sample = samples(2.0);
    for _ in 0..200 {
        let (t, y) = (sample(), [sample(), sample(), sample()]);
        let (f, f_t, f_y) = emitted(t, y);
        let near = |found: f64, expected: f64, tolerance: f64| {
            let error = (found - expected).abs();
            assert!(
                error <= tolerance * (1.0 + expected.abs()),
                "{found} is not {expected} at {t}, {y:?}"
            );
        };
        f.into_iter()
            .zip(function(t, y))
            .for_each(|(found, expected)| near(found, expected, 1e-14));
        for (direction, slopes) in f_y.into_iter().chain([f_t]).enumerate() {
            let [above, below] = [STEP, -STEP].map(|step| {
                let mut point = [y[0], y[1], y[2], t];
                point[direction] += step;
                function(point[3], [point[0], point[1], point[2]])
            });
            (0..3).for_each(|i| near(slopes[i], (above[i] - below[i]) / (2.0 * STEP), 1e-6));
        }
    }
}
