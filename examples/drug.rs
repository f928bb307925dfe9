//! A drug is swallowed, spreads into the tissue, and is cleared by an enzyme that saturates.
//!
//! The model's outputs give what a pharmacologist asks for: the peak level, the exposure, the time
//! above the level that works, and how much the peak owes to each parameter.

use iode::{Ivp, differentiable, implicit_ode};

/// Amounts in mg.
#[differentiable]
#[derive(Clone, Copy, Debug, Default)]
struct Patient {
    gut: f64,
    plasma: f64,
    tissue: f64,
}

/// Clears at most `limit` mg/h, and half of that at the level `half`.
#[differentiable]
#[derive(Clone, Debug)]
struct Enzyme {
    limit: f64,
    half: f64,
}

#[differentiable]
impl Enzyme {
    fn cleared(&self, level: f64) -> f64 {
        self.limit * level / (self.half + level)
    }
}

/// In hours, litres and mg.
#[differentiable]
#[derive(Clone, Debug)]
struct Drug {
    name: String,
    absorption: f64,
    plasma_volume: f64,
    tissue_volume: f64,
    exchange: f64,
    liver: Enzyme,
    working_level: f64,
}

#[implicit_ode]
fn uptake(t: f64, patient: Patient, #[param] drug: &Drug) -> Patient {
    #[output]
    let level = patient.plasma / drug.plasma_volume;
    #[output]
    let working = if level > drug.working_level { 1.0 } else { 0.0 };
    let absorbed = drug.absorption * patient.gut;
    let spread = drug.exchange * (level - patient.tissue / drug.tissue_volume);
    Patient {
        gut: -absorbed,
        plasma: absorbed - spread - drug.liver.cleared(level),
        tissue: spread,
    }
}

fn main() -> Result<(), iode::Error> {
    let drug = Drug {
        name: "a made-up drug".to_owned(),
        absorption: 1.2,
        plasma_volume: 15.0,
        tissue_volume: 30.0,
        exchange: 6.0,
        liver: Enzyme { limit: 40.0, half: 5.0 },
        working_level: 4.0,
    };
    println!("500 mg of {}", drug.name);
    let chosen = ["drug.absorption", "drug.plasma_volume", "drug.liver.limit"];
    let start = Patient { gut: 500.0, ..Patient::default() };
    let solution = Ivp::new(Uptake { drug }, (0.0, 72.0), start).with_dy_dp_of(chosen).solve()?;

    let level = solution.output("level")?;
    let (time, highest) = level.peak()?;
    println!("peak: {highest:.2} mg/l after {time:.2} h");
    println!("exposure: {:.1} mg h/l", level.integral(0.0, 72.0)?);
    println!("it works for {:.2} h", solution.output("working")?.integral(0.0, 72.0)?);
    for (name, slope) in chosen.iter().zip(&level.dy_dp(time)?) {
        println!("the peak changes by {slope:+.3} mg/l for each unit of {name}");
    }
    Ok(())
}
