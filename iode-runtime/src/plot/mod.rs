//! Pictures of a solution: `trace` samples it, `axis` places the samples, `pen` keeps those that
//! show, `canvas` draws them and `file` stores the result.

mod axis;
mod canvas;
mod choice;
mod file;
mod pen;
mod trace;

pub use choice::Component;

use crate::equation::State;
use crate::error::{Error, Exact};
use crate::output::Solution;
use axis::{Axis, Extent};
use canvas::{Curve, Picture};
use std::path::Path;
use trace::{Source, Spacing, Trace};

/// The most saved points that are shown as dots, to tell their straight lines from the solution.
const MAX_DOTS: usize = 60;

impl<S: State> Solution<S> {
    /// Draws the components and the outputs against the time, with the events marked, into an SVG file.
    /// [`figure`](Self::figure) offers more. Needs the feature `plot`.
    ///
    /// # Errors
    /// As for [`Figure::save`].
    pub fn plot(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.figure().save(path)
    }

    /// A picture whose components, axes and title can be chosen. Needs the feature `plot`.
    pub fn figure(&self) -> Figure<'_> {
        Figure {
            solution: self,
            view: View::Overview,
            log_x: false,
            log_y: false,
            span: None,
            y_range: None,
            title: String::new(),
        }
    }
}

/// A picture of a [`Solution`], made by [`Solution::figure`]. Its settings are checked when it is drawn.
///
/// Curves follow the dense output. Without one, straight lines join the saved points.
///
/// ```
/// # use iode::{Ivp, implicit_ode};
/// #[implicit_ode]
/// fn swing(t: f64, [angle, speed]: [f64; 2]) -> [f64; 2] {
///     [speed, -angle.sin() - 0.2 * speed]
/// }
///
/// let solution = Ivp::new(Swing, (0.0, 30.0), [3.0, 0.0]).solve()?;
/// let svg = solution.figure().phase("angle", "speed").title("A damped swing").to_svg()?;
/// assert!(svg.contains("A damped swing"));
/// # Ok::<(), iode::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "a figure is not drawn until `save` or `to_svg`"]
pub struct Figure<'a> {
    solution: &'a dyn Source,
    view: View,
    log_x: bool,
    log_y: bool,
    span: Option<(f64, f64)>,
    y_range: Option<(f64, f64)>,
    title: String,
}

#[derive(Clone, Debug)]
enum View {
    Overview,
    Chosen(Vec<Component>),
    Phase(Component, Component),
}

