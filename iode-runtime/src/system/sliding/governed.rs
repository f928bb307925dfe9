//! The equation that governs the solution: the user's, or its mixture during a slide.

use super::{Bordered, Slide, Written};
use crate::equation::{Arguments, Equation, Model, Prepared, Reading};
use crate::numeric::Interval;
use std::cell::{RefCell, RefMut};
use std::ops::{Deref, DerefMut};

/// It dereferences to the equation as written.
pub struct Governed<E: Equation>(Mixed<E>);

struct Mixed<E: Equation> {
    written: E::Prepared,
    slides: Option<Box<Slides>>,
}

#[derive(Default)]
struct Slides {
    present: Option<RefCell<Slide>>,
    /// Those that outputs still need, each with the first time beyond it.
    past: Vec<(RefCell<Slide>, f64)>,
    direction: f64,
}

impl Slides {
    fn at(&self, t: f64) -> Option<&RefCell<Slide>> {
        let has_begun = |slide: &RefCell<Slide>| (t - slide.borrow().from) * self.direction >= 0.0;
        self.present.as_ref().filter(|slide| has_begun(slide)).or_else(|| {
            let (slide, end) =
                self.past[..self.past.partition_point(|it| has_begun(&it.0))].last()?;
            ((end - t) * self.direction > 0.0).then_some(slide)
        })
    }
}

impl<E: Equation> Deref for Governed<E> {
    type Target = E::Prepared;
    #[inline(always)]
    fn deref(&self) -> &E::Prepared {
        &self.0.written
    }
}

impl<E: Equation> DerefMut for Governed<E> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut E::Prepared {
        &mut self.0.written
    }
}

impl<E: Equation> Governed<E> {
    /// Where this is false, nothing of sliding is compiled.
    pub const MAY_SLIDE: bool = E::STRUCTURE.may_slide();

    #[inline(always)]
    pub fn new(written: E::Prepared) -> Self {
        Self(Mixed { written, slides: None })
    }

    #[inline(always)]
    pub fn into_written(self) -> E::Prepared {
        self.0.written
    }

    /// The equation that holds at present. Its outputs are right for any time so far.
    #[inline(always)]
    pub fn model(&self) -> &dyn Model {
        if Self::MAY_SLIDE && self.0.slides.is_some() { &self.0 } else { &self.0.written }
    }

    #[inline(always)]
    pub fn is_sliding(&self) -> bool {
        Self::MAY_SLIDE && self.0.slides.as_ref().is_some_and(|it| it.present.is_some())
    }

    /// The slide that is under way. Each caller asks [`MAY_SLIDE`](Self::MAY_SLIDE) first.
    #[inline]
    pub fn slide(&self) -> Option<(RefMut<'_, Slide>, Written<'_>)> {
        self.0.slide()
    }

    /// The same, for work that evaluates the equation meanwhile.
    pub fn shared_slide(&self) -> Option<(&RefCell<Slide>, Written<'_>)> {
        Some((self.0.slides.as_ref()?.present.as_ref()?, self.written()))
    }

