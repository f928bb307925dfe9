//! A tablet is taken twice a day for three days, and reaches the gut after a lag. The solver lands on
//! each dose, and differentiates the level by the lag, the dose and the drug's constants.

use iode::{Ivp, implicit_ode};

/// Amounts in mg.
#[iode::differentiable]
#[derive(Clone, Copy, Debug)]
struct Patient {
    gut: f64,
    plasma: f64,
}

/// Times in hours, and the volume in litres.
#[iode::differentiable]
#[derive(Clone, Debug)]
struct Drug {
    lag: f64,
    absorption: f64,
    clearance: f64,
    volume: f64,
}

#[implicit_ode]
fn uptake(
    t: f64,
    y: Patient,
    #[param] drug: &Drug,
    #[param] dose: f64,
    #[param] times: &[f64],
) -> Patient {
    for time in times {
        #[when]
        if t >= time + drug.lag {
            y.gut += dose;
        }
    }
    #[output]
    let level = y.plasma / drug.volume;
    let absorbed = drug.absorption * y.gut;
    Patient { gut: -absorbed, plasma: absorbed - drug.clearance * level }
}

fn main() -> Result<(), iode::Error> {
    let drug = Drug { lag: 0.5, absorption: 1.2, clearance: 4.0, volume: 40.0 };
    let times: Vec<f64> = (0..6).map(|k| 12.0 * f64::from(k)).collect();
    let equation = Uptake { drug, dose: 200.0, times: times.clone() };
    let solution = Ivp::new(equation, (0.0, 96.0), Patient { gut: 0.0, plasma: 0.0 })
        .with_dy_dp_of(["drug.lag", "dose", "drug.clearance"])
        .solve()?;
    let level = solution.output("level")?;

    println!("An hour after each tablet, in mg/l:");
    println!("   t    level   by lag  by dose  by clearance");
    for t in times.iter().map(|time| time + 1.0) {
        let by = level.dy_dp(t)?;
        println!("{t:4} {:8.3} {:8.3} {:8.4} {:13.3}", level.at(t)?, by[0], by[1], by[2]);
    }
    let ((time, highest), last) = (level.peak()?, solution.events()[5].time);
    println!("The level peaks at {highest:.2} mg/l after {time:.1} hours.");
    let (before, after) = (solution.before(last)?.gut, solution.at(last)?.gut);
    println!("The last tablet takes the gut from {before:.4} mg to {after:.4} mg.");
    Ok(())
}
