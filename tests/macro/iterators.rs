//! The methods of iterators, slices and options, which keep an equation unrolled and run lazily.

#![allow(clippy::pedantic, clippy::while_let_on_iterator, clippy::useless_vec)]
#![allow(clippy::double_ended_iterator_last, clippy::iter_next_slice, clippy::suspicious_map)]

use crate::agrees;
use iode::implicit_ode;
use iode::nalgebra::Vector2;

agrees!(unrolled single_items, |t, y| {
    let products = y.windows(2).map(|pair| pair[0] * pair[1]);
    let largest = y.into_iter().max_by(f64::total_cmp).unwrap();
    let least = y.into_iter().min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap();
[
        products.last().unwrap() + y.iter().map(|v| v * v).nth(1).unwrap() * y.iter().next().unwrap(),
        y.iter().rfold(t, |sum, c| 2.0 * sum + c) + largest * least,
        y.into_iter().reduce(f64::max).unwrap() + y.iter().find_map(|v| (*v > t).then(|| v * v)).unwrap_or(t),
    ]
});

agrees!(unrolled items_that_depend_on_the_state, |t, y| {
    let positive = y.iter().filter(|v| **v > 0.0);
    let squares = y.iter().filter_map(|v| (*v < t).then_some(v * v));
    [
        y.iter().take_while(|v| **v > 0.0).sum::<f64>() + y.iter().skip_while(|v| **v < t).product::<f64>(),
        positive.skip(1).sum::<f64>() + squares.take(2).fold(t, |sum, v| 0.5 * sum + v),
        y.iter().map_while(|v| (*v > -1.0).then(|| v.sin())).last().unwrap_or(0.0),
    ]
});

agrees!(unrolled ends_and_parts_of_slices, |t, y| {
    let (first, rest) = y.split_first().unwrap();
    let mut f = [y.last().unwrap() * first, rest[0] * y.get(7).unwrap_or(&t), *y.first().unwrap()];
    let (head, tail) = f.split_at_mut(1);
    head[0] += tail[1] * t;
    tail.reverse();
    *f.last_mut().unwrap() *= y[1];
    f.rotate_left(1);
    for (pair, factor) in f.chunks_mut(2).zip(y.chunks_exact(1).cycle()) {
        pair[0] *= factor[0];
    }
    f
});

agrees!(unrolled vectors_of_known_length, |t, y| {
    let mut flows = vec![t; 2];
    flows[1] *= y[0];
    let mut all = Vec::new();
    all.push(1.0);
    all.extend(flows.iter().zip(1..).map(|(flow, i)| flow * y[i]));
    let sums = all.iter().scan(0.0, |sum, v| {
        *sum += v;
        Some(*sum)
    });
    sums.collect::<Vec<_>>().try_into().unwrap()
});

agrees!(unrolled options_and_their_syntax, |t, y| {
    let root = |v: f64| Some((v > 0.0).then_some(v)?.sqrt() * t);
    let (mut items, mut sum) = (y.iter(), 0.0);
    let first = items.next().unwrap();
    while let Some(v) = items.next() {
        sum += v * first;
    }
    if let Some(a) = root(y[0] + 3.0) && a > 0.0 && let Some(b) = root(y[1] + 3.0) {
        sum += a * b;
    }
    let chosen = Some(y[1]).filter(|v| *v > 0.0).or((t > 0.0).then_some(y[2]));
    let is_inside = matches!(y[1], 0.0..=1.0) || chosen.is_some_and(|v| v > 1.5);
    [sum, chosen.and_then(|v| root(v * v + 1.0)).unwrap_or(t), if is_inside { y[0] } else { t }]
});

/// Each closure keeps a running total, which shows which items it is run for and in what order.
#[iode::differentiable]
fn running_totals(t: f64, y: &[f64]) -> [f64; 3] {
    let (mut load, mut reversed) = (t, 0.0);
    let loads = y.iter().map(|weight| {
        load = 0.5 * load + weight;
        load
    });
    for (i, load) in loads.enumerate().rev() {
        reversed += i as f64 * load;
    }
    let (mut drawn, mut seen) = (0.0, 1.0);
    let is_met = y.iter().any(|stock| {
        drawn += stock;
        drawn >= 1.0
    });
    let mut see = |v: &f64| {
        seen = 0.5 * seen + v;
        seen
    };
    let taken = y.iter().map(|v| 2.0 * see(v)).skip(1).take(1).sum::<f64>();
    let stepped = y.iter().map(|v| 2.0 * see(v)).step_by(2).sum::<f64>();
    let _never = y.iter().map(|v| 2.0 * see(v));
    let last = y.iter().map(|v| 2.0 * see(v)).last().unwrap_or(0.0);
    [reversed, if is_met { -drawn } else { drawn }, seen + taken * stepped + last]
}

agrees!(unrolled closures_run_only_for_the_items_that_are_asked_for, |t, y| { running_totals(t, &y) });

#[test]
fn and_so_they_do_in_loops() {
    #[implicit_ode]
    fn model(t: f64, y: &[f64]) -> Vec<f64> {
        running_totals(t, y).to_vec()
    }
    let emitted = |t, y: [f64; 3]| {
        let array = |list: Vec<f64>| list.try_into().unwrap();
        let f_y = Model.f_y(t, &y);
        (
            array(Model.f(t, &y)),
            array(Model.f_t(t, &y)),
            f_y.fixed_view::<3, 3>(0, 0).into_owned().into(),
        )
    };
    crate::compare(|t, y| running_totals(t, &y), emitted);
}

agrees!(unrolled a_vector_takes_what_it_needs_of_a_longer_input, |t, y| {
    [Vector2::from_column_slice(&y).norm(), Vector2::from_iterator(y.iter().copied()).norm(), t]
});

#[test]
fn the_extremes_of_a_vector_treat_nan_as_nalgebra_does() {
    #[implicit_ode]
    fn extremes(t: f64, y: Vector2<f64>) -> Vector2<f64> {
        Vector2::new(y.max(), y.min())
    }
    for y in [[1.0, f64::NAN], [f64::NAN, 1.0], [1.0, 2.0], [2.0, 1.0]].map(Vector2::from) {
        assert_eq!(format!("{:?}", Extremes.f(0.0, y)), format!("{:?}", extremes(0.0, y)));
    }
}

#[test]
fn an_equation_that_keeps_its_loops_says_why() {
    #[implicit_ode]
    fn repeated(t: f64, y: f64, #[param] times: usize) -> f64 {
        (0..times).fold(y, |x, _| x.sin())
    }
    let reason = "because `times` cannot be unrolled: the macro must know this integer";
    assert!(Repeated::explain().contains(reason), "{}", Repeated::explain());
}