    pub fn written(&self) -> Written<'_> {
        self.0.written()
    }

    pub fn begin_slide(&mut self, slide: Slide, direction: f64) {
        let slides = self.0.slides.get_or_insert_default();
        (slides.present, slides.direction) = (Some(RefCell::new(slide)), direction);
    }

    /// Ends the present slide before the time `beyond`.
    pub fn end_slide(&mut self, beyond: f64) {
        let Some(slides) = &mut self.0.slides else { return };
        let ended =
            slides.present.take().filter(|_| !self.0.written.structure().outputs.is_empty());
        slides.past.extend(ended.map(|slide| (slide, beyond)));
        self.0.slides.take_if(|slides| slides.past.is_empty());
    }

    /// `F` during a slide, continued smoothly beyond its end.
    #[inline(never)]
    pub fn sliding_residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        self.slide()
            .into_iter()
            .for_each(|(mut slide, written)| slide.residual(written, at, false, out));
    }

    /// Newton's matrix at this point, during a slide.
    #[inline(always)]
    pub fn bordered(&self, at: Arguments<'_>) -> Option<Box<Bordered>> {
        if !Self::MAY_SLIDE {
            return None;
        }
        self.slide().and_then(|(mut slide, written)| slide.bordered(written, at))
    }

    /// For each output, the largest of its jumps across the surfaces at the slides so far.
    #[inline]
    pub fn output_jumps(&self, free_modes: &[f64]) -> Vec<f64> {
        let mut jumps = vec![0.0; self.structure().outputs.len()];
        if Self::MAY_SLIDE
            && !jumps.is_empty()
            && let Some(slides) = &self.0.slides
        {
            for slide in slides.past.iter().map(|it| &it.0).chain(&slides.present) {
                slide.borrow().raise_to_jumps(self.written(), free_modes, &mut jumps);
            }
        }
        jumps
    }

    /// During a slide, takes from a change of an explicit slope what the shares make up for. It is
    /// at the point of the last Jacobians.
    #[inline(always)]
    pub fn confine(&self, at: Arguments<'_>, change: &mut [f64]) {
        if Self::MAY_SLIDE
            && let Some((slide, written)) = self.slide()
        {
            slide.motion.confine(written, at, change);
        }
    }

    /// Moves a state that has drifted back onto the surfaces of any slide.
    #[inline(always)]
    pub fn project(&self, t: f64, y: &mut [f64], z: &[f64], modes: &[f64]) {
        if Self::MAY_SLIDE
            && let Some((mut slide, written)) = self.slide()
        {
            let drifted = y.to_vec();
            slide.project(written, Arguments { t, y: &drifted, z, modes }, y);
        }
    }
}

impl<E: Equation> Mixed<E> {
    fn written(&self) -> Written<'_> {
        let model = &self.written;
        Written { model, parametric: model.parametric(), structure: model.structure() }
    }

    #[inline]
    fn slide(&self) -> Option<(RefMut<'_, Slide>, Written<'_>)> {
        Some((self.slides.as_ref()?.present.as_ref()?.borrow_mut(), self.written()))
    }

    /// Through this, no method of the user's equation is inlined a second time.
    #[inline(never)]
    fn plain(&self) -> &dyn Model {
        &self.written
    }
}

/// The lint sees to it that no method is left at its default.
#[deny(clippy::missing_trait_methods)]
impl<E: Equation> Model for Mixed<E> {
    fn residual(&self, at: Arguments<'_>, out: &mut [f64]) {
        match self.slide() {
            Some((mut slide, written)) => slide.residual(written, at, true, out),
            None => self.plain().residual(at, out),
        }
    }

    fn jacobians(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        match self.slide() {
            Some((mut slide, written)) => slide.jacobians(written, at, f_y, f_z),
            None => self.plain().jacobians(at, f_y, f_z),
        }
    }

    fn state_jacobian(&self, at: Arguments<'_>, f_y: &mut [f64], f_z: &mut [f64]) {
        self.jacobians(at, f_y, f_z);
    }

    fn time_partial(&self, at: Arguments<'_>, out: &mut [f64]) {
        match self.slide() {
            Some((mut slide, written)) => slide.time_partial(written, at, out),
            None => self.plain().time_partial(at, out),
        }
    }

    fn outputs(&self, at: Arguments<'_>, out: &mut [f64]) {
        match self.slides.as_ref().and_then(|slides| slides.at(at.t)) {
            Some(slide) => slide.borrow_mut().outputs(self.written(), at, out),
            None => self.plain().outputs(at, out),
        }
    }

    fn read_switches(&self, at: Arguments<'_>, out: &mut [Reading]) {
        match self.slide() {
            Some((mut slide, written)) => slide.read_switches(written, at, out),
            None => self.plain().read_switches(at, out),
        }
    }

    fn total_derivative(
        &self,
        order: usize,
        t: f64,
        jet: &[&[f64]],
        modes: &[f64],
        out: &mut [f64],
    ) {
        self.plain().total_derivative(order, t, jet, modes, out);
    }

    fn enclose_switches(&self, t: Interval, modes: &[f64], out: &mut [Interval]) {
        self.plain().enclose_switches(t, modes, out);
    }

    /// No slide has a series, or goes in lanes.
    fn series_factors(&self, _: Arguments<'_>, _: &mut [f64]) {}
    fn held_constants(&self, _: Arguments<'_>, _: &mut [f64]) {}
}
