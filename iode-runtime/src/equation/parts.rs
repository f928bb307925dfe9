//! The numbers in a parameter that is made of marked structs.

use super::Fixed;
use nalgebra::{Complex, Isometry, Point, Quaternion, Rotation, SMatrix, Translation, Unit};
use std::fmt::Display;

/// A value whose numbers are reached by steps: the position of a field, or an index. Emitted code
/// has the steps as constants, so what is left of a call is one load.
pub trait Parts {
    /// The number that the steps lead to, or NaN beyond the end of a table.
    fn at(&self, steps: &[usize]) -> &f64;

    /// The length of the table that they lead to.
    fn length(&self, _steps: &[usize]) -> usize {
        0
    }

    /// Shows its numbers in order.
    fn walk<'a>(&'a self, walk: &mut impl Walk<'a>);
}

/// Goes through the numbers in a value.
pub trait Walk<'a>: Sized {
    /// Takes the next number.
    fn number(&mut self, number: &'a f64);

    /// Goes through a part, which adds `label` to the path.
    #[inline]
    fn within(&mut self, _label: &impl Display, part: &'a (impl Parts + ?Sized)) {
        part.walk(self);
    }
}

impl Parts for f64 {
    #[inline(always)]
    fn at(&self, _: &[usize]) -> &f64 {
        self
    }

    #[inline]
    fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
        walk.number(self);
    }
}

macro_rules! lists {
    ($([$($size:ident)?] $list:ty),*) => {$(
        impl<T: Parts $(, const $size: usize)?> Parts for $list {
            #[inline(always)]
            fn at(&self, steps: &[usize]) -> &f64 {
                match steps {
                    [i, rest @ ..] if *i < self.len() => self[*i].at(rest),
                    _ => &f64::NAN,
                }
            }

            #[inline(always)]
            fn length(&self, steps: &[usize]) -> usize {
                match steps {
                    [] => self.len(),
                    [i, rest @ ..] => self.get(*i).map_or(0, |item| item.length(rest)),
                }
            }

            #[inline]
            fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
                for (i, item) in self.iter().enumerate() {
                    walk.within(&format_args!("[{i}]"), item);
                }
            }
        }
    )*};
}

lists!([] [T], [] Vec<T>, [N] [T; N]);

impl<T: Parts, const R: usize, const C: usize> Parts for SMatrix<T, R, C> {
    #[inline(always)]
    fn at(&self, steps: &[usize]) -> &f64 {
        self.data.0[steps[0] / R][steps[0] % R].at(&steps[1..])
    }

    fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
        for (k, entry) in self.data.0.as_flattened().iter().enumerate() {
            match C {
                1 => walk.within(&format_args!("[{k}]"), entry),
                _ => walk.within(&format_args!("[({}, {})]", k % R, k / R), entry),
            }
        }
    }
}

impl Parts for Complex<f64> {
    #[inline(always)]
    fn at(&self, steps: &[usize]) -> &f64 {
        if steps[0] == 0 { &self.re } else { &self.im }
    }

    fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
        walk.within(&".re", &self.re);
        walk.within(&".im", &self.im);
    }
}

macro_rules! wrappers {
    ($([$($generics:tt)*] $ty:ty, $label:literal, |$this:ident| $inner:expr;)*) => {$(
        impl<$($generics)*> Parts for $ty {
            #[inline(always)]
            fn at(&self, steps: &[usize]) -> &f64 {
                let $this = self;
                $inner.at(steps)
            }

            fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
                let $this = self;
                walk.within(&$label, $inner);
            }
        }
    )*};
}

wrappers! {
    [] Quaternion<f64>, ".coords", |it| &it.coords;
    [T: Parts] Unit<T>, "", |it| it.as_ref();
    [const D: usize] Rotation<f64, D>, "", |it| it.matrix();
    [const D: usize] Point<f64, D>, ".coords", |it| &it.coords;
    [const D: usize] Translation<f64, D>, ".vector", |it| &it.vector;
}

impl<R: Parts + Fixed, const D: usize> Parts for Isometry<f64, R, D> {
    #[inline(always)]
    fn at(&self, steps: &[usize]) -> &f64 {
        match steps[0].checked_sub(R::LEN) {
            None => self.rotation.at(steps),
            Some(axis) => &self.translation.vector[axis],
        }
    }

    fn walk<'a>(&'a self, walk: &mut impl Walk<'a>) {
        walk.within(&".rotation", &self.rotation);
        walk.within(&".translation", &self.translation);
    }
}

/// How many numbers a parameter has, which for a table is a product once it is compiled.
#[inline]
pub fn count_numbers(value: &impl Parts) -> usize {
    struct Count(usize);
    impl Walk<'_> for Count {
        #[inline]
        fn number(&mut self, _: &f64) {
            self.0 += 1;
        }
    }
    let mut count = Count(0);
    value.walk(&mut count);
    count.0
}

/// Sets `address` to that of the number at `position`, if the value has so many. Gives the position
/// counted from the end of the value, which wraps around if it lies before that.
#[inline]
pub fn find_address(value: &impl Parts, position: usize, address: &mut *const f64) -> usize {
    struct Search<'s>(usize, &'s mut *const f64);
    impl Walk<'_> for Search<'_> {
        #[inline]
        fn number(&mut self, number: &f64) {
            if self.0 == 0 {
                *self.1 = number;
            }
            self.0 = self.0.wrapping_sub(1);
        }
    }
    let count = count_numbers(value);
    if position < count {
        value.walk(&mut Search(position, address));
    }
    position.wrapping_sub(count)
}
