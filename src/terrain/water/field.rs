//! Water levels, currents and kinds on a window of samples. Water meshes and the water query both
//! read from here, so they agree.

use bevy::math::Vec2;

use super::WaterKind;
use crate::{
    land::{edit::DrawnRiverSample, water::RiverCurrent},
    lattice::{SampleWindow, blend::saturate},
    terrain::Terrain,
};

/// A river that enters deeper water slows by the square of the ratio of the depths. Below this
/// fraction of its own speed, the water counts as a still pool.
const POOL_SPEED_RATIO: f32 = 0.25;
/// The least uphill gradient that reverses a current. A smaller gradient is only rounding error, or
/// a bend in the river.
const MIN_UPHILL_GRADIENT: f32 = 0.01;
/// The surface gradient from which water that edits have tilted runs at a river's full speed.
const FULL_SPEED_SLOPE: f32 = 0.01;
/// Water within this many metres above sea level counts as sea, and not as river.
const AT_SEA_LEVEL: f32 = 0.005;
/// Standing water within this many metres of a drawn lake's level counts as that lake.
const AT_LAKE_LEVEL: f32 = 0.5;

/// The water at one sample. Every field but `kind` is interpolated between samples.
#[derive(Clone, Copy)]
pub(crate) struct WaterSample {
    /// The height of the surface in metres. A dry sample beside water has a surface too, so that
    /// the water mesh extends into the bank.
    pub surface: f32,
    /// The depth in metres, which is negative on dry ground.
    pub depth: f32,
    /// The velocity along X and Z, in metres a second.
    pub current: Vec2,
    pub kind: WaterKind,
}

/// The levels and currents of all water on a window, with a margin of one sample for gradients.
pub(crate) struct WaterPatch {
    /// The sampled window, including the margin of one sample.
    window: SampleWindow,
    /// Metres from one sample to the next.
    spacing: Vec2,
    sea_level: f32,
    /// The sea's level at each sample. It is below `sea_level` in dug ground that the sea cannot
    /// reach.
    seas: Vec<f32>,
    heights: Vec<f32>,
    /// The level of inland water after edits. It is minus infinity except on and beside water.
    levels: Vec<f32>,
    pub rivers: Vec<RiverCurrent>,
    /// The level of rivers and lakes before any edit.
    generated: Vec<f32>,
    /// The level of lakes alone, before any edit.
    lakes: Vec<f32>,
    /// The levels of the drawn lakes that reach the window.
    drawn_lakes: Vec<f32>,
}

impl WaterPatch {
    /// Samples the water on a window. Above LOD 0, rivers that are too narrow for the sample
    /// spacing are left out.
    pub fn new(terrain: &Terrain, window: SampleWindow) -> Self {
        let window = window.grown(1);
        let spacing = (terrain.cell_size() * window.step() as f64).as_vec2();
        let heights = terrain.heights(window);
        let lakes = terrain.lake_levels(window);
        let (mut levels, mut rivers) =
            (lakes.clone(), vec![RiverCurrent::default(); window.samples()]);
        let may_show = |levels: u32| window.lod == 0 || u32::from(window.lod) < levels;
        if terrain.land.eroded_lattice().is_some_and(|lattice| may_show(lattice.levels)) {
            terrain.land.fill_currents(window, &mut rivers);
            let surface = terrain.land.river_surface(window);
            for (river, surface) in rivers.iter_mut().zip(&surface) {
                if let Some(way) = surface.detour {
                    river.velocity =
                        way * river.velocity.length().max(RiverCurrent::speed(0.0) / 2.0);
                }
            }
            let mut with_rivers: Vec<f32> = surface.iter().map(|river| river.level).collect();
            terrain.land.raise_to_lakes(window, &mut with_rivers);
            for ((level, river), with_river) in levels.iter_mut().zip(&mut rivers).zip(with_rivers)
            {
                match window.lod == 0 || river.half_width >= spacing.max_element() {
                    true => *level = with_river,
                    false => *river = RiverCurrent::default(),
                }
            }
        }
        let mut generated = levels.clone();
        terrain.for_each_drawn_river(
            window,
            |index, DrawnRiverSample { level, velocity, half_width }| {
                generated[index] = generated[index].max(level);
                rivers[index] = RiverCurrent { velocity, half_width, depth: f32::MAX };
            },
        );
        terrain.apply_edits_to_levels(window, &mut levels);
        let (sea_level, seas) = (terrain.sea_level(), terrain.sea_levels(window));
        let drawn_lakes =
            if window.lod == 0 { terrain.drawn_lake_levels(window) } else { Vec::new() };
        Self {
            window,
            spacing,
            sea_level,
            seas,
            heights,
            levels,
            rivers,
            generated,
            lakes,
            drawn_lakes,
        }
    }

