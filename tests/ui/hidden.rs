// Items that hide marked ones, and a clone that is not derived.

use iode::{differentiable, implicit_ode};

mod kinetics {
    #[iode::differentiable]
    pub fn rate(c: f64) -> f64 {
        c * c
    }
}

use kinetics::rate;

fn written() {
    fn rate(c: f64) -> f64 {
        3.0 * c
    }

    #[implicit_ode]
    fn hidden(t: f64, c: f64) -> f64 {
        -rate(c)
    }
}

macro_rules! identity {
    ($name:ident) => {
        fn $name(c: f64) -> f64 {
            c
        }
    };
}

fn generated() {
    identity!(rate);

    #[implicit_ode]
    fn hidden(t: f64, c: f64) -> f64 {
        -rate(c)
    }
}

trait Force {
    fn force(&self, x: f64) -> f64;
}

#[differentiable]
struct Spring(f64);

#[differentiable]
impl Force for Spring {
    fn force(&self, x: f64) -> f64 {
        self.0 * x
    }
}

impl Spring {
    fn force(&self, x: f64) -> f64 {
        x
    }
}

impl Clone for Spring {
    fn clone(&self) -> Self {
        Self(0.0)
    }
}

#[implicit_ode]
fn cloned(t: f64, y: f64) -> f64 {
    Spring(y).clone().0
}

fn main() {}
