//! One level of a viewer's clipmap: a square of heights, and the shadows over it.

use bevy::math::{I64Vec2, UVec2, Vec2, Vec3};
use half::{f16, vec::HalfFloatVecExt};

use super::sweep::{ShadowTop, sweep};
use crate::{lattice::SampleWindow, scene::lifecycle::DrawLimits, terrain::Terrain};

/// The width and height of each level in samples.
pub(super) const SIDE: u32 = 384;
/// The side, in samples, of the smallest block that is left out because it is not eroded yet.
const SMALLEST_BLOCK: u32 = 6;
/// How far the drawn ground may lie below a level's surface, in the level's texels. Shadows are
/// lowered by as much, so that a lit slope does not shade itself.
pub(super) const HEIGHT_BIAS: f32 = 0.15;
/// Half of the penumbra's height, per metre from the land that casts the shadow. The sun's radius
/// is 0.0047 radians.
const PENUMBRA: f32 = 0.006;

#[derive(PartialEq)]
pub(super) struct HeightLevel {
    pub window: SampleWindow,
    /// The metres between samples, along X and Z.
    pub spacing: Vec2,
    /// Where no land is drawn, or it is not eroded yet, this holds the lowest height of the world.
    pub heights: Vec<f32>,
    /// Whether any land was left out because it is not eroded yet.
    pub has_gaps: bool,
}

impl HeightLevel {
    pub fn new(terrain: &Terrain, window: SampleWindow, limits: &DrawLimits) -> Self {
        let spacing = terrain.metres(I64Vec2::splat(window.step())).as_vec2();
        let heights = vec![terrain.height_bounds().min; window.samples()];
        let mut level = Self { window, spacing, heights, has_gaps: false };
        level.fill(terrain, limits, UVec2::ZERO, SIDE);
        level
    }

    /// Samples a square block, or those of its quarters that need no erosion. No land is eroded only
    /// for its shadow.
    fn fill(&mut self, terrain: &Terrain, limits: &DrawLimits, first: UVec2, side: u32) {
        let origin = self.window.point(first.x, first.y);
        let block = SampleWindow { origin, size: UVec2::splat(side), ..self.window };
        if terrain.is_prepared(block.grown(1).rect()) {
            for (point, height) in block.points().zip(terrain.heights(block)) {
                if limits.contains(terrain.metres(point)) {
                    let at = (point - self.window.origin) >> self.window.lod;
                    self.heights[(at.y * i64::from(SIDE) + at.x) as usize] = height;
                }
            }
        } else if side > SMALLEST_BLOCK {
            for quarter in [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE] {
                self.fill(terrain, limits, first + quarter * side / 2, side / 2);
            }
        } else {
            self.has_gaps = true;
        }
    }

    /// The height at the centre. Texels are relative to it, since half floats have few digits.
    pub fn base(&self) -> f32 {
        self.heights[(SIDE * (SIDE + 1) / 2) as usize]
    }
}

pub(super) struct ShadowLevel {
    window: SampleWindow,
    texel: f32,
    tops: Vec<ShadowTop>,
}

impl ShadowLevel {
    /// `coarser` supplies the shadows of the land beyond `heights`.
    pub fn new(level: &HeightLevel, to_light: Vec3, coarser: Option<&Self>) -> Self {
        let HeightLevel { window, spacing, ref heights, .. } = *level;
        let lowest = heights.iter().copied().fold(f32::MAX, f32::min);
        let incoming = |place: Vec2| match coarser {
            None => ShadowTop { height: lowest - spacing.max_element(), distance: 0.0 },
            Some(coarser) => {
                let offset = (window.origin - coarser.window.origin).as_vec2();
                coarser.at((offset + place * window.step() as f32) / coarser.window.step() as f32)
            }
        };
        Self {
            window,
            texel: spacing.max_element(),
            tops: sweep(heights, spacing, to_light, incoming),
        }
    }

    /// The biased shadow top at a fractional column and row.
    fn at(&self, place: Vec2) -> ShadowTop {
        let corner = place.floor().clamp(Vec2::ZERO, Vec2::splat(SIDE as f32 - 2.0));
        let share = (place - corner).clamp(Vec2::ZERO, Vec2::ONE);
        let row = |down: u32| {
            let first = ((corner.y as u32 + down) * SIDE + corner.x as u32) as usize;
            self.tops[first].lerp(self.tops[first + 1], share.x)
        };
        let top = row(0).lerp(row(1), share.y);
        ShadowTop { height: top.height - HEIGHT_BIAS * self.texel, ..top }
    }

    /// The bytes of an `Rg16Float` slice: the biased shadow height above `base`, and half of the
    /// penumbra's height.
    pub fn texels(&self, base: f32) -> Vec<u8> {
        let (bias, most) = (HEIGHT_BIAS * self.texel, f32::from(f16::MAX));
        let texel = |top: &ShadowTop| {
            [top.height - bias - base, bias + PENUMBRA * top.distance]
                .map(|part| part.clamp(-most, most))
        };
        let floats: Vec<_> = self.tops.iter().map(texel).collect();
        let halves = Vec::<f16>::from_f32_slice(floats.as_flattened());
        halves.into_iter().map(f16::to_le_bytes).collect::<Vec<_>>().into_flattened()
    }
}
