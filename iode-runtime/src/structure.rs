//! What is known of an equation before it is evaluated.

pub use iode_structure::{Form, Irreducible, SwitchKind};
use std::borrow::Cow::{self, Borrowed};

/// Facts about `F(t, y, z)`. A flag that is set holds everywhere; one that is not promises nothing.
///
/// A second-order equation in `m` unknowns has `2m`: the state is `y` followed by `dy`, rows `0..m`
/// are `dy[i] - z[i]`, and the user's rows follow, with `z[m..]` for `y''`.
#[derive(Clone, Debug)]
pub struct Structure {
    /// How the user's rows were written.
    pub form: Form,
    /// Whether this is a second-order equation, reduced to first order.
    pub second_order: bool,
    /// `t` does not appear.
    pub autonomous: bool,
    /// `F_z` does not depend on `z`, and no switch does.
    pub linear_in_z: bool,
    /// `F_z` depends on none of `t`, `y`, `z` and the switches.
    pub constant_f_z: bool,
    /// Neither `F_y` nor `F_z` depends on `t`, `y`, `z` or the switches.
    pub constant_jacobians: bool,
    /// `f_y_pattern` leaves out what passes through sums over very many unknowns, which would fill
    /// it. `F_y` then serves Newton's method and nothing else. Only an explicit equation has this.
    pub approximate_f_y: bool,
    /// The (row, column) of each entry of `F_y` that may not be zero, sorted.
    pub f_y_pattern: Cow<'static, [(usize, usize)]>,
    /// What that leaves out, unless the sums are too many. Each sum `s` counts as a further unknown
    /// with the row `sum - s`, which reads no later sum. These are the entries that `F_y` gains by
    /// that, sorted. Their values follow its own, and factors take them in.
    pub border_pattern: Cow<'static, [(usize, usize)]>,
    /// The same as `f_y_pattern` for `F_z`.
    pub f_z_pattern: Cow<'static, [(usize, usize)]>,
    /// The user's name for `t`.
    pub time: &'static str,
    /// Each unknown's name in the user's words, such as `x` or `y[1]`.
    pub variables: Names,
    /// Each row as messages name it, such as ``equation 2 (for `v'`)`` or
    /// ``equation 5 (`x * x + y * y == 1.0`)``.
    pub equations: Names,
    /// Pryce's offsets `c`: how often each equation must be differentiated.
    pub equation_offsets: Cow<'static, [usize]>,
    /// Pryce's offsets `d`: the highest derivative of each unknown that this brings in.
    pub variable_offsets: Cow<'static, [usize]>,
    /// Each unknown's structural index, 1 or more.
    pub variable_indices: Cow<'static, [usize]>,
    /// The unknown of highest index, if that is above 3. The `dy` of a second-order unknown does
    /// not count if no user's row reads it or its slope.
    pub beyond_index_three: Option<usize>,
    /// Why an index above 1 cannot be reduced. Above 3, no total derivatives exist then.
    pub irreducible: Option<Irreducible>,
    /// Where `F` may jump, each after those that feed it, and then where else it is watched.
    pub switches: Cow<'static, [Switch]>,
    /// The names of the numbers that are marked `#[output]`.
    pub outputs: &'static [&'static str],
    /// Whether any of them depends on `z`.
    pub outputs_read_slope: bool,
}

impl Structure {
    /// An outline that promises nothing, not even that there is no switch.
    pub const UNKNOWN: Self = Self {
        form: Form::Residual,
        second_order: false,
        autonomous: false,
        linear_in_z: false,
        constant_f_z: false,
        constant_jacobians: false,
        approximate_f_y: false,
        outputs: &[],
        outputs_read_slope: false,
        f_y_pattern: Borrowed(&[]),
        border_pattern: Borrowed(&[]),
        f_z_pattern: Borrowed(&[]),
        time: "t",
        variables: Names::Listed(&["y"]),
        equations: Names::Listed(&["equation 1"]),
        equation_offsets: Borrowed(&[]),
        variable_offsets: Borrowed(&[]),
        variable_indices: Borrowed(&[]),
        beyond_index_three: None,
        irreducible: None,
        switches: Borrowed(&[Switch { kind: SwitchKind::Sign, timed: false, text: "" }]),
    };

    /// The number of sums in the border.
    #[inline(always)]
    pub(crate) fn sums(&self) -> usize {
        self.border_pattern.last().map_or(0, |&(row, _)| row + 1 - self.variables.len())
    }

    /// The number of values of `F_y` with its border.
    #[inline(always)]
    pub(crate) fn f_y_len(&self) -> usize {
        self.f_y_pattern.len() + self.border_pattern.len()
    }

