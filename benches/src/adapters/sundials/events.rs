//! CVODE on an equation whose state is reset: it stops at each known time, finds the other events
//! as roots, and starts afresh after both.

use super::{CV_ADAMS, CV_BDF, CVode, CVodeSetStopTime, NORMAL, Ptr, check, data, with_cvode};
use crate::adapters::{Peers, Task, bind};
use crate::{Model, Problem};
use std::ffi::c_int;

type Roots = unsafe extern "C" fn(f64, Ptr, *mut f64, Ptr) -> c_int;

const CV_ROOT_RETURN: c_int = 2;

unsafe extern "C" {
    fn CVodeReInit(mem: Ptr, t0: f64, y0: Ptr) -> c_int;
    fn CVodeRootInit(mem: Ptr, count: c_int, roots: Roots) -> c_int;
}

/// An equation with one kind of reset.
pub trait Hybrid<const N: usize>: Model<N> {
    /// The time between resets that come by the clock, from the start on.
    const PERIOD: Option<f64> = None;

    /// Without a period, a reset comes where this is zero.
    fn root(_y: &[f64; N]) -> f64 {
        1.0
    }

    fn reset(y: &mut [f64; N]);
}

/// Both of CVODE's methods.
pub fn cvode_with_events<H: Hybrid<N>, const N: usize>(problem: &Problem) -> Peers {
    bind(
        problem,
        &[
            ("CVODE Adams", |task| solve::<H, N>(CV_ADAMS, task)),
            ("CVODE BDF", |task| solve::<H, N>(CV_BDF, task)),
        ],
    )
}

unsafe extern "C" fn root<H: Hybrid<N>, const N: usize>(
    _: f64,
    y: Ptr,
    out: *mut f64,
    _: Ptr,
) -> c_int {
    unsafe { *out = H::root(&*data(y)) };
    0
}

fn solve<H: Hybrid<N>, const N: usize>(method: c_int, task: Task<N>) -> Option<[f64; N]> {
    // SAFETY: `with_cvode` gives live handles, and a state of length N.
    with_cvode::<H, N>(method, task, |mem, y| unsafe {
        if H::PERIOD.is_none() {
            check(CVodeRootInit(mem, 1, root::<H, N>))?;
        }
        let (mut t, mut is_due) = (task.t0, H::PERIOD.is_some());
        while t < task.t1 {
            if is_due {
                H::reset(&mut *data(y));
                check(CVodeReInit(mem, t, y))?;
            }
            let stop = H::PERIOD.map_or(task.t1, |period| (t + period).min(task.t1));
            check(CVodeSetStopTime(mem, stop))?;
            let flag = CVode(mem, stop, y, &mut t, NORMAL);
            check(flag)?;
            is_due = H::PERIOD.is_some() || flag == CV_ROOT_RETURN;
        }
        Some(())
    })
}