    /// The index of each sample inside the margin, row by row.
    pub fn inner(&self) -> impl Iterator<Item = usize> + use<> {
        let (width, depth) = (self.window.width(), self.window.size.y as usize);
        (1..depth - 1).flat_map(move |z| (1..width - 1).map(move |x| z * width + x))
    }

    /// The water at a sample, which must not be in the margin.
    pub fn sample(&self, index: usize) -> WaterSample {
        let ground = self.heights[index];
        let (surface, depth) = if self.levels[index].is_finite() || ground < self.seas[index] {
            (self.surface(index), self.surface(index) - ground)
        } else {
            // A dry sample has no water level, so it takes the highest level of its neighbours.
            let width = self.window.width();
            let around = [index - width, index, index + width].map(|row| row - 1..=row + 1);
            let wet = around.into_iter().flatten().filter(|&other| self.is_inland_water(other));
            let level = wet.map(|other| self.surface(other)).fold(self.seas[index], f32::max);
            (level.min(ground), -(level - ground).abs())
        };
        WaterSample { surface, depth, current: self.current(index), kind: self.kind(index) }
    }

    /// Whether a sample is under any water but the open sea. A river's mouth counts as inland water
    /// for as far as it has a current.
    pub fn is_inland_water(&self, index: usize) -> bool {
        (self.surface(index) != self.sea_level || self.rivers[index].velocity != Vec2::ZERO)
            && self.surface(index) > self.heights[index]
    }

    /// The height of the inland water or of the sea at a sample, whichever is higher.
    fn surface(&self, index: usize) -> f32 {
        self.levels[index].max(self.seas[index])
    }

    /// The gradient of the water surface along X and Z, at a sample that is not in the margin.
    pub fn gradient(&self, index: usize) -> Vec2 {
        let along = |step: usize| {
            let is_known = |index: &usize| self.levels[*index].is_finite();
            let mut known = [index - step, index, index + step].into_iter().filter(is_known);
            let ends = known.next().zip(known.next_back());
            ends.map_or(0.0, |(a, b)| (self.surface(b) - self.surface(a)) / ((b - a) / step) as f32)
        };
        Vec2::new(along(1), along(self.window.width())) / self.spacing
    }

    /// The fraction of its river's speed that the water keeps at a sample. It is below 1 where the
    /// water is deeper than the river's own channel.
    fn speed_ratio(&self, index: usize) -> f32 {
        let (own, depth) = (self.rivers[index].depth, self.surface(index) - self.heights[index]);
        if depth > own { (own / depth) * (own / depth) } else { 1.0 }
    }

    /// Whether edits have changed the water level at a sample.
    fn is_level_edited(&self, index: usize) -> bool {
        self.levels[index] != self.generated[index]
    }

    /// The downhill current where edits have left the water surface sloping, as where a lake pours
    /// into a canal. It is zero elsewhere.
    fn overflow(&self, index: usize) -> Vec2 {
        let (gradient, width) = (self.gradient(index), self.window.width());
        let around = [index, index - 1, index + 1, index - width, index + width];
        if gradient == Vec2::ZERO || !around.into_iter().any(|index| self.is_level_edited(index)) {
            return Vec2::ZERO;
        }
        let slope = gradient.length();
        -gradient.normalize_or_zero()
            * RiverCurrent::speed(slope)
            * saturate(slope / FULL_SPEED_SLOPE)
    }

    fn current(&self, index: usize) -> Vec2 {
        let current = self.rivers[index].velocity * self.speed_ratio(index);
        // Where the surface has sunk with dug ground, the river's original direction may be uphill.
        let gradient = self.gradient(index);
        let current = match self.is_level_edited(index)
            && current.dot(gradient) > MIN_UPHILL_GRADIENT * current.length()
        {
            true => -gradient.normalize() * current.length(),
            false => current,
        };
        // A river may slow to a still pool, but only where its surface is level.
        let overflow = self.overflow(index);
        if current.length() < POOL_SPEED_RATIO * overflow.length() { overflow } else { current }
    }

    fn kind(&self, index: usize) -> WaterKind {
        let (level, lake) = (self.levels[index], self.lakes[index]);
        if level < self.sea_level + AT_SEA_LEVEL && self.seas[index] == self.sea_level {
            WaterKind::Sea
        } else if self.generated[index] == lake && level <= lake {
            WaterKind::Lake
        } else if !self.is_level_edited(index)
            || self.rivers[index].velocity != Vec2::ZERO
                && self.speed_ratio(index) > POOL_SPEED_RATIO
            || self.overflow(index) != Vec2::ZERO
        {
            WaterKind::River
        } else if self.drawn_lakes.iter().any(|lake| (lake - level).abs() < AT_LAKE_LEVEL) {
            WaterKind::Lake
        } else {
            WaterKind::Pond
        }
    }
}
