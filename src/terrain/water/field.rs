//! The water on a window of samples. Meshes and the query both read it from here, which is why they agree.

use bevy::math::Vec2;

use super::WaterKind;
use crate::{
    land::water::Current,
    lattice::{SampleWindow, blend::saturate},
    terrain::Terrain,
};

/// A river in water deeper than its own keeps the square of the ratio of its speed. With less than this
/// share of it, it has become a pool.
const POOL_PACE: f32 = 0.25;
/// The gentlest rise that turns a current back. Less than that is rounding, or a bend.
const LEAST_RISE: f32 = 0.01;
/// The slope from which water that edits have tilted runs as fast as a river would.
const BRISK_SLOPE: f32 = 0.01;
/// Metres over the sea within which a river has come to it.
const AT_SEA_LEVEL: f32 = 0.005;

/// The water at one sample. Between samples, all but its kind is interpolated.
#[derive(Clone, Copy)]
pub(crate) struct WaterSample {
    /// A dry sample beside water has one too, so that the surface runs on into the bank.
    pub surface: f32,
    /// Negative on dry ground.
    pub depth: f32,
    /// In metres a second.
    pub current: Vec2,
    pub kind: WaterKind,
}

/// The rivers, lakes and floods on a window, and on one more sample all round.
pub(crate) struct WaterField {
    /// With that margin.
    window: SampleWindow,
    /// Metres from one sample to the next.
    spacing: Vec2,
    sea_level: f32,
    /// Lower than that in dug ground that the sea cannot reach.
    seas: Vec<f32>,
    heights: Vec<f32>,
    /// Minus infinity but on and beside the water.
    levels: Vec<f32>,
    pub rivers: Vec<Current>,
    /// The levels before any edit, and those of the lakes alone.
    generated: Vec<f32>,
    lakes: Vec<f32>,
}

impl WaterField {
    /// Beyond the finest level it leaves out rivers that are too narrow for the samples to follow.
    pub fn new(terrain: &Terrain, window: SampleWindow) -> Self {
        let window = window.grown(1);
        let spacing = (terrain.cell_size() * window.step() as f64).as_vec2();
        let mut heights = vec![0.0; window.samples()];
        terrain.fill(window, &mut heights);

        let lakes = terrain.lake_levels(window);
        let (mut levels, mut rivers) = (lakes.clone(), vec![Current::default(); window.samples()]);
        let may_show = |levels: u32| window.lod == 0 || u32::from(window.lod) < levels;
        if terrain.land.eroded_lattice().is_some_and(|lattice| may_show(lattice.levels)) {
            terrain.land.fill_currents(window, &mut rivers);
            let surface = terrain.land.river_surface(window);
            for (river, surface) in rivers.iter_mut().zip(&surface) {
                if let Some(way) = surface.detour {
                    river.velocity = way * river.velocity.length().max(Current::speed(0.0) / 2.0);
                }
            }
            let mut with_rivers: Vec<f32> = surface.iter().map(|river| river.level).collect();
            terrain.land.raise_to_lakes(window, &mut with_rivers);
            for ((level, river), with_river) in levels.iter_mut().zip(&mut rivers).zip(with_rivers)
            {
                match window.lod == 0 || river.half_width >= spacing.max_element() {
                    true => *level = with_river,
                    false => *river = Current::default(),
                }
            }
        }
        let generated = levels.clone();
        terrain.follow_edits(window, &mut levels);
        Self {
            window,
            spacing,
            sea_level: terrain.sea_level(),
            seas: terrain.sea_levels(window),
            heights,
            levels,
            rivers,
            generated,
            lakes,
        }
    }

    /// The index of each sample that is not of the margin, row by row.
    pub fn inner(&self) -> impl Iterator<Item = usize> + use<> {
        let (width, depth) = (self.window.width(), self.window.size.y as usize);
        (1..depth - 1).flat_map(move |z| (1..width - 1).map(move |x| z * width + x))
    }

