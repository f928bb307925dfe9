//! Lays a picture out and draws it with plotters.

use super::axis::Axis;
use super::choice::spread;
use super::pen::{HEIGHT, Line, Point, WIDTH};
use crate::error::{Error, ErrorKind};
use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::ops::Range;

/// The most curves that the legend names.
pub const MAX_NAMED: usize = 20;

/// plotters rounds to whole units, which would make curves ragged, so a pixel is this many.
const UNITS: f64 = 10.0;
/// Sizes in pixels. No font is at hand, so a letter's width is an estimate.
const FONT: f64 = 13.0;
const LETTER: f64 = 0.64 * FONT;
const ROW: f64 = 17.0;
const MARGIN: f64 = 14.0;
/// The length of a line in the legend.
const SWATCH: f64 = 20.0;

const TEXT: RGBColor = RGBColor(0x22, 0x22, 0x22);
const FAINT: RGBColor = RGBColor(0x66, 0x66, 0x66);
const GRID: RGBColor = RGBColor(0xe6, 0xe6, 0xe6);
/// The first six are Okabe and Ito's, which stay distinct to the colour-blind.
const COLOURS: [u32; 10] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x332288, 0x8c510a, 0x777777,
    0x999933,
];

pub struct Curve {
    pub name: String,
    pub lines: Vec<Line>,
    pub dots: Vec<Point>,
}

pub struct Picture<'a> {
    pub title: &'a str,
    /// What the picture leaves out.
    pub note: &'a str,
    pub x_name: &'a str,
    pub x_axis: Axis,
    pub y_axis: Axis,
    pub curves: Vec<Curve>,
    pub events: Vec<Point>,
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// The ticks, and the pixels on each side of the axes.
struct Layout {
    x: Ticks,
    y: Ticks,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl Picture<'_> {
    pub fn to_svg(&self) -> Result<String, Error> {
        let layout = self.layout();
        let width = (layout.left + WIDTH + layout.right).ceil();
        let height = (layout.top + HEIGHT + layout.bottom).ceil();
        let (mut svg, size) = (String::new(), (units(width) as u32, units(height) as u32));
        self.draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area(), layout).map_err(
            |error| {
                Error::new(
                    ErrorKind::Io,
                    format!("drawing failed: {error}"),
                    "use `write_csv` instead",
                )
            },
        )?;
        let in_units = format!(r#"width="{}" height="{}""#, size.0, size.1);
        let in_pixels = format!(r#"width="{width}" height="{height}" stroke-linejoin="round""#);
        Ok(svg.replacen(&in_units, &in_pixels, 1))
    }

    fn layout(&self) -> Layout {
        let roomy = |count| {
            let ticks = Ticks(self.x_axis.ticks(count));
            (ticks.widest() + MARGIN < WIDTH / ticks.0.len() as f64).then_some(ticks)
        };
        let x =
            [10, 6, 4].into_iter().find_map(roomy).unwrap_or_else(|| Ticks(self.x_axis.ticks(3)));
        let y = Ticks(self.y_axis.ticks(8));
        let names = self.legend().map(|(name, _)| width(name) + SWATCH + 2.5 * MARGIN);
        Layout {
            left: (y.widest().max(x.widest() / 2.0)
                + 2.0 * MARGIN
                + self.y_name().map_or(0.0, |_| ROW))
            .ceil(),
            right: names.fold(x.widest() / 2.0 + MARGIN, f64::max),
            top: MARGIN + if self.title.is_empty() { 0.0 } else { 1.6 * ROW },
            bottom: 2.0 * ROW + 1.5 * MARGIN,
            x,
            y,
        }
    }

    /// A single curve is named on its axis, and several in the legend.
    fn y_name(&self) -> Option<&str> {
        (self.curves.len() == 1).then(|| &*self.curves[0].name)
    }

    /// Each row's text and the position of its curve, or none for the events.
    fn legend(&self) -> impl Iterator<Item = (&str, Option<usize>)> {
        let count = self.curves.len();
        let named = spread(if count == 1 { 0 } else { count.min(MAX_NAMED) }, count);
        let events = (!self.events.is_empty()).then_some(("event", None));
        named.map(|k| (&*self.curves[k].name, Some(k))).chain(events)
    }

    fn draw(&self, area: &Area<'_>, layout: Layout) -> Drawn {
        let Layout { left, top, bottom, .. } = layout;
        let place = |[x, y]: Point| (units(left + x), units(top + HEIGHT - y));
        area.fill(&WHITE)?;
        self.draw_axes(area, layout)?;

        for (k, curve) in self.curves.iter().enumerate() {
            for line in &curve.lines {
                let points: Vec<_> = line.iter().copied().map(place).collect();
                area.draw(&PathElement::new(points, self.stroke(k)))?;
            }
            for &dot in &curve.dots {
                area.draw(&Circle::new(place(dot), units(2.8), self.stroke(k).color.filled()))?;
            }
        }
        let ring = |at| Circle::new(place(at), units(3.5), TEXT.stroke_width(units(1.2) as u32));
        self.events.iter().try_for_each(|&event| area.draw(&ring(event)))?;

        let write = |text, style, across, at| {
            let style = TextStyle { pos: Pos::new(across, VPos::Center), ..style };
            area.draw_text(&printable(text), &style, place(at))
        };
        for (row, (name, curve)) in self.legend().enumerate() {
            let (x, y) = (WIDTH + MARGIN, HEIGHT - (row as f64 + 0.5) * ROW);
            match curve {
                Some(k) => area.draw(&PathElement::new(
                    [[x, y], [x + SWATCH, y]].map(place),
                    self.stroke(k),
                ))?,
                None => area.draw(&ring([x + SWATCH / 2.0, y]))?,
            }
            write(name, font(FONT, TEXT), HPos::Left, [x + SWATCH + MARGIN / 2.0, y])?;
        }
        if !self.title.is_empty() {
            let size = FONT * (WIDTH / width(self.title)).min(1.25);
            write(self.title, font(size, TEXT), HPos::Center, [WIDTH / 2.0, HEIGHT + 1.1 * ROW])?;
        }
        if !self.note.is_empty() {
            write(self.note, font(0.8 * FONT, FAINT), HPos::Left, [0.0, MARGIN / 2.0 - bottom])?;
        }
        area.present()
    }

    fn draw_axes(&self, area: &Area<'_>, layout: Layout) -> Drawn {
        let Layout { x, y, left, top, bottom, .. } = layout;
        let inset = 0.75 * MARGIN;
        let size = (units(left - inset + WIDTH) + 1, units(HEIGHT + bottom - MARGIN) + 1);
        let area = area.clone().shrink((units(inset), units(top)), size);
        let mut chart = ChartBuilder::on(&area)
            .x_label_area_size(units(bottom - MARGIN))
            .y_label_area_size(units(left - inset))
            .build_cartesian_2d(x, y)?;
        let mut mesh = chart.configure_mesh();
        if let Some(name) = self.y_name() {
            mesh.y_desc(printable(name));
        }
        mesh.x_desc(printable(self.x_name))
            .label_style(font(FONT, TEXT))
            .set_all_tick_mark_size(units(4.0))
            .bold_line_style(GRID.stroke_width(units(1.0) as u32))
            .axis_style(FAINT.stroke_width(units(1.0) as u32))
            .draw()
    }

    /// Distinct colours, then paler ones, and for a crowd a run of hues in the order of the curves.
    fn stroke(&self, curve: usize) -> ShapeStyle {
        let count = self.curves.len();
        let colour = if count > MAX_NAMED {
            HSLColor(0.72 * (1.0 - curve as f64 / count as f64), 0.75, 0.42).to_rgba()
        } else {
            let [_, red, green, blue] = COLOURS[curve % COLOURS.len()].to_be_bytes();
            RGBColor(red, green, blue).mix(if curve < COLOURS.len() { 1.0 } else { 0.4 })
        };
        colour.stroke_width(units(1.6) as u32)
    }
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS).round() as i32
}