impl Figure<'_> {
    /// Draws these components against the time, each given by name or by position; `"u"` stands for
    /// every `u[i]`. Without this a figure has all of up to 20 components, or else 10 evenly spread,
    /// and the outputs.
    pub fn components(
        mut self,
        components: impl IntoIterator<Item = impl Into<Component>>,
    ) -> Self {
        let components = components.into_iter().take(choice::MAX_CHOSEN + 1);
        self.view = View::Chosen(components.map(Into::into).collect());
        self
    }

    /// Draws the component `y` against the component `x`, with a dot at the start.
    pub fn phase(mut self, x: impl Into<Component>, y: impl Into<Component>) -> Self {
        self.view = View::Phase(x.into(), y.into());
        self
    }

    /// Makes the horizontal axis logarithmic. What is not above zero is left out, so a solve from
    /// zero is shown from the end of its first step.
    pub fn log_x(mut self) -> Self {
        self.log_x = true;
        self
    }

    /// Makes the vertical axis logarithmic. What is not above zero is left out.
    pub fn log_y(mut self) -> Self {
        self.log_y = true;
        self
    }

    /// Shows only the part of the solution between these times.
    pub fn span(mut self, from: f64, to: f64) -> Self {
        self.span = Some((from, to));
        self
    }

    /// Sets the ends of the vertical axis, which otherwise fits the curves.
    pub fn y_range(mut self, low: f64, high: f64) -> Self {
        self.y_range = Some((low, high));
        self
    }

    /// Puts a title above the picture.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Writes the picture as an SVG file. If that fails, a file that was there stays as it was.
    ///
    /// # Errors
    /// As for [`to_svg`](Self::to_svg), if the path has another extension than `svg`, or if the
    /// file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        file::check_name(path.as_ref())?;
        file::replace(path.as_ref(), &self.to_svg()?)
    }

    /// The picture as the text of an SVG file.
    ///
    /// # Errors
    /// If a component does not exist, a range makes no sense, or nothing is left to draw.
    pub fn to_svg(&self) -> Result<String, Error> {
        let solution = self.solution;
        let (across, chosen) = self.choose()?;
        chosen.iter().chain(&across).try_for_each(|&j| solution.check(j))?;
        let spacing = match across {
            Some(_) => Spacing::Orbit,
            None if self.log_x => Spacing::Logarithmic,
            None => Spacing::Linear,
        };
        let trace = Trace::new(solution, self.span, spacing)?;
        let xs = trace.values(across);
        let event_xs = trace.event_values(across);

        let (mut x, mut y) = (Extent::new(self.log_x), Extent::new(self.log_y));
        x.cover(xs.iter().chain(&event_xs));
        for &j in &chosen {
            y.cover(trace.values(Some(j)).iter().chain(&trace.event_values(Some(j))));
        }
        let x_axis = if across.is_some() { x.padded()? } else { x.tight()? };
        let y_axis = match self.y_range {
            Some((low, high)) => self.chosen_axis(low, high)?,
            None => y.padded()?,
        };

        let place = |xs: &[f64], ys: Vec<f64>| -> Vec<pen::Point> {
            let both = xs.iter().zip(ys);
            both.map(|(&x, y)| pen::at(x_axis.fraction(x), y_axis.fraction(y))).collect()
        };
        let shows_dots = !trace.is_smooth() && xs.len() <= MAX_DOTS;
        let (mut curves, mut events) = (Vec::new(), pen::Marks::default());
        for &j in &chosen {
            let points = place(&xs, trace.values(Some(j)));
            let mut dots = pen::Marks::default();
            dots.add(&points[..if shows_dots { xs.len() } else { usize::from(across.is_some()) }]);
            let (lines, dots) = (pen::lines(&points, chosen.len()), dots.points);
            curves.push(Curve { name: solution.name(Some(j)), lines, dots });
            events.add(&place(&event_xs, trace.event_values(Some(j))));
        }

        let mut notes = Vec::new();
        let shown = chosen.iter().filter(|&&j| j < solution.size()).count();
        if matches!(self.view, View::Overview) && shown < solution.size() {
            notes.push(format!("{shown} of {} components", solution.size()));
        }
        if y.left_out || (x.left_out && across.is_some()) {
            notes.push("values not above zero are left out".to_owned());
        }
        let (title, x_name, note) = (&self.title, &solution.name(across), &notes.join("; "));
        Picture { title, note, x_name, x_axis, y_axis, curves, events: events.points }.to_svg()
    }

    /// The position of the component that runs across, unless the time does, and of those that run up.
    fn choose(&self) -> Result<(Option<usize>, Vec<usize>), Error> {
        let solution = self.solution;
        Ok(match &self.view {
            View::Overview => (None, choice::overview(solution)),
            View::Chosen(components) => (None, choice::several(solution, components)?),
            View::Phase(x, y) => (Some(choice::one(solution, x)?), vec![choice::one(solution, y)?]),
        })
    }

    fn chosen_axis(&self, low: f64, high: f64) -> Result<Axis, Error> {
        if !(low.is_finite() && high.is_finite() && low < high && (low > 0.0 || !self.log_y)) {
            return Err(Error::invalid(
                format!("`y_range` was given {} and {}", Exact(low), Exact(high)),
                "give two finite numbers, the lower first, and above zero with `log_y`",
            ));
        }
        let mut extent = Extent::new(self.log_y);
        extent.cover(&[low, high]);
        extent.tight()
    }
}

impl std::fmt::Debug for Figure<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Figure").field("view", &self.view).finish_non_exhaustive()
    }
}
