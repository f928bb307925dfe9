//! Free functions of the standard library and of nalgebra.

fn replace(place: &mut T, new: T) -> T {
    let old = *place;
    *place = new;
    old
}

fn take(place: &mut f64) -> f64 {
    replace(place, 0.0)
}

fn repeat_n(item: T, count: usize) -> I {
    (0..count).map(|_| item)
}

fn repeat_with(make: F) -> I {
    (0..).map(|_| make())
}

fn successors(first: Option<T>, step: F) -> I {
    (0..).scan(first, |next, _| {
        let item = (*next)?;
        *next = step(&item);
        Some(item)
    })
}

fn distance_squared(a: &P, b: &P) -> f64 {
    (*b - *a).norm_squared()
}

fn distance(a: &P, b: &P) -> f64 {
    (*b - *a).norm()
}

fn center(a: &P, b: &P) -> P {
    (*a + b.coords) * 0.5
}

fn clamp(x: f64, low: f64, high: f64) -> f64 {
    x.clamp(low, high)
}
