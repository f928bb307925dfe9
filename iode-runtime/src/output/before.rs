//! The state on arrival at an instant that changes it.

use super::Solution;
use crate::equation::State;
use crate::error::Error;

impl<S: State> Solution<S> {
    /// The state on arrival at `t`, before any event or jump there, where [`at`](Self::at) gives
    /// the one after them. Anywhere else the two are the same.
    ///
    /// ```
    /// # use iode::{Ivp, implicit_ode};
    /// #[implicit_ode]
    /// fn savings(t: f64, balance: f64) -> f64 {
    ///     #[when]
    ///     if t >= 1.0 {
    ///         balance += 100.0;
    ///     }
    ///     0.0
    /// }
    ///
    /// let solution = Ivp::new(Savings, (0.0, 2.0), 5.0).solve()?;
    /// assert_eq!((solution.before(1.0)?, solution.at(1.0)?), (5.0, 105.0));
    /// # Ok::<(), iode::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`at`](Self::at), but that the time of an event is always known.
    pub fn before(&self, t: f64) -> Result<S, Error> {
        self.check_range(t)?;
        let is_earlier = |time: f64| (t - time) * self.direction() > 0.0;
        let arrival = self.arrivals.get(self.arrivals.partition_point(|it| is_earlier(it.0)));
        let event = self.events.get(self.events.partition_point(|it| is_earlier(it.time)));
        let known = arrival.map(|it| (it.0, &it.1)).into_iter();
        let mut known = known.chain(event.map(|it| (it.time, &it.state)));
        known.find(|it| it.0 == t).map_or_else(|| self.at(t), |it| Ok(it.1.clone()))
    }
}
