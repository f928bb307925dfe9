//! Which components a picture shows.

use super::canvas::MAX_NAMED;
use super::trace::Source;
use crate::error::Error;

/// The most curves in one picture.
pub const MAX_CHOSEN: usize = 1000;
/// How many stand for a state that is too large to show whole.
const SAMPLE: usize = 10;

/// What a [`Figure`](super::Figure) can show: a component of the state, by its name or its position,
/// or an output, by its name.
#[derive(Clone, Debug)]
pub struct Component(Key);

#[derive(Clone, Debug)]
enum Key {
    Name(String),
    Position(usize),
}

impl From<usize> for Component {
    fn from(position: usize) -> Self {
        Self(Key::Position(position))
    }
}

impl From<String> for Component {
    fn from(name: String) -> Self {
        Self(Key::Name(name))
    }
}

impl From<&str> for Component {
    fn from(name: &str) -> Self {
        name.to_owned().into()
    }
}

impl<T: Clone + Into<Self>> From<&T> for Component {
    fn from(component: &T) -> Self {
        component.clone().into()
    }
}

/// The positions to show where the user has not chosen.
pub fn overview(solution: &dyn Source) -> Vec<usize> {
    let n = solution.size();
    let shown = if n <= MAX_NAMED { n } else { SAMPLE };
    spread(shown, n).chain(n..n + solution.outputs()).collect()
}

/// `count` positions among `n`, from the first to the last.
pub fn spread(count: usize, n: usize) -> impl Iterator<Item = usize> {
    (0..count).map(move |k| k * (n - 1) / (count - 1).max(1))
}

pub fn several(solution: &dyn Source, components: &[Component]) -> Result<Vec<usize>, Error> {
    let mut positions = Vec::new();
    for component in components {
        positions.extend(find(solution, component)?);
        if positions.len() > MAX_CHOSEN {
            let detail = format!("more than {MAX_CHOSEN} components were chosen for one picture");
            let remedy = "choose fewer, such as `(0..n).step_by(n / 100)`";
            return Err(Error::invalid(detail, remedy));
        }
    }
    if positions.is_empty() {
        return Err(Error::invalid("`components` was given none", "name at least one"));
    }
    Ok(positions)
}

pub fn one(solution: &dyn Source, component: &Component) -> Result<usize, Error> {
    match find(solution, component)?[..] {
        [position] => Ok(position),
        ref all => Err(Error::invalid(
            format!("an axis of a phase portrait was given {} components", all.len()),
            format!("name one, such as `{}`", solution.name(Some(all[0]))),
        )),
    }
}

/// The positions that a component stands for: at least one.
fn find(solution: &dyn Source, component: &Component) -> Result<Vec<usize>, Error> {
    let n = solution.size();
    let wanted = match &component.0 {
        &Key::Position(position) if position < n => return Ok(vec![position]),
        Key::Position(position) => {
            let detail = format!("the state has no component at position {position}");
            return Err(Error::invalid(detail, format!("give one from 0 to {}", n - 1)));
        }
        Key::Name(name) => name,
    };
    let is_meant = |&j: &usize| {
        let name = solution.name(Some(j));
        name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('['))
    };
    let positions: Vec<_> = (0..n + solution.outputs()).filter(is_meant).collect();
    if positions.is_empty() {
        let quoted = |j| format!("`{}`", solution.name(Some(j)));
        let mut names = match n {
            ..=MAX_NAMED => (0..n).map(quoted).collect::<Vec<_>>().join(", "),
            _ => format!("{} to {}", quoted(0), quoted(n - 1)),
        };
        names.extend((n..n + solution.outputs()).map(|j| format!(", {}", quoted(j))));
        let detail = format!("the state has no component `{wanted}`");
        return Err(Error::invalid(detail, format!("choose from {names}")));
    }
    Ok(positions)
}
