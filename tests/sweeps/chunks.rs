//! Order, streaming, cancelling, panics and pools.

use crate::common::assert_near;
use crate::{Tracking, on_threads};
use iode::{Crossing, ErrorKind, Ivp, solve_each, solve_many};
use std::cell::Cell;
use std::ops::ControlFlow;
use std::panic::catch_unwind;

fn member(i: usize) -> Ivp<'static, Tracking> {
    Ivp::new(Tracking { k: 1.0 }, (0.0, 0.1), i as f64).save_final()
}

#[track_caller]
fn check(i: usize, y: f64) {
    assert_near(y, Tracking { k: 1.0 }.exact((0.0, i as f64), 0.1), 1e-6 * (1.0 + i as f64));
}

#[test]
fn results_keep_their_order_on_any_number_of_threads() {
    for (threads, count) in [(1, 0), (1, 700), (2, 1), (3, 17), (5, 1500)] {
        let results = on_threads(threads, || solve_many((0..count).map(member)));
        assert_eq!(results.len(), count);
        results.into_iter().enumerate().for_each(|(i, it)| check(i, it.unwrap().final_state()));
    }
}

#[test]
fn an_endless_stream_is_read_only_a_little_ahead_and_can_be_cancelled() {
    let (read, mut next) = (Cell::new(0), 0);
    let ahead = 2048 * rayon_core::current_num_threads();
    let last = 3 * ahead.min(5000);
    let problems = (0..).map(member).inspect(|_| read.set(read.get() + 1));
    let taken = solve_each(problems, |i, result| {
        assert_eq!(i, next);
        assert!(read.get() <= i + ahead);
        check(i, result.unwrap().final_state());
        next += 1;
        if i == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    assert_eq!((taken, next), (last + 1, last + 1));
}

#[test]
fn a_bad_setting_fails_alone() {
    let results = solve_many((0..9).map(|i| member(i).rtol(if i == 4 { -1.0 } else { 1e-6 })));
    for (i, result) in results.into_iter().enumerate() {
        match result {
            Err(error) => assert_eq!((i, error.kind()), (4, ErrorKind::InvalidInput)),
            Ok(solution) => check(if i == 4 { 0 } else { i }, solution.final_state()),
        }
    }
}

#[test]
fn members_with_events_or_sensitivities_are_solved_as_single_ones() {
    let level = 0.5;
    let problem = |i: usize| {
        let ivp = Ivp::new(Tracking { k: i as f64 }, (0.0, 3.0), 1.0);
        match i % 2 {
            0 => ivp.stop_when(Crossing::Falling, |_, y| y - level),
            _ => ivp.with_sensitivities(),
        }
    };
    for (i, result) in solve_many((0..6).map(problem)).into_iter().enumerate() {
        let (many, single) = (result.unwrap(), problem(i).solve().unwrap());
        assert_eq!((many.times(), many.states()), (single.times(), single.states()));
        match i % 2 {
            0 => assert_near(many.final_time(), level.acos(), 1e-5),
            _ => assert_near(many.dy_dy0(1.0).unwrap()[0], (-(i as f64)).exp(), 1e-5),
        }
    }
}

#[test]
fn a_panic_reaches_the_caller() {
    let in_member = || {
        let problem = |i| {
            member(i)
                .mark_when(Crossing::Either, move |_, _| if i == 40 { panic!("40") } else { 1.0 })
        };
        solve_each((0..).map(problem), |_, _| ControlFlow::Continue(()))
    };
    let in_callback = || solve_each((0..).map(member), |_, _| panic!("40"));
    for run in [in_member as fn() -> usize, in_callback] {
        for outcome in [catch_unwind(run), catch_unwind(|| on_threads(1, run))] {
            assert_eq!(outcome.unwrap_err().downcast_ref::<&str>(), Some(&"40"));
        }
    }
}

#[test]
fn sweeps_can_be_nested() {
    let inner = |i, _| {
        check(i, solve_many((0..20).map(member)).swap_remove(i).unwrap().final_state());
        ControlFlow::Continue(())
    };
    on_threads(2, || {
        let outer = || solve_each((0..20).map(member), inner);
        assert_eq!(rayon_core::join(outer, outer), (20, 20));
    });
}
