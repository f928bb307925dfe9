//! Small models in structs, each held against calling its function.

/// Equal to ten decimals.
macro_rules! same {
    ($a:expr, $b:expr) => {
        assert_eq!(format!("{:.10?}", $a), format!("{:.10?}", $b))
    };
}

mod neurons {
    use iode::*;

    const N: usize = 4;

    #[differentiable]
    #[derive(Clone, Copy, Debug, Default)]
    pub struct Cell {
        pub v: f64,
        pub w: f64,
    }

    #[differentiable]
    #[derive(Clone, Debug)]
    pub struct Net {
        pub weights: [[f64; N]; N],
        pub tau: f64,
        pub stim: Option<f64>,
    }

    #[differentiable]
    impl Cell {
        pub fn rate(&self, input: f64) -> Self {
            Cell { v: self.v - self.v.powi(3) / 3.0 - self.w + input, w: 0.08 * (self.v + 0.7) }
        }
    }

    #[implicit_ode]
    fn ring(t: f64, cells: [Cell; N], #[param] net: &Net) -> [Cell; N] {
        let mut out = [Cell::default(); N];
        for (i, (o, c)) in out.iter_mut().zip(&cells).enumerate() {
            let input: f64 = net.weights[i].iter().zip(&cells).map(|(w, o)| w * (o.v - c.v)).sum();
            *o = c.rate(input + net.stim.unwrap_or(0.0));
            o.w /= net.tau;
        }
        out
    }

    #[test]
    fn agrees_with_its_function() {
        let net = Net { weights: [[0.5; N]; N], tau: 2.0, stim: Some(0.3) };
        let y = std::array::from_fn(|i| Cell { v: i as f64, w: 0.5 });
        same!(Ring { net: net.clone() }.f(0.0, y), ring(0.0, y, &net));
        assert!(!Ring::explain().contains("not unrolled"));
        assert_eq!(Ring { net }.f_p(0.0, y).ncols(), 17);
    }
}

mod orbits {
    use iode::nalgebra::Vector3;
    use iode::*;

    #[differentiable]
    #[derive(Clone, Debug)]
    struct Body {
        mu: f64,
        position: Vector3<f64>,
    }

    #[differentiable]
    #[derive(Clone, Debug)]
    struct State {
        r: Vector3<f64>,
        v: Vector3<f64>,
    }

    trait Force {
        fn on(&self, s: &State) -> Vector3<f64>;
    }

    #[differentiable]
    impl Force for Body {
        fn on(&self, s: &State) -> Vector3<f64> {
            let d = self.position - s.r;
            d * self.mu / d.norm().powi(3)
        }
    }

    #[differentiable]
    fn total<F: Force>(fs: &[F], s: &State) -> Vector3<f64> {
        fs.iter().map(|f| f.on(s)).sum()
    }

    #[implicit_ode]
    fn orbit(t: f64, s: State, #[param] bodies: &[Body]) -> State {
        let mut a = Vector3::zeros();
        for b in bodies {
            a += b.on(&s);
        }
        State { r: s.v, v: a }
    }

    #[implicit_ode]
    fn summed(t: f64, s: State, #[param] bodies: &[Body]) -> State {
        State { v: total(bodies, &s), r: s.v }
    }

    #[implicit_ode]
    fn two_bodies(t: f64, s: State, #[param] bodies: [Body; 2]) -> State {
        State { v: total(&bodies, &s), r: s.v }
    }

    #[test]
    fn agrees_with_its_function() {
        let b = vec![
            Body { mu: 2.0, position: Vector3::x() },
            Body { mu: 1.0, position: Vector3::y() },
        ];
        let s = State { r: Vector3::new(1., 2., 3.), v: Vector3::z() };
        same!(Orbit { bodies: b.clone() }.f(0.0, s.clone()), orbit(0.0, s.clone(), &b));
        same!(Summed { bodies: b.clone() }.f(0.0, s.clone()), orbit(0.0, s.clone(), &b));
        same!(
            TwoBodies { bodies: b.clone().try_into().unwrap() }.f_p(0.0, s.clone()),
            Orbit { bodies: b.clone() }.f_p(0.0, s.clone())
        );
    }
}

mod reactions {
    use iode::*;

    #[differentiable]
    #[derive(Clone, Debug)]
    struct Reaction {
        k: f64,
        reactants: Vec<(usize, i32)>,
        products: Vec<usize>,
        orders: Vec<f64>,
    }

    #[differentiable]
    impl Reaction {
        fn rate(&self, c: &[f64]) -> f64 {
            self.k
                * self.reactants.iter().map(|&(i, n)| c[i].powi(n)).product::<f64>()
                * self.orders.iter().sum::<f64>()
        }
        fn apply(&self, c: &[f64], dc: &mut [f64]) {
            let r = self.rate(c);
            for &(i, n) in &self.reactants {
                dc[i] -= n as f64 * r;
            }
            for &p in self.products.iter() {
                dc[p] += r;
            }
        }
    }

    #[implicit_ode]
    fn chem(t: f64, c: &[f64], #[param] rs: &[Reaction]) -> Vec<f64> {
        let mut dc = vec![0.0; c.len()];
        rs.iter().for_each(|r| r.apply(c, &mut dc));
        dc
    }

    #[implicit_ode]
    fn three_species(t: f64, c: [f64; 3], #[param] rs: Vec<Reaction>) -> [f64; 3] {
        let mut dc = [0.0; 3];
        for r in &rs {
            r.apply(&c, &mut dc)
        }
        dc
    }

