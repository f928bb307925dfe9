//! Shifted factors of any size, which take no more lanes than there are shifts.

use super::{KnownPattern, Shifted};
use crate::linear::{ComplexLanes, Factors, Heap, Jacobians, Scalar};
use crate::numeric::lanes::{Octet, Simd};
use crate::structure::Structure;

/// Beyond this many unknowns, memory matters more than allocating when the count changes.
const BULKY_ABOVE: usize = 4000;

pub struct HeapShifted {
    count: usize,
    two: Systems<2>,
    three: Systems<3>,
    four: Systems<4>,
}

struct Systems<const K: usize> {
    factors: Factors<Heap, ComplexLanes<K>>,
    x: Vec<ComplexLanes<K>>,
}

impl<const K: usize> Systems<K> {
    fn new(structure: &Structure) -> Self {
        Self { factors: Factors::new(structure), x: Vec::new() }
    }

    /// Bulky systems hold memory only while they are in use; others take it at the first step.
    fn stand_by(&mut self, structure: &Structure, jacobians: &Jacobians<Heap>, count: usize) {
        let n = structure.variables.len();
        if n <= BULKY_ABOVE {
            self.factors.reserve(structure, jacobians);
            self.x.resize(n, ComplexLanes::ZERO);
        } else if count != K {
            *self = Self::new(structure);
        }
    }

    fn factor(&mut self, structure: &Structure, of: &Jacobians<Heap>, shifts: &Octet) -> bool {
        self.x.resize(structure.variables.len(), ComplexLanes::ZERO);
        self.factors.factor(structure, of, ComplexLanes::real(1.0), ComplexLanes::narrowed(shifts))
    }

    fn solve(&mut self, x: &mut [Octet]) {
        self.x.iter_mut().zip(&*x).for_each(|(narrow, x)| *narrow = ComplexLanes::narrowed(x));
        self.factors.solve(&mut self.x);
        self.x.iter().zip(x).for_each(|(narrow, x)| narrow.widen(x));
    }
}

/// These are not generic, so that they are compiled once for all equations.
impl HeapShifted {
    pub fn factor_in_use(
        &mut self,
        structure: &Structure,
        of: &Jacobians<Heap>,
        (s, count): (Octet, usize),
    ) -> bool {
        self.count = count;
        self.two.stand_by(structure, of, self.count);
        self.three.stand_by(structure, of, self.count);
        self.four.stand_by(structure, of, self.count);
        match self.count {
            2 => self.two.factor(structure, of, &s),
            3 => self.three.factor(structure, of, &s),
            _ => self.four.factor(structure, of, &s),
        }
    }

    pub fn solve_in_use(&mut self, x: &mut [Octet]) {
        match self.count {
            2 => self.two.solve(x),
            3 => self.three.solve(x),
            _ => self.four.solve(x),
        }
    }
}

impl Shifted<Heap> for HeapShifted {
    fn new(structure: &Structure) -> Self {
        let (two, three) = (Systems::new(structure), Systems::new(structure));
        Self { count: 4, two, three, four: Systems::new(structure) }
    }

    #[inline(always)]
    fn factor<P: KnownPattern, V: Simd>(
        &mut self,
        _: V,
        structure: &Structure,
        jacobians: &Jacobians<Heap>,
        shifts: (Octet, usize),
    ) -> bool {
        self.factor_in_use(structure, jacobians, shifts)
    }

    #[inline(always)]
    fn solve<P: KnownPattern, V: Simd>(&mut self, _: V, x: &mut Vec<Octet>) {
        self.solve_in_use(x);
    }
}
