//! Slopes, colours and biomes on a window of samples. Meshes, exported images and queries all read
//! them from here, so they agree.

use super::{Terrain, overlay::overlay};
#[cfg(feature = "mesh")]
use crate::land::biome::GroundLayer;
use crate::{
    land::biome::{BLOCK, BiomeFactorBuffer, BiomeInputBatch, PaintOverlay},
    lattice::{SampleWindow, simd::vectorised},
};

/// The heights, water levels, climate and noise of a window, row by row, before slopes are derived.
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
        let sampled = |window: SampleWindow, fill: &dyn Fn(SampleWindow, &mut [f32])| {
            let mut values = Vec::with_capacity(window.samples().next_multiple_of(BLOCK));
            values.resize(window.samples(), 0.0);
            fill(window, &mut values);
            values
        };
        let mut moisture = sampled(window, &|window, out| terrain.land.fill_moisture(window, out));
        let mut fields = Self {
            window,
            margin,
            heights: sampled(window.grown(margin), &|window, out| terrain.fill(window, out)),
            warmth: terrain.palette.climate.apply(window, &mut moisture),
            moisture,
            patches: sampled(window, &|window, out| terrain.palette.patches.fill(window, out)),
            water_levels: match Self::shows_rivers(terrain, window.lod) {
                true => terrain.water_levels(window),
                false => terrain.levels_without_rivers(window),
            },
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
        let halved = |values: &[f32], width: usize| {
            let mut half = Vec::with_capacity(window.grown(1).samples().next_multiple_of(BLOCK));
            for row in values.chunks(width).step_by(2) {
                half.extend(row.as_chunks().0.iter().map(|&[even, _]| even));
                half.push(row[width - 1]);
            }
            half
        };
        let width = self.window.width();
        Self {
            window,
            margin: self.margin / 2,
            heights: halved(&self.heights, self.window.grown(self.margin).width()),
            moisture: halved(&self.moisture, width),
            warmth: halved(&self.warmth, width),
            patches: halved(&self.patches, width),
            water_levels: match Self::shows_rivers(terrain, window.lod) {
                true => halved(&self.water_levels, width),
                false => terrain.levels_without_rivers(window),
            },
        }
    }

    /// Derives slopes and curvature, and gathers the paint and masks.
    pub fn into_surface(self, terrain: &Terrain) -> SurfaceSamples {
        let padded = self.window.samples().next_multiple_of(BLOCK);
        let pad = |mut values: Vec<f32>| {
            // Padding with the last value keeps the value range of the last SIMD block narrow.
            values.resize(padded, values.last().copied().unwrap_or_default());
            values
        };
        let cell = (terrain.cell_size() * self.window.step() as f64).as_vec2();
        let [heights, along_x, along_z, curvature] =
            differences(&self, cell.recip().into(), padded);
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

/// Central differences of the heights. Returns the heights without their margin, the gradient along
/// X, the gradient along Z and the curvature, each `padded` values long.
fn differences(fields: &BaseSurfaceSamples, per_metre: [f32; 2], padded: usize) -> [Vec<f32>; 4] {
    vectorised(
        #[inline(always)]
        move || {
            let (width, margin) = (fields.window.width(), fields.margin as usize);
            let stride = width + 2 * margin;
            let mut outputs = [(); 4].map(|()| vec![0.0; padded]);
            for row in 0..fields.window.size.y as usize {
                let start = (row + margin) * stride + margin;
                let line = |start: usize| &fields.heights[start..][..width];
                let (here, west, east) = (line(start), line(start - 1), line(start + 1));
                let (north, south) = (line(start - stride), line(start + stride));
                let [heights, along_x, along_z, curvature] =
                    outputs.each_mut().map(|output| &mut output[row * width..][..width]);
                heights.copy_from_slice(here);
                for i in 0..width {
                    along_x[i] = (east[i] - west[i]) * (0.5 * per_metre[0]);
                    along_z[i] = (south[i] - north[i]) * (0.5 * per_metre[1]);
                    curvature[i] = ((east[i] - here[i]) + (west[i] - here[i])) * per_metre[0]
                        + ((south[i] - here[i]) + (north[i] - here[i])) * per_metre[1];
                }
            }
            outputs
        },
    )
}

/// Every input of the biome rules at each sample of a window, row by row. Each list is padded to
/// whole SIMD blocks.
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
    #[inline(always)] // So that it is compiled for each of the caller's SIMD instruction sets.
    fn block(&self, index: usize) -> BiomeInputBatch<'_> {
        #[inline(always)]
        fn lanes(values: &[f32], index: usize) -> &[f32; BLOCK] {
            &values.as_chunks().0[index]
        }
        BiomeInputBatch {
            height: lanes(&self.heights, index),
            water_level: lanes(&self.water_levels, index),
            gradient: [lanes(&self.gradient[0], index), lanes(&self.gradient[1], index)],
            curvature: lanes(&self.curvature, index),
            moisture: lanes(&self.moisture, index),
            warmth: lanes(&self.warmth, index),
            patches: lanes(&self.patches, index),
            overlay: &self.overlay,
            index,
        }
    }

    /// The index of each sample's dominant biome, in the order of [`Terrain::biomes`].
    pub fn biomes(&self, terrain: &Terrain) -> Vec<u16> {
        let mut factors = BiomeFactorBuffer::BLANK;
        self.by_blocks(
            0,
            #[inline(always)]
            |block, out| *out = terrain.palette.painter.biomes(block, &mut factors),
        )
    }

    /// Each sample's opaque linear colour.
    pub fn colors(&self, terrain: &Terrain) -> Vec<[f32; 4]> {
        let mut factors = BiomeFactorBuffer::BLANK;
        self.by_blocks(
            [0.0; 4],
            #[inline(always)]
            |block, out| terrain.palette.painter.paint(block, &mut factors, out),
        )
    }

    /// The fraction of a sample's colour that comes from a painted tint, from 0 to 1.
    #[cfg(feature = "mesh")]
    pub fn tint_strength(&self, index: usize) -> f32 {
        self.overlay.tints.get(index).map_or(0.0, |tint| tint[3])
    }

    /// The splat weights at each sample, as one list for each group of ground layers that the world
    /// uses.
    #[cfg(feature = "mesh")]
    pub fn layers(&self, terrain: &Terrain) -> Vec<Vec<[u8; GroundLayer::GROUP]>> {
        let (painter, mut factors) = (&terrain.palette.painter, BiomeFactorBuffer::BLANK);
        let group = |group| {
            self.by_blocks(
                [0; _],
                #[inline(always)]
                |block, out| painter.layers(block, &mut factors, group, out),
            )
        };
        (0..painter.layer_groups()).map(group).collect()
    }

    /// Each sample's unit normal.
    pub fn normals(&self) -> Vec<[f32; 3]> {
        self.by_blocks(
            [0.0; 3],
            #[inline(always)]
            |block, out| {
                let [along_x, along_z] = block.gradient;
                for i in 0..BLOCK {
                    let up =
                        (along_x[i] * along_x[i] + along_z[i] * along_z[i] + 1.0).sqrt().recip();
                    out[i] = [-along_x[i] * up, up, -along_z[i] * up];
                }
            },
        )
    }

    /// Computes a value for each sample, one SIMD block at a time. The result has spare capacity
    /// for the skirt vertices that a chunk mesh appends.
    fn by_blocks<T: Copy>(
        &self,
        blank: T,
        mut write: impl FnMut(&BiomeInputBatch, &mut [T; BLOCK]),
    ) -> Vec<T> {
        let with_skirt = self.window.grown(1).samples();
        let mut values = vec![blank; with_skirt.max(self.heights.len())];
        let blocks = values[..self.heights.len()].as_chunks_mut().0;
        vectorised(
            #[inline(always)]
            || {
                for (index, out) in blocks.iter_mut().enumerate() {
                    write(&self.block(index), out);
                }
            },
        );
        values.truncate(self.window.samples());
        values
    }
}
