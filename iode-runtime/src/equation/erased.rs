//! Which type a solver is compiled for.

use super::{Equation, Prepared};
use crate::linear::Storage;

/// The type that the solver for `E` is compiled for.
pub type Solved<E> = <<E as Equation>::Storage as Sharing>::Solved<E>;

type Adopted<E> = <Solved<E> as Equation>::Prepared;

/// Which solver the equations with this storage get.
pub trait Sharing: Storage {
    type Solved<E: Equation<Storage = Self>>: Equation<Storage = Self>;

    fn adopt<E: Equation<Storage = Self>>(equation: E::Prepared) -> Adopted<E>;
    fn original<E: Equation<Storage = Self>>(adopted: &Adopted<E>) -> &E;
    fn original_mut<E: Equation<Storage = Self>>(adopted: &mut Adopted<E>) -> &mut E;
    /// Allows `Prepared::parametric`, whose code is compiled only where this is called.
    fn expose_parameters<E: Equation<Storage = Self>>(_adopted: &mut Adopted<E>) {}
}

impl<St: Storage> Sharing for St {
    type Solved<E: Equation<Storage = Self>> = E;

    #[inline(always)]
    fn adopt<E: Equation<Storage = Self>>(equation: E::Prepared) -> E::Prepared {
        equation
    }
    fn original<E: Equation<Storage = Self>>(adopted: &E::Prepared) -> &E {
        adopted.equation()
    }
    fn original_mut<E: Equation<Storage = Self>>(adopted: &mut E::Prepared) -> &mut E {
        adopted.equation_mut()
    }
}
