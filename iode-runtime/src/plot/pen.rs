//! Cuts a curve down to the points that show, so that no solution makes a huge file.

/// The size of the area within the axes, in pixels.
pub const WIDTH: f64 = 640.0;
pub const HEIGHT: f64 = 360.0;

/// How far a line may stray from its samples, in pixels.
const TOLERANCE: f64 = 0.1;
/// Simplifying can take quadratic time, so it goes by stretches of this many points.
const STRETCH: usize = 512;
/// A curve with more points than this loses the strokes that run over earlier ones.
const CROWDED: usize = 4000;
/// The points of a stroke, which is kept or dropped whole.
const STROKE: usize = 8;
/// The most points of one curve, and about the most of all curves.
const MAX_PER_CURVE: usize = 60_000;
const MAX_IN_ALL: usize = 200_000;
/// Marks that are closer than about this many pixels are drawn as one.
const MARK_SPACING: f64 = 5.0;

/// Pixels to the right of and above the lower left corner.
pub type Point = [f64; 2];
pub type Line = Vec<Point>;

/// The point at these fractions of the axes.
pub fn at(x: f64, y: f64) -> Point {
    [x * WIDTH, y * HEIGHT]
}

/// The lines that look like the curve through `points`, which is one of so many `curves`.
pub fn lines(points: &[Point], curves: usize) -> Vec<Line> {
    let mut lines: Vec<_> = clipped(points).iter().map(|line| simplified(line)).collect();
    let count = |lines: &[Line]| lines.iter().map(|line| line.len() + STROKE).sum::<usize>();
    let budget = (MAX_IN_ALL / curves).min(MAX_PER_CURVE);
    let (mut limit, mut cell) = (CROWDED.min(budget), 1.0);
    while count(&lines) > limit {
        lines = without_overdrawing(&lines, cell);
        (limit, cell) = (budget, 1.5 * cell);
    }
    lines
}

/// The parts of a curve that lie within the axes. It breaks at a point that is not finite.
fn clipped(points: &[Point]) -> Vec<Line> {
    let mut lines: Vec<Line> = Vec::new();
    let mut is_open = false;
    for pair in points.windows(2) {
        let visible = visible_part(pair[0], pair[1]);
        match (visible, lines.last_mut()) {
            (Some([from, to]), Some(line)) if is_open && from == pair[0] => line.push(to),
            (Some(ends), _) => lines.push(ends.to_vec()),
            (None, _) => {}
        }
        is_open = visible.is_some();
    }
    lines
}

/// The part of a segment within the axes, by Liang and Barsky's method.
fn visible_part(from: Point, to: Point) -> Option<[Point; 2]> {
    if is_inside(from) && is_inside(to) {
        return Some([from, to]);
    }
    let (mut enter, mut leave) = (0f64, 1f64);
    for (k, size) in [WIDTH, HEIGHT].into_iter().enumerate() {
        let change = to[k] - from[k];
        if !change.is_finite() || (change == 0.0 && !(0.0..=size).contains(&from[k])) {
            return None;
        } else if change != 0.0 {
            let (a, b) = (-from[k] / change, (size - from[k]) / change);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
    }
    let within = |[x, y]: Point| [x.clamp(0.0, WIDTH), y.clamp(0.0, HEIGHT)];
    (enter <= leave).then(|| [enter, leave].map(|share| within(between(from, to, share))))
}

fn is_inside([x, y]: Point) -> bool {
    (0.0..=WIDTH).contains(&x) && (0.0..=HEIGHT).contains(&y)
}

fn between(from: Point, to: Point, share: f64) -> Point {
    [from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])]
}

/// Consecutive pieces of a line, each of which begins on the last point of the one before.
fn pieces(line: &[Point], length: usize) -> impl Iterator<Item = &[Point]> {
    let last = line.len() - 1;
    (0..last).step_by(length).map(move |first| &line[first..=last.min(first + length)])
}

fn simplified(line: &[Point]) -> Line {
    let mut kept = vec![line[0]];
    pieces(line, STRETCH).for_each(|stretch| keep_bends(stretch, &mut kept));
    kept
}

/// Ramer, Douglas and Peucker's method. The first point has been kept already.
fn keep_bends(line: &[Point], kept: &mut Line) {
    let (from, to) = (line[0], line[line.len() - 1]);
    let (dx, dy) = (to[0] - from[0], to[1] - from[1]);
    let squared_length = (dx * dx + dy * dy).max(f64::MIN_POSITIVE);
    let (mut farthest, mut most) = (None, TOLERANCE * TOLERANCE);
    for (k, &[x, y]) in line[..line.len() - 1].iter().enumerate().skip(1) {
        let share = ((x - from[0]) * dx + (y - from[1]) * dy) / squared_length;
        let [near_x, near_y] = between(from, to, share.clamp(0.0, 1.0));
        let squared = (x - near_x) * (x - near_x) + (y - near_y) * (y - near_y);
        if squared > most {
            (farthest, most) = (Some(k), squared);
        }
    }
    let Some(bend) = farthest else { return kept.push(to) };
    keep_bends(&line[..=bend], kept);
    keep_bends(&line[bend..], kept);
}

/// Keeps the strokes that reach a cell of this size which no earlier stroke has reached.
fn without_overdrawing(lines: &[Line], cell: f64) -> Vec<Line> {
    let mut ink = Ink::new(cell);
    let mut kept: Vec<Line> = Vec::new();
    for stroke in lines.iter().flat_map(|line| pieces(line, STROKE)) {
        if !stroke.windows(2).fold(false, |new, pair| ink.segment(pair[0], pair[1]) | new) {
            continue;
        }
        match kept.last_mut() {
            Some(line) if line.last() == stroke.first() => line.extend(&stroke[1..]),
            _ => kept.push(stroke.to_vec()),
        }
    }
    kept
}

/// The square cells that have been drawn in.
struct Ink {
    cell: f64,
    columns: usize,
    is_inked: Vec<bool>,
}

impl Ink {
    fn new(cell: f64) -> Self {
        let [columns, rows] = [WIDTH, HEIGHT].map(|size| (size / cell) as usize + 2);
        Self { cell, columns, is_inked: vec![false; columns * rows] }
    }

    /// Whether the point's cell was still blank.
    fn point(&mut self, [x, y]: Point) -> bool {
        let index = (y / self.cell) as usize * self.columns + (x / self.cell) as usize;
        !std::mem::replace(&mut self.is_inked[index], true)
    }

    /// Whether any cell along the segment was.
    fn segment(&mut self, from: Point, to: Point) -> bool {
        let length = (to[0] - from[0]).abs().max((to[1] - from[1]).abs());
        let count = (length / self.cell) as usize + 1;
        (0..=count)
            .fold(false, |new, k| self.point(between(from, to, k as f64 / count as f64)) | new)
    }
}

/// Points to mark, less those outside the axes and those that would hide each other.
pub struct Marks {
    pub points: Vec<Point>,
    ink: Ink,
}

impl Default for Marks {
    fn default() -> Self {
        Self { points: Vec::new(), ink: Ink::new(MARK_SPACING) }
    }
}

impl Marks {
    pub fn add(&mut self, points: &[Point]) {
        self.points.extend(points.iter().filter(|&&it| is_inside(it) && self.ink.point(it)));
    }
}
