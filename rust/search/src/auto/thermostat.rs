//! A cooling schedule that prescribes a rate of uphill moves, and steers the temperature to meet it.
//!
//! No temperature suits two instances, but such a rate does. It is blind to the scale of the costs
//! and to penalties, and lingers where the landscape freezes.

/// The rate of uphill moves grows about as this power of the temperature.
const STEEPNESS: f64 = 3.0;
/// The share of a cooling after which the start counts as left behind. Earlier, a job may return
/// its own start; later, it may pass over a good solution.
const DEPARTURE: f64 = 0.15;

pub(super) struct Thermostat {
    pub temperature: f64,
    /// The rate that is wanted now, which falls geometrically from `hot` to `cold`.
    pub wanted: f64,
    hot: f64,
    cold: f64,
    /// The temperature that `hot` turned out to have, once the start is left behind.
    settled: Option<f64>,
}

impl Thermostat {
    /// A cooling that ends at the rate `cold`, and starts there at a `heat` of 0 or at `hottest` at 1.
    pub fn new(temperature: f64, (hottest, cold): (f64, f64), heat: f64) -> Self {
        let hot = cold * (hottest / cold).max(1.0).powf(heat);
        Self { temperature, wanted: hot, hot, cold, settled: None }
    }

    /// Multiplies the temperature by `correction`, and moves on to this share of the schedule.
    /// Says whether the start has just been left behind.
    pub fn advance(&mut self, correction: f64, progress: f64) -> bool {
        let wanted = self.hot * (self.cold / self.hot).powf(progress);
        let step = correction * (wanted / self.wanted).powf(STEEPNESS.recip());
        (self.temperature, self.wanted) = ((self.temperature * step).clamp(1e-300, 1e300), wanted);
        let departs = self.settled.is_none() && progress > DEPARTURE;
        if departs {
            self.settled = Some(self.temperature * (self.hot / wanted).powf(STEEPNESS.recip()));
        }
        departs
    }

    /// What the next cooling of this heat should start from.
    pub fn starting_temperature(&self) -> f64 {
        self.settled.unwrap_or(self.temperature)
    }
}
