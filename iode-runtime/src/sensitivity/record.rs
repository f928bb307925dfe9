//! Moves the columns along with the solution, and keeps them where it is kept.

use super::Wanted;
use crate::error::Error;
use crate::output::{Interpolant, Labels, Recorder, Sensitivities, Stats};
use crate::settings::Settings;
use crate::system::Columns;

pub struct ColumnRecord {
    dy_dp: bool,
    dy_dy0: bool,
    interpolant: Interpolant,
    recorder: Recorder,
}

impl ColumnRecord {
    pub fn new(columns: &Columns, wanted: &Wanted, settings: &Settings) -> Self {
        Self {
            dy_dp: wanted.dy_dp,
            dy_dy0: wanted.dy_dy0,
            interpolant: Interpolant::with_room(columns.now.values.len()),
            recorder: settings.recorder(columns.now.values.len()),
        }
    }

    pub fn begin(&mut self, columns: &Columns, with_slopes: bool) {
        if with_slopes {
            self.recorder.keep_slopes();
        }
        self.recorder.begin(&columns.now.values, &[]);
    }

    /// Moves on to `t`, and records the way there.
    pub fn reach(&mut self, columns: &mut Columns, t: f64) -> Result<(), Error> {
        let Self { interpolant, recorder, .. } = self;
        let (now, next, attempt) = (&mut columns.now, &mut columns.next, columns.attempt.take());
        if t == now.t {
            return Ok(());
        }
        if attempt.is_none() {
            next.values.copy_from_slice(&now.values);
        }
        let (h, nodes) = attempt.unwrap_or((t - now.t, &[]));
        let is_cut = attempt.is_some() && t - now.t != h;
        let is_wanted = recorder.wants(t) && !now.values.is_empty();
        if is_wanted || is_cut {
            let len = now.values.len();
            let (constant, rest) = interpolant.begin(now.t, h, nodes, len).split_at_mut(len);
            constant.copy_from_slice(&next.values);
            for (order, coefficient) in rest.chunks_exact_mut(len.max(1)).enumerate() {
                coefficient.iter_mut().zip(&next.differences).for_each(|(c, d)| *c = d[order]);
            }
            if is_cut && len > 0 {
                interpolant.view().value(t, &mut next.values);
            }
            recorder.step((now.t, &now.values), (t, &next.values), interpolant.view());
        }
        next.t = t;
        std::mem::swap(now, next);
        if is_wanted { recorder.check_size() } else { Ok(()) }
    }

    /// Records the columns as a reset has left them.
    pub fn reset(&mut self, columns: &Columns) {
        if !columns.now.values.is_empty() {
            self.recorder.reset(columns.now.t, &columns.now.values);
        }
    }

    pub fn finish(&mut self, columns: &mut Columns, t: f64, stopped: bool) -> Box<Sensitivities> {
        // Only a failure can have left the columns behind, and that failure is the one to report.
        _ = self.reach(columns, t);
        Box::new(Sensitivities {
            columns: self.recorder.finish(
                t,
                &columns.now.values,
                stopped,
                Stats::default(),
                Labels::Unnamed,
            ),
            rows: columns.rows,
            chosen: columns.chosen.clone(),
            dy_dp: self.dy_dp,
            dy_dy0: self.dy_dy0,
        })
    }
}
