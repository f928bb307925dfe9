//! What does not fit in memory is refused. This is a program of its own because it replaces the
//! allocator, with one that stands for a machine of 256 MiB.

use iode::methods::{Bdf, StormerCowell};
use iode::{Crossing, Error, ErrorKind, Ivp, Signal, Surface, implicit_ode, solve_many};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

struct Capped(AtomicUsize);

// SAFETY: every request is refused or goes to the system's allocator unchanged. An allocator cannot
// be written safely.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let take = |used: usize| used.checked_add(layout.size()).filter(|&sum| sum <= 256 << 20);
        match self.0.fetch_update(Relaxed, Relaxed, take) {
            Ok(_) => unsafe { System.alloc(layout) },
            Err(_) => std::ptr::null_mut(),
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static MEMORY: Capped = Capped(AtomicUsize::new(0));

/// Runs `work` with the whole machine to itself.
#[track_caller]
fn refuses<T>(kind: ErrorKind, text: &str, work: impl FnOnce() -> Result<T, Error>) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    let Err(error) = work() else { panic!("it was not refused") };
    assert!(error.kind() == kind && error.to_string().contains(text), "{error:?}");
}

/// Each unknown is drawn to `links` others, which are scattered so that the factors fill up. The
/// input has a switch for each of its `ripples`.
#[implicit_ode]
fn network(
    t: f64,
    y: &[f64],
    z: &[f64],
    #[param] links: usize,
    #[param] rate: f64,
    #[param] ripples: usize,
) -> Vec<bool> {
    let n = y.len();
    let mut input = 0.0;
    for k in 0..ripples {
        input += if t > k as f64 { 1.0 } else { 0.0 };
    }
    let pull = |i: usize| (0..links).map(|k| y[((3 + 4 * k) * i + k) % n] - y[i]).sum::<f64>();
    (0..n).map(|i| z[i] == rate * (pull(i) - y[i]) + input).collect()
}

fn problem(unknowns: usize, links: usize) -> Ivp<'static, Network> {
    Ivp::new(Network { links, rate: 1.0, ripples: 0 }, (0.0, 1.0), vec![1.0; unknowns])
}

#[test]
fn an_equation_that_is_too_large() {
    let text = "the equation and its partial derivatives would take at least";
    refuses(ErrorKind::InvalidInput, text, || problem(10_007, 10_007).solve());
    refuses(ErrorKind::InvalidInput, text, || problem(2_000_000, 0).stepper());
    let switches = Network { links: 0, rate: 1.0, ripples: 1_500_000 };
    refuses(ErrorKind::InvalidInput, text, || Ivp::new(switches, (0.0, 1.0), vec![1.0]).solve());
}

#[implicit_ode]
fn grid(_t: f64, y: &[f64], z: &[f64]) -> Vec<bool> {
    let n = y.len();
    let mut rows = vec![z[0] == -y[0]];
    for i in 1..n {
        rows.push(4.0 * y[i] == y[3 * i % n] + y[(7 * i + 1) % n] + y[(11 * i + 2) % n]);
    }
    rows
}

#[test]
fn factors_that_fill_up() {
    let text = "the factors of the Jacobian would take at least";
    refuses(ErrorKind::InvalidInput, text, || problem(20_011, 3).solve_with(Bdf::default()));
    refuses(ErrorKind::InvalidInput, text, || {
        Ivp::new(Grid, (0.0, 1.0), vec![1.0; 20_011]).solve()
    });
}

#[implicit_ode(order = 2)]
fn centre(r: f64, u: &[f64], du: &[f64]) -> Vec<f64> {
    (0..u.len()).map(|i| -2.0 * du[i] / r - u[i]).collect()
}

#[implicit_ode(order = 2)]
fn springs(_t: f64, u: &[f64], _du: &[f64]) -> Vec<f64> {
    u.iter().map(|u| -u).collect()
}

#[test]
fn dense_matrices() {
    let start = || (vec![1.0; 5000], vec![0.0; 5000]);
    refuses(ErrorKind::InvalidInput, "dense matrices", || {
        Ivp::new(Centre, (0.0, 1.0), start()).solve()
    });
    refuses(ErrorKind::InvalidInput, "dense matrices", || {
        Ivp::new(Springs, (0.0, 1.0), start()).fixed_step(0.1).solve_with(StormerCowell::new(3))
    });
}

#[test]
fn output() {
    let times = |count: u32| (0..=count).map(move |k| f64::from(k) / f64::from(count));
    let kind = ErrorKind::TooMuchOutput;
    let text = "too much output: the states at the times of `save_at` would take at least 74.5 GiB, \
                above the limit of 16 GiB; save fewer, or advance a `stepper` from one to the next";
    refuses(kind, text, || problem(100_000, 0).save_at(times(100_000)).solve());
    refuses(kind, "more than the system grants", || {
        problem(1000, 0).save_at(times(100_000)).solve()
    });
    refuses(kind, "`save_at`", || problem(100, 0).with_dy_dy0().save_at(times(10_000)).solve());
    refuses(kind, "the sensitivities", || problem(2000, 0).with_dy_dy0().solve());
    refuses(kind, "the stored steps", || problem(1000, 0).max_step(1e-6).solve());
    refuses(kind, "the stored steps and events", || {
        let ticks = |t: f64, _: &Vec<f64>| (1e6 * t).sin();
        problem(1000, 0).max_step(1e-3).save_final().mark_when(Crossing::Either, ticks).solve()
    });
}

#[test]
fn a_sweep_ends_with_an_error_where_its_results_outgrow_the_memory() {
    let member = |_| problem(100, 0).save_at([1.0; 300]);
    let text = "the sweep ends here";
    refuses(ErrorKind::TooMuchOutput, text, || solve_many((0..usize::MAX).map(member)).remove(0));
    refuses(ErrorKind::TooMuchOutput, text, || {
        let mut results = solve_many((0..usize::MAX).filter(|_| true).map(member));
        let last = results.pop().unwrap();
        assert!(results.len() > 100 && results.iter().all(Result::is_ok));
        last
    });
}

#[test]
fn tables() {
    let axis = |count: u32| Vec::from_iter((0..count).map(f64::from));
    refuses(ErrorKind::InvalidInput, "the table", || Signal::cubic(&axis(4 << 20), &axis(4 << 20)));
    refuses(ErrorKind::InvalidInput, "the table", || {
        Surface::cubic(&axis(1000), &axis(1000), &axis(1_000_000))
    });
}
