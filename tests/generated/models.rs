//! The list of the models.

use super::draw::{Draw, Finding, Verdict};
use super::{diodes, implicit, kinetics, mechanisms, tanks};
use crate::common::adaptive::is_listed;
use std::panic::catch_unwind;

pub struct Model {
    pub family: &'static str,
    pub name: &'static str,
    run: fn(&mut Draw) -> Finding,
}

/// All of them, or those whose family or name was in `IODE_MODELS` at the time of the build.
pub fn models() -> Vec<Model> {
    const WANTED: Option<&str> = option_env!("IODE_MODELS");
    let mut models = Vec::new();
    macro_rules! list {
        ($($family:ident: $($name:ident)*;)*) => {$($(
            if const { is_listed(WANTED, stringify!($family)) || is_listed(WANTED, stringify!($name)) } {
                models.push(Model { family: stringify!($family), name: stringify!($name), run: $family::$name });
            }
        )*)*};
    }
    list! {
        implicit: cubic_slope friction two_slopes;
        tanks: refilled levelling tidal relieved;
        diodes: shockley shockley_pair knee ideal knee_pair clamper source_loop;
        mechanisms: end_stop pendulum_stop pendulum_drag pendulum_resumed bouncing;
        kinetics: dosed monod fractional;
    }
    models
}

impl Model {
    /// Judges one draw. With `plain`, its units are 1.
    pub fn draw(&self, seed: u64, plain: bool) -> Finding {
        // Each model has a stream of its own, whatever others there are.
        let stream =
            self.name.bytes().fold(seed, |sum, byte| sum.wrapping_mul(257) ^ u64::from(byte));
        catch_unwind(|| (self.run)(&mut Draw::new(stream, plain)))
            .unwrap_or_else(|_| (Verdict::Panics, "it panics".to_owned()))
    }
}
