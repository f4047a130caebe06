//! The quartic neighborhood: a swap in p together with a swap in q.
//!
//! Pairs a < b are numbered in lexicographic order, m = n(n−1)/2 of them. The move that swaps
//! pair x in p and pair y in q has the number x·m + y.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use q3ap_search::tabu::move_list::TabuWalk;
use q3ap_search::{Abort, Assignment, Cost, Run};
use q3ap_simd::{OutOfMemory, memory};

use super::Q3ap;
use super::tabu_list::TabuList;
use crate::ceiling::Ceiling;

/// The gain table and the tabu list take 200 MB here.
pub const LARGEST_N: usize = 256;
/// Work on this many moves takes long enough to be shared among threads, and to look at the clock
/// in. Waking the threads for less would cost more than they save.
const LONG_WORK: usize = 400_000;
/// About the moves in one part of long work. Smaller parts let threads finish closer together.
const PART: usize = 25_000;
/// The roundings of the cost in [`rounding_margin`]. More keep more ties, and price more moves.
const ROUNDINGS: f64 = 64.0;

pub type Pair = (usize, usize);

/// Takes the moves that a scan finds.
pub trait Sink<C> {
    /// A scan may leave out the moves whose delta is above this.
    fn threshold(&self) -> C;
    /// A move may come more than once, and the items of a pair in either order. Returns the new
    /// threshold.
    fn take(&mut self, in_p: Pair, in_q: Pair, delta: C) -> C;

    /// Has `job` do all of `0..count`, in parts and perhaps on several threads. Each index takes
    /// about as long as `moves` moves.
    fn share(&mut self, count: usize, moves: usize, job: &Job<C>) -> Result<(), Abort>;
}

/// Finds a part of the moves.
pub type Job<'a, C> = dyn Fn(Range<usize>, &mut dyn Sink<C>) -> Result<(), OutOfMemory> + Sync + 'a;

/// A current solution with the gain of every cell.
pub trait Quartic<C: Cost>: Send + Sync {
    fn assignment(&self) -> &Assignment;
    fn cost(&self) -> C;
    /// Jumps to a solution.
    fn reset(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort>;
    fn apply(&mut self, in_p: Pair, in_q: Pair, delta: C) -> Result<(), Abort>;
    /// Finds every move that the sink may want.
    fn scan(&mut self, sink: &mut dyn Sink<C>) -> Result<(), Abort>;
}

/// By how much a bound in the number type `T` may miss the threshold near a solution of this cost,
/// and its move still be priced. In floats, a bound is rounded unlike the delta.
pub(super) fn rounding_margin<T, C: Cost>(cost: C) -> C {
    let epsilon = if size_of::<T>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
    if C::EXACT { C::ZERO } else { C::from_f64(ROUNDINGS * epsilon * cost.to_f64().abs()) }
}

/// The number of pairs of `n` items whose first item is below `a`.
#[inline(always)]
pub(super) fn pairs_before(a: usize, n: usize) -> usize {
    a * (2 * n - a - 1) / 2
}

#[derive(Clone, Copy)]
struct Numbering {
    n: usize,
}

impl Numbering {
    #[inline]
    fn pairs(self) -> usize {
        self.n * (self.n - 1) / 2
    }

    #[inline]
    fn of(self, in_p: Pair, in_q: Pair) -> usize {
        let pair = |(x, y): Pair| {
            let (a, b) = (x.min(y), x.max(y));
            pairs_before(a, self.n) + b - a - 1
        };
        pair(in_p) * self.pairs() + pair(in_q)
    }
}

struct Everything<'a, C> {
    numbering: Numbering,
    deltas: &'a mut [C],
    should_stop: &'a mut dyn FnMut() -> bool,
}

impl<C: Cost> Sink<C> for Everything<'_, C> {
    fn threshold(&self) -> C {
        C::MAX
    }
    fn take(&mut self, in_p: Pair, in_q: Pair, delta: C) -> C {
        self.deltas[self.numbering.of(in_p, in_q)] = delta;
        self.threshold()
    }
    fn share(&mut self, count: usize, moves: usize, job: &Job<C>) -> Result<(), Abort> {
        let size = LONG_WORK.div_ceil(moves.max(1));
        for first in (0..count).step_by(size) {
            if (self.should_stop)() {
                return Err(Abort::Over);
            }
            job(first..count.min(first + size), self)?;
        }
        Ok(())
    }
}

/// The delta of every move from the current solution, by number. It asks `should_stop` every few
/// milliseconds, and gives up if told to.
///
/// ```
/// use q3ap_quadratic::q3ap::{Factors, quartic};
/// use q3ap_search::Run;
/// use q3ap_simd::Isa;
///
/// let stacks = [vec![0, 1, 0, 0], vec![0, 2, 3, 0], vec![0, 5, 7, 0]];
/// let factors = Factors::<i64> { n: 2, stacks, linear: None };
/// let problem = factors.build(Isa::available()[0], &mut q3ap_search::Watch::idle()).unwrap();
/// let run = Run::with_iterations(0, 0);
/// let mut gains = problem.quartic(&run).unwrap();
/// gains.reset(&[vec![0, 1], vec![0, 1]]).unwrap();
/// assert_eq!(quartic::deltas(&mut *gains, &mut || false), Ok(vec![3 * 7 - 2 * 5]));
/// ```
pub fn deltas<C: Cost>(
    gains: &mut dyn Quartic<C>,
    should_stop: &mut dyn FnMut() -> bool,
) -> Result<Vec<C>, Abort> {
    let numbering = Numbering { n: gains.assignment()[0].len() };
    let mut deltas = memory::zeroed(numbering.pairs().pow(2))?;
    gains.scan(&mut Everything { numbering, deltas: &mut deltas, should_stop })?;
    Ok(deltas)
}