    #[test]
    fn agrees_with_its_function() {
        let rs = vec![
            Reaction {
                k: 2.0,
                reactants: vec![(0, 2), (1, 1)],
                products: vec![2],
                orders: vec![1.0, 0.5],
            },
            Reaction { k: 3.0, reactants: vec![(2, 1)], products: vec![0, 1], orders: vec![2.0] },
        ];
        let c = [1.5, 2.0, 3.0];
        same!(Chem { rs: rs.clone() }.f(0.0, &c), chem(0.0, &c, &rs));
        same!(ThreeSpecies { rs: rs.clone() }.f(0.0, c), chem(0.0, &c, &rs));
        same!(
            Chem { rs }.f_p(0.0, &c).row(1).iter().collect::<Vec<_>>(),
            [-6.75, -9.0, -9.0, 6.0, 9.0]
        );
    }
}

mod control {
    use iode::*;

    #[differentiable]
    #[derive(Clone, Copy, Debug)]
    struct Sir<T> {
        s: T,
        i: T,
    }

    #[differentiable]
    #[derive(Clone, Debug)]
    struct Pid {
        gains: (f64, f64),
        limit: f64,
        mode: Mode,
        schedule: Vec<(f64, f64)>,
    }

    #[derive(Clone, Debug, PartialEq)]
    enum Mode {
        Off,
        On { bias: f64 },
    }

    #[differentiable]
    impl Pid {
        fn out(&self, t: f64, e: f64) -> f64 {
            let Self { gains: (p, i), limit, .. } = self;
            if self.mode == Mode::Off {
                return 0.0;
            }
            let mut u = p * e + i;
            if let Mode::On { bias } = self.mode {
                u += bias * e;
            }
            for &(at, v) in &self.schedule {
                if t > at {
                    u += v;
                }
            }
            u.clamp(-*limit, *limit)
        }
    }

    #[implicit_ode]
    fn epidemic(t: f64, Sir { s, i }: Sir<f64>, #[param] c: &Pid) -> Sir<f64> {
        Sir { s: -s * i, i: s * i - c.out(t, i) }
    }

    #[test]
    fn agrees_with_its_function() {
        let c = Pid {
            gains: (1.0, 0.5),
            limit: 9.0,
            mode: Mode::On { bias: 0.25 },
            schedule: vec![(0.5, 1.0)],
        };
        let y = Sir { s: 2.0, i: 3.0 };
        same!(Epidemic { c: c.clone() }.f(1.0, y), epidemic(1.0, y, &c));
    }
}

mod traits {
    use iode::*;
    use std::iter::Sum;
    use std::ops::{Add, Deref};

    #[differentiable]
    #[derive(Clone, Copy, Debug)]
    struct V([f64; 2]);

    #[differentiable]
    impl Add for V {
        type Output = V;
        fn add(self, o: V) -> V {
            V(std::array::from_fn(|i| self.0[i] + 2.0 * o.0[i]))
        }
    }

    #[differentiable]
    impl Sum for V {
        fn sum<I: Iterator<Item = V>>(it: I) -> V {
            it.fold(V([1.0; 2]), Add::add)
        }
    }

    #[differentiable]
    impl Deref for V {
        type Target = [f64; 2];
        fn deref(&self) -> &[f64; 2] {
            &self.0
        }
    }

    #[implicit_ode]
    fn model(t: f64, y: V) -> V {
        let s: V = (0..2).map(|i| V([y[i], t])).sum();
        V([s.iter().sum(), s[0]])
    }

    #[test]
    fn agrees_with_its_function() {
        let y = V([1.0, 2.0]);
        same!(Model.f(1.0, y), model(1.0, y));
    }
}

mod heat {
    use iode::*;

    #[differentiable]
    #[derive(Clone, Copy, Debug)]
    struct Node {
        t: f64,
        c: f64,
    }

    #[differentiable]
    #[derive(Clone, Copy, Debug)]
    struct Gas {
        cp: f64,
    }

    const AIR: Gas = Gas { cp: 2.0 };

    #[differentiable]
    impl Gas {
        fn h(&self, t: f64) -> f64 {
            self.cp * t
        }
        fn water() -> Self {
            Gas { cp: 4.0 }
        }
        fn flux(&self, n: &Node) -> (f64, Node) {
            (self.h(n.t), Node { c: 1.0, ..*n })
        }
    }

    #[implicit_ode]
    fn model(t: f64, y: Node, z: Node) -> [bool; 2] {
        let (q, n) = Gas::water().flux(&y);
        [z.t == -AIR.h(y.t) + q, y.c == n.t]
    }

    #[implicit_ode]
    fn long(t: f64, y: &[f64]) -> Vec<f64> {
        let nodes: Vec<Node> = y.chunks(2).map(|c| Node { t: c[0], c: c[1] }).collect();
        nodes
            .iter()
            .flat_map(|n| {
                let (q, m) = AIR.flux(n);
                [q, m.t * n.c]
            })
            .collect()
    }

    #[test]
    fn agrees_with_its_function() {
        let y = Node { t: 1.0, c: 2.0 };
        same!(Model.f(1.0, y, y), Node { t: -1.0, c: 1.0 });
        let y = [1.0, 2.0, 3.0, 4.0];
        same!(Long.f(0.0, &y), long(0.0, &y));
    }
}
