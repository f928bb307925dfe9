//! A sprung block lies on a moving belt. Friction carries it along until the spring tears it loose,
//! and it slips back until the belt catches it again. The model says nothing about sticking.

use iode::{Crossing, Ivp, implicit_ode};

#[implicit_ode(order = 2)]
fn block(_t: f64, position: f64, speed: f64, #[param] belt: f64) -> f64 {
    let slip = belt - speed;
    // The grip is strongest at rest, which is what keeps the block swinging.
    #[output]
    let friction = slip.signum() / (1.0 + 3.0 * slip.abs());
    friction - position
}

fn main() -> Result<(), iode::Error> {
    let solution = Ivp::new(Block { belt: 0.2 }, (0.0, 60.0), (0.0, 0.2))
        .mark_when(Crossing::Falling, |_, &(_, speed)| speed)
        .solve()?;

    let friction = solution.output("friction")?;
    println!("   t  position   speed  friction");
    for t in (1..=16).map(f64::from) {
        let (position, speed) = solution.at(t)?;
        let state = if speed == 0.2 { "sticks" } else { "slips" };
        println!("{t:4} {position:9.4} {speed:7.4} {:9.4}  {state}", friction.at(t)?);
    }

    if let [.., before, last] = solution.events() {
        println!("\nIt swings with a period of {:.5}.", last.time - before.time);
    }
    println!("{}", solution.stats());
    Ok(())
}
