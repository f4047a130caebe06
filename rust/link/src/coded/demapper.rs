//! The receiver's soft demapper, and the GMI of what it puts out.

use std::f64::consts::LN_2;
use std::ops::Range;

use num_complex::Complex64;
use q3ap_search::{Abort, Watch};
use q3ap_simd::Isa;

use super::draws::{Draw, Draws};
use super::lanes::{Lanes, WIDTH};
use super::{CodedLink, Combining, MOST_BITS};

/// Odds are kept within this factor of 1, so that the product of two is a normal number.
const LONGEST_ODDS: f32 = 1e18;

/// Minus the squared length, the real part and the imaginary part of the way between two signals.
pub(super) type Offset = [f32; 3];
/// For each bit, the likelihood of its wrong value over that of its true one.
pub(super) type Odds = [Lanes; MOST_BITS];

pub(super) const EVEN: Odds = [Lanes::ONE; MOST_BITS];

#[inline(always)]
pub(super) fn offset(way: Complex64) -> Offset {
    [-way.norm_sqr() as f32, -way.re as f32, -way.im as f32]
}

/// The likelihood of a rival label over that of the label that was sent.
#[inline(always)]
pub(super) fn likelihood(offsets: &[Offset], draws: &[Draw]) -> Lanes {
    let mut exponent = Lanes::ZERO;
    for (&[square, re, im], draw) in offsets.iter().zip(draws) {
        exponent = exponent + (draw.power * square + draw.in_phase * re + draw.quadrature * im);
    }
    exponent.exp()
}

/// Sums of [`likelihood`]: over all labels, and for each bit over those that have its true value.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub all: Lanes,
    pub same: [Lanes; MOST_BITS],
}

impl Sums {
    /// The loss of a joint demapper, summed over the symbols.
    ///
    /// Its probabilities are the true ones, so the entropy of a bit has the same mean as minus the
    /// logarithm of its true value's probability. It varies far less.
    #[inline(always)]
    pub fn entropy(&self, bits: usize) -> f32 {
        let (mut loss, scale) = (Lanes::ZERO, Lanes::ONE / self.all);
        for &same in &self.same[..bits] {
            let right = (same * scale).at_least(1e-20).at_most(1.0);
            let wrong = (Lanes::ONE - right).at_least(1e-20);
            loss = loss - right * right.ln() - wrong * wrong.ln();
        }
        loss.sum()
    }

    /// Multiplies `odds` by those of these sums, which adds the log-likelihood ratios.
    #[inline(always)]
    pub fn combine(&self, odds: &mut [Lanes]) {
        for (odds, &same) in odds.iter_mut().zip(&self.same) {
            let own = ((self.all - same) / same).at_least(1.0 / LONGEST_ODDS).at_most(LONGEST_ODDS);
            *odds = (*odds * own).at_least(1.0 / LONGEST_ODDS).at_most(LONGEST_ODDS);
        }
    }
}

/// The loss of a decoder that believes these odds, summed over the symbols.
#[inline(always)]
pub(super) fn cross_entropy(odds: &[Lanes]) -> f32 {
    let mut loss = Lanes::ZERO;
    for &odds in odds {
        loss = loss + (odds + 1.0).ln();
    }
    loss.sum()
}

/// Demaps some of the transmissions of one label jointly.
pub(super) struct Demapper {
    copies: Range<usize>,
    /// For each pattern of wrong bits, the offset in each of the copies.
    offsets: Vec<Offset>,
    likelihoods: Vec<Lanes>,
}

impl Demapper {
    pub fn new(size: usize, copies: Range<usize>) -> Self {
        let offsets = vec![[0.0; 3]; size * copies.len()];
        Self { copies, offsets, likelihoods: vec![Lanes::ZERO; size] }
    }

    /// Prepares for symbols with this label. `signals[t][s]` is what is sent for label `s`.
    #[inline(always)]
    pub fn expect(&mut self, signals: &[Vec<Complex64>], label: usize) {
        for (wrong, offsets) in self.offsets.chunks_exact_mut(self.copies.len()).enumerate() {
            for (out, row) in offsets.iter_mut().zip(&signals[self.copies.clone()]) {
                *out = offset(row[label] - row[label ^ wrong]);
            }
        }
    }

    #[inline(always)]
    pub fn sums(&mut self, block: &[Draw], sums: &mut Sums) {
        let draws = &block[self.copies.clone()];
        let rivals = self.offsets.chunks_exact(draws.len());
        for (out, offsets) in self.likelihoods.iter_mut().zip(rivals) {
            *out = likelihood(offsets, draws);
        }
        // Folding the patterns in half sums out their highest bit, so all bits take O(M) in all.
        for bit in (0..self.likelihoods.len().trailing_zeros() as usize).rev() {
            let (right, wrong) = self.likelihoods.split_at_mut(1 << bit);
            let mut same = Lanes::ZERO;
            for (right, &wrong) in right.iter_mut().zip(&*wrong) {
                same = same + *right;
                *right = *right + wrong;
            }
            sums.same[bit] = same;
        }
        sums.all = self.likelihoods[0];
    }
}

impl CodedLink {
    /// The GMI of a bit after all of `mappings` were sent, each at the power ratio `snr`.
    ///
    /// # Panics
    ///
    /// If `draws` has too few transmissions, or under [`Draws::PER_LABEL`] symbols for a label.
    pub fn gmi(&self, mappings: &[Vec<usize>], snr: f64, draws: &Draws) -> f64 {
        self.watched_gmi(mappings, snr, draws, &mut Watch::idle()).expect("it is never given up")
    }

    /// [`Self::gmi`], unless the watch gives it up.
    pub fn watched_gmi(
        &self,
        mappings: &[Vec<usize>],
        snr: f64,
        draws: &Draws,
        watch: &mut Watch,
    ) -> Result<f64, Abort> {
        let (size, sent) = (self.size(), mappings.len());
        let blocks = draws.symbols() / WIDTH / size;
        assert!(blocks > 0 && sent <= draws.transmissions(), "too few draws");
        let signals = self.signals(mappings, snr);
        let mut demappers: Vec<_> = match self.combining {
            Combining::Joint => vec![Demapper::new(size, 0..sent)],
            Combining::Llr => (0..sent).map(|t| Demapper::new(size, t..t + 1)).collect(),
        };
        let (mut loss, mut sums) = (0.0, Sums::default());
        Isa::current().vectorize(
            #[inline(always)]
            || {
                for label in 0..size {
                    watch.count(blocks * size * sent)?;
                    for demapper in &mut demappers {
                        demapper.expect(&signals, label);
                    }
                    for block in label * blocks..(label + 1) * blocks {
                        let odds = &mut { EVEN }[..self.bits];
                        let alone = demappers.len() == 1;
                        for demapper in &mut demappers {
                            demapper.sums(draws.block(block), &mut sums);
                            if !alone {
                                sums.combine(odds);
                            }
                        }
                        let own = if alone { sums.entropy(self.bits) } else { cross_entropy(odds) };
                        loss += f64::from(own);
                    }
                }
                Ok::<(), Abort>(())
            },
        )?;
        Ok(1.0 - loss / (LN_2 * (self.bits * draws.symbols()) as f64))
    }

    /// What is sent for each label in each transmission, where the noise has unit power.
    pub(super) fn signals(&self, mappings: &[Vec<usize>], snr: f64) -> Vec<Vec<Complex64>> {
        let signal = |&point: &usize| self.points[point] * snr.sqrt();
        mappings.iter().map(|row| row.iter().map(signal).collect()).collect()
    }
}