    /// Whether even factors lack a part of `F_y`.
    #[inline(always)]
    pub(crate) fn has_inexact_factors(&self) -> bool {
        self.approximate_f_y && self.border_pattern.is_empty()
    }

    /// Whether every slope can be solved for as the equations stand, as far as the structure shows.
    pub(crate) const fn looks_ordinary(&self) -> bool {
        let (c, d) = (slice(&self.equation_offsets), slice(&self.variable_offsets));
        let mut i = 0;
        while i < c.len() {
            if c[i] != 0 || d[i] != 1 {
                return false;
            }
            i += 1;
        }
        // The outline of an equation of run-time size has no offsets.
        i > 0
    }

    #[inline(always)]
    pub(crate) const fn has_switches(&self) -> bool {
        !slice(&self.switches).is_empty()
    }

    /// Whether some unknown has an index above 1, or an outline leaves that open.
    pub(crate) const fn may_exceed_index_one(&self) -> bool {
        let (indices, mut j) = (slice(&self.variable_indices), 0);
        while j < indices.len() && indices[j] == 1 {
            j += 1;
        }
        j < indices.len() || indices.is_empty()
    }

    /// Whether the index is above 1, and the equation has what it takes to reduce it.
    pub(crate) const fn is_reducible(&self) -> bool {
        self.may_exceed_index_one() && self.irreducible.is_none()
    }

    /// Whether a branch may be held, and so followed beyond its switch.
    #[inline(always)]
    pub(crate) const fn has_jumps(&self) -> bool {
        matches!(slice(&self.switches), [first, ..] if first.kind.jumps())
    }

    /// Whether some jump depends on the state.
    pub(crate) const fn may_slide(&self) -> bool {
        let mut rest = slice(&self.switches);
        while let [first, others @ ..] = rest {
            if first.kind.jumps() && !first.timed {
                return true;
            }
            rest = others;
        }
        false
    }

    /// The positions of the switches of one kind.
    pub(crate) fn switches_of(&self, kind: SwitchKind) -> impl Iterator<Item = usize> {
        (0..self.switches.len()).filter(move |&k| self.switches[k].kind == kind)
    }

    /// Whether Pryce's system Jacobian can change along a solution.
    pub(crate) const fn can_fold(&self) -> bool {
        !(self.constant_jacobians || (self.constant_f_z && self.looks_ordinary()))
    }
}

/// `Deref`, while compiling.
#[allow(clippy::ptr_arg)]
pub const fn slice<'a, T: Clone>(list: &'a Cow<'static, [T]>) -> &'a [T] {
    match list {
        Cow::Borrowed(list) => list,
        Cow::Owned(list) => list.as_slice(),
    }
}

/// What messages call the unknowns, or the equations.
#[derive(Clone, Copy, Debug)]
pub enum Names {
    /// One for each.
    Listed(&'static [&'static str]),
    /// This many, each made on demand from its position and their number.
    Numbered(usize, fn(usize, usize) -> String),
}

#[allow(clippy::len_without_is_empty)]
impl Names {
    /// How many there are.
    #[inline(always)]
    pub const fn len(self) -> usize {
        match self {
            Self::Listed(names) => names.len(),
            Self::Numbered(len, _) => len,
        }
    }

    /// The name at this position.
    pub fn name(self, position: usize) -> String {
        match self {
            Self::Listed(names) => names[position].to_owned(),
            Self::Numbered(len, name) => name(position, len),
        }
    }
}

/// A piecewise constant quantity inside `F`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Switch {
    /// How its value follows from its argument.
    pub kind: SwitchKind,
    /// Its argument depends on `t`, constants and other timed switches alone.
    pub timed: bool,
    /// The user's source text, for messages.
    pub text: &'static str,
}

/// The range of arguments over which a switch has the value `mode`, ends aside.
pub fn range_of(kind: SwitchKind, mode: f64) -> (f64, f64) {
    match kind {
        SwitchKind::Sign if mode > 0.0 => (0.0, f64::INFINITY),
        SwitchKind::Sign => (f64::NEG_INFINITY, 0.0),
        SwitchKind::Trunc if mode == 0.0 => (-1.0, 1.0),
        SwitchKind::Trunc if mode < 0.0 => (mode - 1.0, mode),
        SwitchKind::Ceil => (mode - 1.0, mode),
        SwitchKind::Floor | SwitchKind::Trunc => (mode, mode + 1.0),
        SwitchKind::Round => (mode - 0.5, mode + 0.5),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    }
}