    /// The water at an inner sample.
    pub fn sample(&self, index: usize) -> WaterSample {
        let ground = self.heights[index];
        let (surface, depth) = if self.levels[index].is_finite() || ground < self.seas[index] {
            (self.surface(index), self.surface(index) - ground)
        } else {
            // It has no level of its own, so it takes that of the water beside it.
            let width = self.window.width();
            let around = [index - width, index, index + width].map(|row| row - 1..=row + 1);
            let wet = around.into_iter().flatten().filter(|&other| self.is_inland_water(other));
            let level = wet.map(|other| self.surface(other)).fold(self.seas[index], f32::max);
            (level.min(ground), -(level - ground).abs())
        };
        WaterSample { surface, depth, current: self.current(index), kind: self.kind(index) }
    }

    /// Whether a sample is under other water than the open sea. A river runs on through its mouth, until
    /// its current has died away.
    pub fn is_inland_water(&self, index: usize) -> bool {
        (self.surface(index) != self.sea_level || self.rivers[index].velocity != Vec2::ZERO)
            && self.surface(index) > self.heights[index]
    }

    /// The height of the water or the sea, whichever is higher.
    fn surface(&self, index: usize) -> f32 {
        self.levels[index].max(self.seas[index])
    }

    /// The rise of the surface for each metre along X and along Z, at an inner sample.
    pub fn gradient(&self, index: usize) -> Vec2 {
        let along = |step: usize| {
            let is_known = |index: &usize| self.levels[*index].is_finite();
            let mut known = [index - step, index, index + step].into_iter().filter(is_known);
            let ends = known.next().zip(known.next_back());
            ends.map_or(0.0, |(a, b)| (self.surface(b) - self.surface(a)) / ((b - a) / step) as f32)
        };
        Vec2::new(along(1), along(self.window.width())) / self.spacing
    }

    /// The share of its river's speed that the water has.
    fn pace(&self, index: usize) -> f32 {
        let (own, depth) = (self.rivers[index].depth, self.surface(index) - self.heights[index]);
        if depth > own { (own / depth) * (own / depth) } else { 1.0 }
    }

    fn has_moved(&self, index: usize) -> bool {
        self.levels[index] != self.generated[index]
    }

    /// The current of water that edits have left with a slope, as where it pours from a lake into a canal.
    fn overflow(&self, index: usize) -> Vec2 {
        let (gradient, width) = (self.gradient(index), self.window.width());
        let around = [index, index - 1, index + 1, index - width, index + width];
        match gradient != Vec2::ZERO && around.into_iter().any(|index| self.has_moved(index)) {
            true => {
                -gradient.normalize_or_zero()
                    * Current::speed(gradient.length())
                    * saturate(gradient.length() / BRISK_SLOPE)
            }
            false => Vec2::ZERO,
        }
    }

    fn current(&self, index: usize) -> Vec2 {
        let current = self.rivers[index].velocity * self.pace(index);
        // Where the surface has sunk with dug ground, the river's old way may lead up it.
        let gradient = self.gradient(index);
        let current =
            match self.has_moved(index) && current.dot(gradient) > LEAST_RISE * current.length() {
                true => -gradient.normalize() * current.length(),
                false => current,
            };
        // A river may slow to a pool, but only on level water.
        let overflow = self.overflow(index);
        if current.length() < POOL_PACE * overflow.length() { overflow } else { current }
    }

    fn kind(&self, index: usize) -> WaterKind {
        let (level, lake) = (self.levels[index], self.lakes[index]);
        if level < self.sea_level + AT_SEA_LEVEL && self.seas[index] == self.sea_level {
            WaterKind::Sea
        } else if self.generated[index] == lake && level <= lake {
            WaterKind::Lake
        } else if !self.has_moved(index)
            || self.rivers[index].velocity != Vec2::ZERO && self.pace(index) > POOL_PACE
            || self.overflow(index) != Vec2::ZERO
        {
            WaterKind::River
        } else {
            WaterKind::Pond
        }
    }
}
