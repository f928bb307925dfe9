//! What a slide changes at a restart of the columns.

use super::start::Restart;
use crate::equation::{Arguments, Equation, Prepared};
use crate::error::Error;
use crate::system::sliding::{Governed, Slide};
use crate::system::{Class, Columns, Point, System};

fn switches_of(slide: &Slide) -> impl Iterator<Item = usize> {
    slide.surfaces().iter().flat_map(|surface| &surface.spellings).map(|it| it.switch)
}

/// Gives the restart the slope of any slide that it ends. That slide's switches cause no jump.
pub fn leave<E: Equation>(system: &System<E>, now: &Point<E>, restart: &mut Restart) {
    if Governed::<E>::MAY_SLIDE
        && let Some((mut slide, written)) = system.equation.slide()
    {
        if slide.solve(written, Arguments { t: now.t, y: &now.y, z: &now.z, modes: &system.modes })
        {
            restart.z.clone_from(&slide.motion.z);
        }
        switches_of(&slide).for_each(|k| restart.modes[k] = f64::NAN);
        restart.has_slid = true;
    }
}

/// The switches of any slide that begins, or the reason why the columns cannot follow it.
pub fn enter<E: Equation>(system: &System<E>) -> Result<Vec<usize>, Error> {
    if !Governed::<E>::MAY_SLIDE || !system.equation.is_sliding() {
        return Ok(Vec::new());
    }
    let has_jumping_output =
        system.equation.output_jumps(&system.free_modes).iter().any(|it| *it > 0.0);
    let Some((slide, written)) = system.equation.slide() else { return Ok(Vec::new()) };
    let (obstacle, remedy) = if system.class != Class::Ordinary || !written.structure.linear_in_z {
        ("the equation has a constraint or is not linear in its slopes", "solve it for its slopes")
    } else if system.equation.equation().whens().is_some() {
        ("the equation has a `#[when]`", "write that as a branch")
    } else if has_jumping_output {
        ("an `#[output]` jumps there", "take that mark away")
    } else {
        return Ok(switches_of(&slide).collect());
    };
    Err(Error::no_sensitivities(
        format!("the solution slides along `{}`, and {obstacle}", slide.text(written.structure)),
        &format!("{remedy}, or smooth the switch (with `tanh`, say)"),
    ))
}

/// Puts the columns onto the surfaces of any slide.
pub fn admit<E: Equation>(system: &System<E>, now: &Point<E>, columns: &mut Columns) {
    if Governed::<E>::MAY_SLIDE
        && let Some((mut slide, written)) = system.equation.slide()
    {
        slide.admit(
            written,
            Arguments { t: now.t, y: &now.y, z: &now.z, modes: &system.modes },
            columns,
        );
    }
}
