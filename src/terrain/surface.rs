//! Slopes, colours and biomes on a window of samples. Meshes, exported images and queries all read
//! them from here, so they agree.

use std::{convert::identity, iter::zip};

use fearless_simd::prelude::*;

use super::{Terrain, overlay::overlay};
#[cfg(feature = "mesh")]
use crate::land::biome::GroundLayer;
use crate::{
    land::biome::{BATCH, BiomeInputs, PaintOverlay},
    lattice::{
        SampleWindow, pool,
        simd::{OVERHANG, load, steps_of, store, vectorised, with_simd},
    },
};

/// The squared gradient below which ground has no direction, and its curvature counts both ways.
const LEVEL_GROUND: f32 = 0.02;

/// The heights, water levels, climate and noise of a window, row by row, before slopes are derived.
/// Each list ends with [`OVERHANG`] arbitrary values.
pub(crate) struct BaseSurfaceSamples {
    window: SampleWindow,
    /// The number of extra samples that `heights` has on every side of `window`.
    margin: u32,
    heights: Vec<f32>,
    water_levels: Vec<f32>,
    moisture: Vec<f32>,
    warmth: Vec<f32>,
    patches: Vec<f32>,
}

impl BaseSurfaceSamples {
    /// The widest sample spacing, in metres, at which rivers are included. With wider spacing, a
    /// river would show as a row of dots.
    const WIDEST_CELL_FOR_RIVERS: f64 = 4.0;

    /// Samples `window`, with `margin` extra heights on every side. Slopes need a margin of 1, and
    /// [`coarser`](Self::coarser) needs 2.
    pub fn new(terrain: &Terrain, window: SampleWindow, margin: u32) -> Self {
        let (grown, samples) = (window.grown(margin), window.samples());
        let mut heights = pool::take(grown.samples() + OVERHANG);
        let [mut moisture, mut warmth, mut patches] =
            [(); 3].map(|()| pool::take(samples + OVERHANG));
        terrain.fill(grown, &mut heights[..grown.samples()]);
        terrain.land.fill_moisture(window, &mut moisture[..samples]);
        terrain.palette.climate.apply(window, &mut moisture[..samples], &mut warmth[..samples]);
        terrain.palette.patches.fill(window, &mut patches[..samples]);
        let mut fields = Self {
            window,
            margin,
            heights,
            moisture,
            warmth,
            patches,
            water_levels: with_overhang(match Self::shows_rivers(terrain, window.lod) {
                true => terrain.water_levels(window),
                false => terrain.levels_without_rivers(window),
            }),
        };
        fields.extrapolate_past_border(terrain);
        fields
    }

    fn shows_rivers(terrain: &Terrain, lod: u8) -> bool {
        lod == 0 || terrain.cell_size().x * f64::from(1 << lod) <= Self::WIDEST_CELL_FOR_RIVERS
    }

    /// Extrapolates the margin's heights linearly past the border of a bounded world. They would
    /// otherwise repeat the border's height, which halves the slope of the outermost row.
    fn extrapolate_past_border(&mut self, terrain: &Terrain) {
        let Some(border) = terrain.extent().border() else { return };
        let grown = self.window.grown(self.margin);
        let size = grown.size.as_i64vec2();
        let first = -grown.origin >> grown.lod;
        let last = (border - grown.origin + grown.step() - 1) >> grown.lod;
        for (axis, along, across) in [(0, 1, size.x), (1, size.x, 1)] {
            let margin = 1..=i64::from(self.margin);
            let pairs = margin.flat_map(|away| [(first[axis], -away), (last[axis], away)]);
            for (edge, away) in pairs {
                if [edge + away, edge - away].iter().any(|i| !(0..size[axis]).contains(i)) {
                    continue;
                }
                for line in 0..size[1 - axis] {
                    let at = |offset: i64| (line * across + (edge + offset) * along) as usize;
                    self.heights[at(away)] = 2.0 * self.heights[at(0)] - self.heights[at(-away)];
                }
            }
        }
    }

    /// The same area at the next coarser LOD, from every second sample. The window must have an
    /// even number of cells on each side.
    #[cfg(feature = "mesh")]
    pub fn coarser(&self, terrain: &Terrain) -> Self {
        let window =
            SampleWindow::spanning(self.window.origin, self.window.last(), self.window.lod + 1);
        Self {
            window,
            margin: self.margin / 2,
            heights: halved(&self.heights, self.window.grown(self.margin)),
            moisture: halved(&self.moisture, self.window),
            warmth: halved(&self.warmth, self.window),
            patches: halved(&self.patches, self.window),
            water_levels: match Self::shows_rivers(terrain, window.lod) {
                true => halved(&self.water_levels, self.window),
                false => with_overhang(terrain.levels_without_rivers(window)),
            },
        }
    }

