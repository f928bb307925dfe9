//! Pryce's structural analysis (BIT 41, 2001), in near-linear time.
//!
//! The offsets come from Pantelides's rule, applied to all equations at once: whichever of them
//! compete for too few highest derivatives are differentiated once more.

use crate::Signature;
use crate::matching::{FREE, Matching};

/// The analysis gives up on an equation that must be differentiated more often than this.
pub const MAX_OFFSET: usize = 100;

/// The result of the analysis.
#[derive(Debug, PartialEq, Eq)]
pub struct Offsets {
    /// `c`: how often each equation must be differentiated.
    pub equations: Vec<usize>,
    /// `d`: the highest derivative of each unknown that this brings in.
    pub variables: Vec<usize>,
    /// Each unknown's index.
    pub indices: Vec<usize>,
    /// How many initial values can be chosen freely.
    pub degrees_of_freedom: usize,
    /// The unknown of highest index, if that is above 3. The `dy` of a second-order unknown does
    /// not count if no user's row reads it or its slope.
    pub beyond_index_three: Option<usize>,
}

/// Why the analysis has no result.
#[derive(Debug, PartialEq, Eq)]
pub enum Singular {
    /// This unknown is in no equation.
    Absent(usize),
    /// This equation has no unknown.
    Empty(usize),
    /// Some equations have fewer unknowns between them than they number.
    Crowded {
        /// Those equations, in order.
        equations: Vec<usize>,
        /// An unknown that this leaves without an equation.
        spare: usize,
    },
    /// This equation's offset is above [`MAX_OFFSET`].
    TooDeep(usize),
}

impl Singular {
    /// The unknown that the message is about. The first `definitions` rows only define `dy`.
    #[must_use]
    pub fn unknown(&self, definitions: usize) -> Option<usize> {
        match *self {
            Self::Absent(j) => Some(j),
            // To the user, `y` and `dy` are one unknown.
            Self::Crowded { spare, .. } => Some(spare.checked_sub(definitions).unwrap_or(spare)),
            Self::Empty(_) | Self::TooDeep(_) => None,
        }
    }

    /// The cause and the remedy, given the names of the unknowns and of the equations.
    pub fn describe(
        &self,
        definitions: usize,
        variable: &dyn Fn(usize) -> String,
        equation: &dyn Fn(usize) -> String,
    ) -> (String, &'static str) {
        let unknown = self.unknown(definitions).map(variable).unwrap_or_default();
        let (cause, remedy) = match self {
            Self::Absent(_) => (
                format!("no equation determines `{unknown}`"),
                "use it in one, or remove it from the state",
            ),
            Self::Empty(i) => {
                (format!("{} determines no unknown", equation(*i)), "replace it with one that does")
            }
            Self::Crowded { equations, .. } => {
                let mut written = equations.iter().filter(|&&i| i >= definitions);
                let listed: Vec<_> = written.by_ref().take(4).map(|&i| equation(i)).collect();
                let more = if written.next().is_some() { " and others" } else { "" };
                let cause = format!(
                    "{}{more} have too few unknowns between them, which leaves no equation for `{unknown}`",
                    listed.join(" and ")
                );
                (cause, "replace one of them with an equation for it")
            }
            Self::TooDeep(i) => {
                let name = equation(*i);
                let cause = format!(
                    "index too high: {name} must be differentiated more than {MAX_OFFSET} times"
                );
                return (cause, "replace it with its time derivatives");
            }
        };
        (format!("the system is structurally singular: {cause}"), remedy)
    }
}

/// Analyses a system whose first `definitions` rows only define the `dy` of a second-order equation.
///
/// # Errors
/// If no equation can be set aside for each unknown.
pub fn analyse(signature: &Signature, definitions: usize) -> Result<Offsets, Singular> {
    let (n, columns) = (signature.size(), signature.transposed());
    if let Some(j) = (0..n).find(|&j| columns.row(j).len() == 0) {
        return Err(Singular::Absent(j));
    }
    if let Some(i) = (0..n).find(|&i| signature.row(i).len() == 0) {
        return Err(Singular::Empty(i));
    }
    let mut c = vec![0; n];
    let mut d: Vec<_> = (0..n).map(|j| columns.row(j).fold(0, |d, it| it.1.max(d))).collect();
    let mut matching = Matching::new(signature);
    for round in 0.. {
        let is_highest = |i: usize, j: usize, order: usize| d[j] == c[i] + order;
        matching.enlarge(is_highest);
        let Some(&unmatched) = matching.unmatched.first() else { break };
        if round == 0 {
            require_transversal(signature)?;
        } else if round == MAX_OFFSET {
            return Err(Singular::TooDeep(unmatched));
        }
        for i in matching.rivals(matching.unmatched.clone(), is_highest) {
            c[i] += 1;
            if matching.partner[i] != FREE {
                d[matching.partner[i]] += 1;
            }
        }
    }
    let own: Vec<usize> = (0..n).map(|i| d[matching.partner[i]] - c[i]).collect();
    let indices = indices(&columns, &matching, &own);
    let counts = |&j: &usize| j < definitions || columns.row(j).any(|(i, _)| i >= definitions);
    let beyond = (0..n).rev().filter(|&j| indices[j] > 3).filter(counts);
    let beyond_index_three = beyond.max_by_key(|&j| indices[j]);
    let degrees_of_freedom = own.iter().sum();
    Ok(Offsets { equations: c, variables: d, indices, degrees_of_freedom, beyond_index_three })
}

fn require_transversal(signature: &Signature) -> Result<(), Singular> {
    let mut matching = Matching::new(signature);
    matching.enlarge(|_, _, _| true);
    let Some(spare) = matching.owner.iter().position(|&i| i == FREE) else { return Ok(()) };
    let mut equations = matching.rivals(vec![matching.unmatched[0]], |_, _, _| true);
    equations.sort_unstable();
    Err(Singular::Crowded { equations, spare })
}

/// Row `j` of the inverse of `F_y + F_z / h` grows as `h^-q_j`, and the index is `q_j + 1`.
fn indices(columns: &Signature, matching: &Matching<'_>, own: &[usize]) -> Vec<usize> {
    let mut q: Vec<isize> = matching.owner.iter().map(|&i| -(own[i] as isize)).collect();
    // Values only ever rise, and stop doing so because the transversal is a best one.
    let mut pending: std::collections::VecDeque<usize> = (0..q.len()).collect();
    while let Some(j) = pending.pop_front() {
        for (i, order) in columns.row(j) {
            let (k, bound) = (matching.partner[i], q[j] + order as isize - own[i] as isize);
            if bound > q[k] {
                q[k] = bound;
                pending.push_back(k);
            }
        }
    }
    q.into_iter().map(|q| (q + 1).max(1) as usize).collect()
}