fn font(pixels: f64, colour: RGBColor) -> TextStyle<'static> {
    // plotters divides a font's size by 1.24.
    ("sans-serif", 1.24 * UNITS * pixels).into_font().color(&colour)
}

fn width(text: &str) -> f64 {
    LETTER * printable(text).chars().count() as f64
}

/// plotters escapes markup, but XML has no way at all to hold most control characters.
fn printable(text: &str) -> String {
    const MAX_LETTERS: usize = 200;
    let is_banned = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    text.chars()
        .take(MAX_LETTERS)
        .map(|letter| if is_banned(letter) { ' ' } else { letter })
        .collect()
}

/// An axis as plotters sees it: from 0 to 1, with a label at each of these fractions.
struct Ticks(Vec<(f64, String)>);

impl Ticks {
    fn widest(&self) -> f64 {
        self.0.iter().map(|(_, label)| width(label)).fold(0.0, f64::max)
    }
}

impl Ranged for Ticks {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, fraction: &f64, (from, to): (i32, i32)) -> i32 {
        from + (fraction * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_for_labels = !hint.weight().allow_light_points();
        self.0.iter().filter(|_| is_for_labels).map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        0.0..1.0
    }
}

impl ValueFormatter<f64> for Ticks {
    fn format_ext(&self, fraction: &f64) -> String {
        self.0
            .iter()
            .find(|tick| tick.0 == *fraction)
            .map(|tick| tick.1.clone())
            .unwrap_or_default()
    }
}