    /// Derives slopes and curvature, and gathers the paint and masks.
    pub fn into_surface(self, terrain: &Terrain) -> SurfaceSamples {
        let samples = self.window.samples();
        let pad = |mut values: Vec<f32>| {
            // Padding with the last value keeps the value range narrow, so more biomes are culled.
            values.truncate(samples);
            values.resize(samples.next_multiple_of(BATCH), values[samples - 1]);
            values
        };
        let cell = (terrain.cell_size() * self.window.step() as f64).as_vec2();
        let [heights, along_x, along_z, curvature] =
            with_simd!(simd => differences(simd, &self, cell.recip().into())).map(pad);
        pool::recycle(self.heights);
        let water_levels = pad(self.water_levels);
        SurfaceSamples {
            window: self.window,
            overlay: overlay(terrain, self.window, &heights, &water_levels),
            heights,
            gradient: [along_x, along_z],
            curvature,
            water_levels,
            moisture: pad(self.moisture),
            warmth: pad(self.warmth),
            patches: pad(self.patches),
        }
    }
}

fn with_overhang(mut values: Vec<f32>) -> Vec<f32> {
    values.extend([0.0; OVERHANG]);
    values
}

/// Every second value of every second row of a window. Both lists end with an overhang.
#[cfg(feature = "mesh")]
fn halved(values: &[f32], window: SampleWindow) -> Vec<f32> {
    #[inline(always)]
    fn halve_row<S: Simd>(simd: S, row: &[f32], count: usize, out: &mut [f32]) {
        let (lanes, span) = (S::f32s::LEN, count.next_multiple_of(S::f32s::LEN));
        let (row, out) = (&row[..2 * span], &mut out[..span]);
        for x in steps_of::<S>(span) {
            let pair: [S::f32s; 2] = [load(simd, &row[2 * x..]), load(simd, &row[2 * x + lanes..])];
            store(pair[0].unzip_low(pair[1]), &mut out[x..]);
        }
    }
    let (width, half) = (window.width(), ((window.size + 1) / 2).as_usizevec2());
    let mut out = pool::take(half.element_product() + OVERHANG);
    let rows = out.as_mut_slice();
    with_simd!(simd => for row in 0..half.y {
        halve_row(simd, &values[2 * row * width..], half.x, &mut rows[row * half.x..]);
    });
    out
}

/// Central differences of the heights. Returns the heights without their margin, the gradient along
/// X, the gradient along Z and the curvature, each ending with an overhang.
#[inline(always)]
fn differences<S: Simd>(
    simd: S,
    fields: &BaseSurfaceSamples,
    per_metre: [f32; 2],
) -> [Vec<f32>; 4] {
    let (width, margin) = (fields.window.width(), fields.margin as usize);
    let (stride, span) = (width + 2 * margin, width.next_multiple_of(S::f32s::LEN));
    let (source, length) = (&fields.heights[..], fields.window.samples() + OVERHANG);
    let mut outputs = [(); 4].map(|()| pool::take(length));
    let [heights, along_x, along_z, curvature] = &mut outputs;
    let (heights, curvature) = (&mut heights[..length], &mut curvature[..length]);
    let (along_x, along_z) = (&mut along_x[..length], &mut along_z[..length]);
    for row in 0..fields.window.size.y as usize {
        // Slices of one length share one bounds check.
        let (start, out) = ((row + margin) * stride + margin, row * width);
        let line = |start: usize| &source[start..][..span];
        let (here, west, east) = (line(start), line(start - 1), line(start + 1));
        let (north, south) = (line(start - stride), line(start + stride));
        let (heights, curvature) = (&mut heights[out..][..span], &mut curvature[out..][..span]);
        let (along_x, along_z) = (&mut along_x[out..][..span], &mut along_z[out..][..span]);
        for x in steps_of::<S>(span) {
            let here: S::f32s = load(simd, &here[x..]);
            let [west, east]: [S::f32s; 2] = [load(simd, &west[x..]), load(simd, &east[x..])];
            let [north, south]: [S::f32s; 2] = [load(simd, &north[x..]), load(simd, &south[x..])];
            let rises =
                [(east - west) * (0.5 * per_metre[0]), (south - north) * (0.5 * per_metre[1])];
            let bends = [
                ((east - here) + (west - here)) * per_metre[0],
                ((south - here) + (north - here)) * per_metre[1],
            ];
            let mut bend = bends[0] + bends[1];
            if fields.window.lod > 0 {
                // From afar only the bend across a slope counts (plan curvature), which finds gullies
                // and ribs. The bend along it would add a spot for each ledge.
                let [by_z, by_x] =
                    [rises[0] * rises[0] + LEVEL_GROUND, rises[1] * rises[1] + LEVEL_GROUND];
                bend = (bends[0] * by_x + bends[1] * by_z) / (by_x + by_z) * 2.0;
            }
            store(here, &mut heights[x..]);
            store(rises[0], &mut along_x[x..]);
            store(rises[1], &mut along_z[x..]);
            store(bend, &mut curvature[x..]);
        }
    }
    outputs
}