/// The admissible move of least delta, and of least number among those.
#[derive(Clone, Copy)]
struct Best<'a, C> {
    numbering: Numbering,
    tabu: &'a TabuList,
    run: &'a Run,
    parallel: bool,
    aspiration: C,
    key: (C, u32),
    swaps: Option<(Pair, Pair)>,
}

impl<C: Cost> Sink<C> for Best<'_, C> {
    fn threshold(&self) -> C {
        self.key.0
    }
    fn take(&mut self, in_p: Pair, in_q: Pair, delta: C) -> C {
        let key = (delta, self.numbering.of(in_p, in_q) as u32);
        if key < self.key && (delta < self.aspiration || !self.tabu.contains(key.1)) {
            (self.key, self.swaps) = (key, Some((in_p, in_q)));
        }
        self.threshold()
    }
    fn share(&mut self, count: usize, moves: usize, job: &Job<C>) -> Result<(), Abort> {
        if count * moves < LONG_WORK {
            return Ok(job(0..count, self)?);
        }
        let (start, size, next) = (*self, PART.div_ceil(moves), AtomicUsize::new(0));
        let better = |x: Self, y: Self| if y.key < x.key { y } else { x };
        // Every part begins with the same threshold, so that no rounding in a comparison with it
        // depends on the order in which the threads take the parts.
        let work = || {
            let firsts = std::iter::repeat_with(|| next.fetch_add(size, Relaxed));
            firsts.take_while(|&first| first < count).try_fold(start, |best, first| {
                let mut found = start;
                start.run.check()?;
                job(first..count.min(first + size), &mut found)?;
                Ok::<_, Abort>(better(best, found))
            })
        };
        let bests = if self.parallel { rayon::broadcast(|_| work()) } else { vec![work()] };
        *self = bests.into_iter().try_fold(start, |x, y| y.map(|y| better(x, y)))?;
        Ok(())
    }
}

/// Tabu search over the quartic neighborhood, for 2 ≤ n ≤ [`LARGEST_N`].
///
/// ```
/// use q3ap_quadratic::q3ap::{Factors, quartic::QuarticTabu};
/// use q3ap_search::Run;
/// use q3ap_search::tabu::move_list::{self, Parameters};
/// use q3ap_simd::Isa;
///
/// let stacks = [vec![0, 1, 0, 0], vec![0, 2, 3, 0], vec![0, 5, 7, 0]];
/// let factors = Factors::<i64> { n: 2, stacks, linear: None };
/// let problem = factors.build(Isa::available()[0], &mut q3ap_search::Watch::idle()).unwrap();
/// let run = Run::with_iterations(100, 1);
/// let parameters = Parameters { tenure: None, tabu_iterations: Some(2), rounds: Some(50) };
/// move_list::iterated(&*problem, &parameters, &run, |_| {
///     Ok(Box::new(QuarticTabu::new(&*problem, false, &run)?))
/// })
/// .unwrap();
/// assert_eq!(run.best().unwrap().1, [[0, 1], [0, 1]]);
/// ```
pub struct QuarticTabu<'a, C> {
    gains: Box<dyn Quartic<C> + 'a>,
    numbering: Numbering,
    tabu: TabuList,
    ceiling: Ceiling<C, 24>,
    parallel: bool,
    run: &'a Run,
}

impl<'a, C: Cost> QuarticTabu<'a, C> {
    /// If `parallel`, long scans are shared with the threads of the pool that the search runs in.
    pub fn new(problem: &'a dyn Q3ap<C>, parallel: bool, run: &'a Run) -> Result<Self, Abort> {
        let numbering = Numbering { n: problem.size() };
        let tabu = TabuList::new(numbering.pairs().pow(2))?;
        let (gains, ceiling) = (problem.quartic(run)?, Ceiling::default());
        Ok(Self { gains, numbering, tabu, ceiling, parallel, run })
    }

    /// About how many bytes a search of `problem` takes: its gains, and a bit for each move.
    pub fn bytes(problem: &dyn Q3ap<C>) -> usize {
        problem.quartic_bytes() + Numbering { n: problem.size() }.pairs().pow(2) / 8
    }
}

impl<C: Cost> TabuWalk<C> for QuarticTabu<'_, C> {
    fn moves(&self) -> u64 {
        self.numbering.pairs().pow(2) as u64
    }
    fn assignment(&self) -> &Assignment {
        self.gains.assignment()
    }
    fn cost(&self) -> C {
        self.gains.cost()
    }
    fn restart(&mut self, assignment: &[Vec<usize>]) -> Result<(), Abort> {
        self.tabu.keep_last(0);
        self.gains.reset(assignment)
    }
    fn step(&mut self, tenure: u64, aspiration: C) -> Result<(), Abort> {
        let Self { numbering, run, parallel, .. } = *self;
        // Deltas rise from step to step on the way down to a local optimum, but stay below zero.
        for bound in [self.ceiling.bound().greater(C::ZERO), C::MAX] {
            let (tabu, key) = (&self.tabu, (bound, u32::MAX));
            let mut best = Best { numbering, tabu, run, parallel, aspiration, key, swaps: None };
            self.gains.scan(&mut best)?;
            if let Best { key: (delta, number), swaps: Some((in_p, in_q)), .. } = best {
                self.gains.apply(in_p, in_q, delta)?;
                self.tabu.push(number, tenure);
                self.ceiling.record(delta);
                break;
            }
        }
        Ok(())
    }
}
