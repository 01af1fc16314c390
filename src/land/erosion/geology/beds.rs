//! The beds of the geology at any point, after erosion, for the rock that stands out of them.

use bevy::math::{DVec2, Vec2};

use super::{Geology, bedrock::sunk, column::StrataLookupTable, context::NoiseParams};
use crate::{
    land::{diamond_square::DiamondSquare, erosion::ErosionDomain},
    lattice::{SampleWindow, blend::mix},
};

/// The steepest gradient that is reported for a bed. Steeper beds would make slabs, not ledges.
const STEEPEST: f32 = 0.55;

/// The folded strata that a world was eroded in.
pub(crate) struct Beds {
    domes: DiamondSquare,
    warp: DiamondSquare,
    tilt: f32,
    column: StrataLookupTable,
    /// The metres between the points of the eroded lattice.
    spacing: DVec2,
    sea_level: f32,
}

/// The bed at one point.
#[derive(Default)]
pub(crate) struct Bed {
    /// The height in the stratigraphic column in metres, which is the same all along a bed.
    pub level: f32,
    /// The gradient of the bedding plane.
    pub gradient: Vec2,
    /// From -1 (softest) to 1 (hardest).
    pub hardness: f32,
}

/// The beds under a rectangle. By default they are level and of even hardness.
#[derive(Default)]
pub(crate) struct BedsInArea<'a>(Option<(&'a Beds, SampleWindow, Vec<f32>)>);

impl Beds {
    pub fn new(geology: &Geology, seed: u64, lattice: ErosionDomain, sea_level: f32) -> Self {
        Self {
            domes: NoiseParams::DOMES.kernel(seed, lattice.grid, 0),
            warp: NoiseParams::WARP.kernel(seed, lattice.grid, 0),
            tilt: libm::tanf(geology.dip.to_radians()),
            column: StrataLookupTable::new(seed, geology.bed_thickness),
            spacing: lattice.spacing(),
            sea_level,
        }
    }

    /// The beds between two corners in world metres.
    pub fn within(&self, area: [DVec2; 2]) -> BedsInArea<'_> {
        let [first, last] = area.map(|corner| (corner / self.spacing).floor().as_i64vec2());
        let window = SampleWindow::spanning(first, last + 1, 0);
        let noises = self.domes.heights(window).into_iter().zip(self.warp.heights(window));
        let depths = noises.map(|(dome, warp)| sunk(self.tilt, dome, warp));
        BedsInArea(Some((self, window, depths.collect())))
    }
}

impl BedsInArea<'_> {
    /// The bed at a height, and at a position in world metres within the area.
    pub fn at(&self, position: DVec2, height: f32) -> Bed {
        let Some((beds, window, depths)) = &self.0 else {
            return Bed { level: height, ..Bed::default() };
        };
        let point = position / beds.spacing - window.origin.as_dvec2();
        let (first, part) =
            (point.y as usize * window.width() + point.x as usize, point.fract().as_vec2());
        let [a, b, c, d] = [0, 1, window.width(), window.width() + 1].map(|it| depths[first + it]);
        let level = height - beds.sea_level + mix(mix(a, b, part.x), mix(c, d, part.x), part.y);
        let fall = Vec2::new(mix(b - a, d - c, part.y), mix(c - a, d - b, part.x));
        let gradient = (-fall / beds.spacing.as_vec2()).clamp_length_max(STEEPEST);
        Bed { level, gradient, hardness: beds.column.at(level) }
    }
}