/// Every input of the biome rules at each sample of a window, row by row. Each list is padded to
/// whole SIMD batches.
pub(crate) struct SurfaceSamples {
    pub window: SampleWindow,
    pub heights: Vec<f32>,
    pub gradient: [Vec<f32>; 2],
    curvature: Vec<f32>,
    pub water_levels: Vec<f32>,
    pub moisture: Vec<f32>,
    /// The temperature at sea level, in °C.
    pub warmth: Vec<f32>,
    patches: Vec<f32>,
    overlay: PaintOverlay,
}

impl SurfaceSamples {
    fn inputs(&self) -> BiomeInputs<'_> {
        BiomeInputs {
            height: &self.heights,
            water_level: &self.water_levels,
            gradient: [&self.gradient[0], &self.gradient[1]],
            curvature: &self.curvature,
            moisture: &self.moisture,
            warmth: &self.warmth,
            patches: &self.patches,
            overlay: &self.overlay,
        }
    }

    /// Gives the lists back to the buffer pool, which speeds up this thread's next window.
    #[cfg(feature = "mesh")]
    pub fn recycle(self) {
        let Self {
            heights,
            gradient: [along_x, along_z],
            curvature,
            moisture,
            warmth,
            patches,
            ..
        } = self;
        for values in [heights, along_x, along_z, curvature, moisture, warmth, patches] {
            pool::recycle(values);
        }
    }

    /// The index of each sample's dominant biome, in the order of [`Terrain::biomes`].
    pub fn biomes(&self, terrain: &Terrain) -> Vec<u16> {
        self.per_sample(0, |out| terrain.palette.painter.biomes(&self.inputs(), out))
    }

    /// Each sample's opaque linear colour.
    pub fn colors(&self, terrain: &Terrain) -> Vec<[f32; 4]> {
        let mut colors = Vec::with_capacity(self.capacity());
        terrain.palette.painter.paint(&self.inputs(), &mut colors);
        colors.truncate(self.window.samples());
        colors
    }

    /// The fraction of each sample's colour that comes from a painted tint, from 0 to 1. It yields
    /// nothing if no sample is tinted.
    #[cfg(feature = "mesh")]
    pub fn tint_strengths(&self) -> impl Iterator<Item = f32> {
        self.overlay.tints.iter().map(|tint| tint[3])
    }

    /// The splat weights at each sample, as one list for each group of ground layers that the world
    /// uses.
    #[cfg(feature = "mesh")]
    pub fn layers(&self, terrain: &Terrain) -> Vec<Vec<[u8; GroundLayer::GROUP]>> {
        let painter = &terrain.palette.painter;
        let group =
            |group| self.per_sample([0; _], |out| painter.layers(&self.inputs(), group, out));
        (0..painter.layer_groups()).map(group).collect()
    }

    /// Each sample's unit normal.
    pub fn normals(&self) -> Vec<[f32; 3]> {
        self.normals_as(identity)
    }

    /// Each sample's unit normal, converted by `pack`, which should be `#[inline(always)]`.
    pub fn normals_as<T: Copy + Default>(&self, pack: impl Fn([f32; 3]) -> T) -> Vec<T> {
        let [along_x, along_z] = &self.gradient;
        let mut ups = pool::take(along_x.len());
        let normals = self.per_sample(T::default(), |out| {
            vectorised(
                #[inline(always)]
                || {
                    // The slow square root and division would stall a larger loop.
                    for (up, (x, z)) in zip(&mut ups, zip(along_x, along_z)) {
                        *up = (x * x + z * z + 1.0).sqrt().recip();
                    }
                    for ((out, &up), (x, z)) in zip(zip(out, &ups), zip(along_x, along_z)) {
                        *out = pack([-x * up, up, -z * up]);
                    }
                },
            )
        });
        pool::recycle(ups);
        normals
    }

    /// A list with a value for each sample, which `write` fills in whole SIMD batches.
    fn per_sample<T: Copy>(&self, blank: T, write: impl FnOnce(&mut [T])) -> Vec<T> {
        let mut values = vec![blank; self.capacity()];
        write(&mut values[..self.heights.len()]);
        values.truncate(self.window.samples());
        values
    }

    /// A list's capacity for whole SIMD batches, and for the skirt and padding of a chunk mesh.
    fn capacity(&self) -> usize {
        self.window.grown(2).samples().max(self.heights.len())
    }
}
